"""What every solver is given."""

import logging
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral, Real
from typing import Any

import numpy as np

from ..distances import Distances
from ..errors import InputError
from ..settings.setting import listed
from ..util import Floats, Ints

log = logging.getLogger(__name__)

PER_POINT = ("weights", "demands", "coordinates", "zones", "service_costs")
PER_SITE = ("capacities", "opening_costs", "min_sizes")


class _Unstated(float):
    """A default that can be told from the same number, given."""


@dataclass(frozen=True, eq=False)
class Problem:
    """Demand points, candidate sites and the distances between them. It checks itself when built.

    Lists are accepted for arrays, and a pandas index is matched to the ids. Use
    `dataclasses.replace` to vary a field.

    distances: from n demand points to m candidates.
    weights: people at each demand point (b_j). A point with none is no customer.
    p: the number of sites to open; None where the objective decides it.
    site_ids, point_ids: names for results and messages; by default the indices.
    required: candidates that must be open. They count toward p.
    existing, max_moves: today's sites, of which at most `max_moves` may close.
    coordinates, zones: each demand point's (x, y) and zone number, for aggregation.
    capacities, opening_costs: per candidate.
    demands: what each point takes of a capacity; by default its weight.
    service_costs: n by m costs of serving a point in full; by default weight times distance.
    resolution: the width of a distance class where a solve names none. By default 1, or
        finer where the distances are below 1.
    min_sizes: per candidate, the least demand that it must serve if it opens.
    """

    distances: Distances
    weights: Floats
    p: int | None = None
    site_ids: Sequence[str] = ()
    point_ids: Sequence[str] = ()
    required: Sequence[int] = ()
    existing: Sequence[int] = ()
    max_moves: int | None = None
    coordinates: Floats | None = None
    zones: Ints | None = None
    capacities: Floats | None = None
    opening_costs: Floats | None = None
    demands: Floats | None = None
    service_costs: Floats | None = None
    resolution: float = _Unstated(1.0)
    min_sizes: Floats | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.distances, Distances):
            raise InputError(
                f"distances is a {type(self.distances).__name__}; wrap it in MatrixDistances, "
                "NetworkDistances or PlanarDistances."
            )
        n, m = self.distances.shape
        if m == 0:
            raise InputError("There are no candidate sites; give at least one.")
        self._match_labels()
        self._amounts("weights", (n,))
        self._amounts("demands", (n,))
        self._amounts("opening_costs", (m,))
        self._amounts("min_sizes", (m,))
        self._amounts("capacities", (m,), finite=False)
        self._amounts("service_costs", (n, m), finite=False)
        if not self.weights.any():
            raise InputError("No demand point has any people; give at least one a weight above 0.")
        self._array("coordinates", (n, 2), np.float64)
        self._array("zones", (n,), np.int64)
        self._ids("site_ids", m)
        self._ids("point_ids", n)
        self._sites("required")
        self._sites("existing")
        self._check_counts()
        self._check_resolution()

    @cached_property
    def customers(self) -> Ints:
        """The demand points that have people."""
        return np.flatnonzero(self.weights > 0)

    @property
    def min_kept(self) -> int:
        """How many of the existing sites must stay open."""
        return 0 if self.max_moves is None else max(0, len(self.existing) - self.max_moves)

    def site_indices(self, ids: Iterable[str]) -> list[int]:
        """The candidates that have these ids."""
        index = {name: k for k, name in enumerate(self.site_ids)}
        try:
            return [index[str(name)] for name in listed(ids)]
        except KeyError as error:
            examples = ", ".join(self.site_ids[:3])
            raise InputError(
                f"There is no candidate site {error.args[0]!r}. Use ids such as {examples}."
            ) from None

    def _match_labels(self) -> None:
        """Put each Series or DataFrame in the order of the ids, or of the matrix's own labels."""
        labels = self.distances.labels
        indexed = [name for name in PER_POINT + PER_SITE if hasattr(getattr(self, name), "iloc")]
        if not (labels or indexed):
            return
        ids = []
        for name, own in zip(("point_ids", "site_ids"), labels or ((), ()), strict=True):
            given = tuple(map(str, listed(getattr(self, name))))
            if given != own and {*given} == {*own} and own != tuple(map(str, range(len(own)))):
                raise InputError(
                    f"{name} lists the distance table's labels in another order. Give them in the "
                    "table's order, or reorder the table."
                )
            ids.append([known for known in (own, given) if known])
        for name in indexed:
            values = getattr(self, name)
            values = values.iloc[_order(name, values.index, ids[name in PER_SITE])]
            if name == "service_costs" and values.ndim == 2:
                values = values.iloc[:, _order(name, values.columns, ids[1])]
            object.__setattr__(self, name, values)

    def _array(self, name: str, shape: tuple[int, ...], dtype: type) -> None:
        if getattr(self, name) is None and name != "weights":
            return
        if np.ma.is_masked(getattr(self, name)):
            raise InputError(f"{name} has masked entries. Say what they stand for, with .filled().")
        try:
            values: Floats = np.asarray(getattr(self, name), dtype=dtype)
        except (TypeError, ValueError) as error:
            raise InputError(f"{name} must hold numbers: {error}") from None
        if values.shape != shape:
            raise InputError(f"{name} has shape {values.shape}; the distances call for {shape}.")
        object.__setattr__(self, name, values)

    def _amounts(self, name: str, shape: tuple[int, ...], *, finite: bool = True) -> None:
        self._array(name, shape, np.float64)
        values = getattr(self, name)
        if values is None:
            return
        wrong = ~(values >= 0) | (np.isinf(values) & finite)
        if wrong.any():
            at = np.argwhere(wrong)[0].tolist()
            raise InputError(f"{name}{at} is {values[tuple(at)]}; use a number from 0 up.")

    def _ids(self, name: str, count: int) -> None:
        ids = tuple(map(str, listed(getattr(self, name)) or range(count)))
        if len(ids) != count:
            raise InputError(f"There are {len(ids)} {name}; the distances call for {count}.")
        if len(set(ids)) != count:
            names, counts = np.unique(ids, return_counts=True)
            raise InputError(f"{name} repeats {str(names[counts > 1][0])!r}; make each id unique.")
        object.__setattr__(self, name, ids)

    def _sites(self, name: str) -> None:
        count = self.distances.shape[1]
        sites = listed(getattr(self, name))
        for site in sites:
            if not _is_whole(site) or not 0 <= int(site) < count:
                raise InputError(
                    f"{name} holds {site!r}; use candidate indices from 0 to {count - 1} "
                    "(site_indices finds them by id, and numpy.flatnonzero in a mask)."
                )
        object.__setattr__(self, name, tuple(sorted({int(site) for site in sites})))

    def _check_counts(self) -> None:
        moves, count = self.max_moves, self.distances.shape[1]
        if moves is not None and (not _is_whole(moves) or moves < 0):
            raise InputError(f"max_moves is {moves!r}; use a whole number from 0 up.")
        if self.p is None:
            return
        if not _is_whole(self.p) or not 1 <= self.p <= count:
            raise InputError(
                f"p is {self.p!r}; use a whole number from 1 to {count}, the number of candidates."
            )
        object.__setattr__(self, "p", int(self.p))
        least = max(len(self.required), self.min_kept + len({*self.required} - {*self.existing}))
        if self.p < least:
            raise InputError(
                f"p is {self.p}, but {least} sites must stay open and they count toward p. "
                f"Raise p to at least {least}, or keep fewer."
            )

    def _check_resolution(self) -> None:
        width = self.resolution
        if isinstance(width, bool) or not (isinstance(width, Real) and 0 < width < math.inf):
            raise InputError(f"resolution is {width!r}; use a number above 0.")
        if isinstance(width, _Unstated):
            width = _fitting_resolution(self.distances)
        object.__setattr__(self, "resolution", float(width))


