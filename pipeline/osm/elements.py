"""OpenStreetMap nodes, ways and relations as columns."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from evenreach.solver.util.arrays import Bools, Floats, Ints

from . import ragged

Objects = NDArray[np.object_]


@dataclass(frozen=True, eq=False)
class Nodes:
    """Positions by rising id: longitude and latitude, or metres once projected."""

    ids: Ints
    xy: Floats

    @classmethod
    def join(cls, parts: Iterable["Nodes"]) -> "Nodes":
        parts = [cls(np.empty(0, np.int64), np.empty((0, 2))), *parts]
        ids = np.concatenate([part.ids for part in parts])
        xy = np.concatenate([part.xy for part in parts])
        if (ids[1:] > ids[:-1]).all():
            return cls(ids, xy)
        ids, first = np.unique(ids, return_index=True)
        return cls(ids, xy[first])


@dataclass(frozen=True, eq=False)
class Elements:
    """Elements of one kind, with the values of some tags ("" where a tag is absent).

    Element k has sizes[k] of the members: a way's nodes, or the ways of a relation's outline.
    """

    ids: Ints
    tags: dict[str, Objects]
    sizes: Ints
    members: Ints

    def __len__(self) -> int:
        return len(self.ids)

    def take(self, chosen: Ints | Bools) -> "Elements":
        sizes = self.sizes[chosen]
        items = np.repeat(ragged.firsts(self.sizes)[chosen], sizes) + ragged.ranks(sizes)
        tags = {key: values[chosen] for key, values in self.tags.items()}
        return Elements(self.ids[chosen], tags, sizes, self.members[items])

    @classmethod
    def join(cls, parts: Sequence["Elements"], keys: Sequence[str] = ()) -> "Elements":
        """All the parts by rising id, each id once."""
        none = np.empty(0, np.int64)
        parts = [cls(none, dict.fromkeys(keys, np.empty(0, object)), none, none), *parts]
        joined = cls(
            np.concatenate([part.ids for part in parts]),
            {key: np.concatenate([part.tags[key] for part in parts]) for key in keys},
            np.concatenate([part.sizes for part in parts]),
            np.concatenate([part.members for part in parts]),
        )
        if (joined.ids[1:] > joined.ids[:-1]).all():
            return joined
        return joined.take(np.unique(joined.ids, return_index=True)[1])
