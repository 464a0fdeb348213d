"""What every solver is given."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral

import numpy as np

from .arrays import Floats, Ints
from .distances import Distances
from .errors import InputError


@dataclass(frozen=True, eq=False)
class Problem:
    """Demand points, candidate sites and the distances between them. It checks itself when built.

    Lists are accepted for arrays. Use `dataclasses.replace` to vary a field.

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
    resolution: the width of a distance class where a solve names none.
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
    resolution: float = 1.0

    def __post_init__(self) -> None:
        if not isinstance(self.distances, Distances):
            raise InputError(
                f"distances is a {type(self.distances).__name__}; wrap it in MatrixDistances, "
                "NetworkDistances or PlanarDistances."
            )
        n, m = self.distances.shape
        if m == 0:
            raise InputError("There are no candidate sites; give at least one.")
        self._amounts("weights", (n,))
        self._amounts("demands", (n,))
        self._amounts("opening_costs", (m,))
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
            return [index[str(name)] for name in ids]
        except KeyError as error:
            examples = ", ".join(self.site_ids[:3])
            raise InputError(
                f"There is no candidate site {error.args[0]!r}. Use ids such as {examples}."
            ) from None

    def _array(self, name: str, shape: tuple[int, ...], dtype: type) -> None:
        if getattr(self, name) is None and name != "weights":
            return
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
        given = getattr(self, name)
        ids = tuple(map(str, given if len(given) else range(count)))
        if len(ids) != count:
            raise InputError(f"There are {len(ids)} {name}; the distances call for {count}.")
        if len(set(ids)) != count:
            names, counts = np.unique(ids, return_counts=True)
            raise InputError(f"{name} repeats {str(names[counts > 1][0])!r}; make each id unique.")
        object.__setattr__(self, name, ids)

    def _sites(self, name: str) -> None:
        count = self.distances.shape[1]
        for site in getattr(self, name):
            if not isinstance(site, Integral) or not 0 <= int(site) < count:
                raise InputError(
                    f"{name} holds {site!r}; use candidate indices from 0 to {count - 1} "
                    "(site_indices finds them by id)."
                )
        object.__setattr__(self, name, tuple(sorted({int(site) for site in getattr(self, name)})))

    def _check_counts(self) -> None:
        moves, count = self.max_moves, self.distances.shape[1]
        if moves is not None and (not isinstance(moves, Integral) or moves < 0):
            raise InputError(f"max_moves is {moves!r}; use a whole number from 0 up.")
        if self.p is None:
            return
        if not isinstance(self.p, Integral) or not 1 <= self.p <= count:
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