def kept_among(problem: Problem, sites: Ints) -> dict[str, Any]:
    """The fields for the kept sites and the moves, in a problem with just these candidates."""
    required = np.flatnonzero(np.isin(sites, problem.required)).tolist()
    existing = np.flatnonzero(np.isin(sites, problem.existing)).tolist()
    moves = len(existing) - problem.min_kept if problem.min_kept else None
    return {"required": required, "existing": existing, "max_moves": moves}


def _is_whole(value: Any) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool)


def _order(name: str, index: Any, known: list[tuple[str, ...]]) -> slice | list[int]:
    """Where each id stands in a pandas index. An index of mere row numbers goes by position."""
    labels = tuple(map(str, index))
    numbers = tuple(map(str, range(len(labels))))
    position = {label: k for k, label in enumerate(labels)}
    row_numbers = index.dtype.kind in "iu" and index.name is None
    if labels in known or (row_numbers and labels == numbers):
        return slice(None)
    for ids in known:
        if len(position) == len(labels) and position.keys() == {*ids}:
            return [position[label] for label in ids]
    for ids in known:
        if not row_numbers and ids != numbers:
            missing = next((label for label in ids if label not in position), None)
            if missing is None or position.keys() & {*ids}:
                fault = "has labels to spare" if missing is None else f"lacks {missing!r}"
                raise InputError(
                    f"The index of {name} {fault}. Give it each id once, or pass .to_numpy() "
                    "to match by position."
                )
    if not row_numbers or position.keys() == {*numbers}:
        log.warning(
            "The index of %s matches no ids, so its values are taken in the order given. Name the "
            "ids, or pass .to_numpy().", name,
        )  # fmt: skip
    return slice(None)


def _fitting_resolution(distances: Distances) -> float:
    """1, unless that would put every distance in one class; then four digits of the longest."""
    longest, count = 0.0, distances.shape[0]
    for points in ([0], np.unique(np.linspace(0, count - 1, 100).astype(np.int64))):
        rows = distances.rows(points)
        longest = rows.max(initial=longest, where=np.isfinite(rows))
        if longest >= 1:
            return 1.0
    return 10.0 ** (math.floor(math.log10(longest)) - 3) if longest else 1.0
