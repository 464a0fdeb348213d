"""The few rows of distances that are stored, cut down to the sites that can matter."""

import numpy as np
from numpy.typing import NDArray

from ...util.arrays import Bools, Floats, Ints
from ...util.control import Control
from ...util.kernels import kernel
from ...util.threads import each
from ..bitsets import ONE, Bits
from ..constants import THREADED_SWEEP
from ..discrete import DiscreteProblem

Small = NDArray[np.int32]


class RowPool:
    """Sparse rows. The one in slot s has `sites` and `classes` from start[s] to start[s + 1].

    A row is a customer's, or the least of a group's: a site that is near one member then counts as
    near them all, so the model is a relaxation.

    slot: the row that stands for each customer; -1 if none does.
    customers: per slot, whose own row it is; -1 for a group's.
    """

    def __init__(self, discrete: DiscreteProblem, control: Control) -> None:
        self._discrete, self._control = discrete, control
        self.slot = np.full(len(discrete.weights), -1)
        self.customers = np.empty(0, dtype=np.int64)
        self.operations = 0.0
        self._groups: dict[int, Ints] = {}
        self._start = np.zeros(1, dtype=np.int64)
        self._sites = np.empty(1024, dtype=np.int32)
        self._classes = np.empty(1024, dtype=np.int32)

    @property
    def has_groups(self) -> bool:
        return bool(self._live_groups())

    def alone(self, customers: Ints) -> Bools:
        """Who of these has a row of their own."""
        return np.append(self.customers, -1)[self.slot[customers]] >= 0

    def add(self, customers: Ints, alive: Bools, radius: int) -> None:
        """Store these customers' own rows too, as far as class `radius`."""
        distances = self._discrete.distances.within(self._discrete.classes.beyond(radius))
        for block in distances.blocks(np.unique(customers[~self.alone(customers)])):
            self._control.check()
            self.slot[block] = len(self.customers) + np.arange(len(block))
            self._store(distances.rows(block), block, alive, radius)

    def add_groups(self, groups: list[Ints], alive: Bools, radius: int) -> None:
        """Store a row for each of these groups, which have no member in common."""
        lone = [members[0] for members in groups if len(members) == 1]
        self.add(np.array(lone, dtype=np.int64), alive, radius)
        if groups := [members for members in groups if len(members) > 1]:
            for slot, members in enumerate(groups, len(self.customers)):
                self.slot[members], self._groups[slot] = slot, members
            discrete = self._discrete
            near = discrete.distances.within(discrete.classes.beyond(radius))
            self.operations += len(groups) * discrete.sweep  # these are in no batch
            large = discrete.sweep > THREADED_SWEEP
            found = each(near.nearest_point, groups, parallel=large)
            rows = np.array([row for row, _ in found])
            self._store(rows, np.full(len(groups), -1), alive, radius)

    def seen(self, classes: Ints) -> Ints:
        """Each customer's class as the rows have it: its group's least, or 0 if it has no row."""
        least = np.append(classes[self.customers], 0)
        for slot in self._live_groups():
            least[slot] = classes[self._groups[slot]].min()
        return least[self.slot]

    def trim(self, alive: Bools, radius: int) -> None:
        """Forget the sites that are ruled out or too far, and the groups that have broken up."""
        caps = np.where(self.customers >= 0, radius, -1)
        caps[self._live_groups()] = radius
        _trim(self._start, self._sites, self._classes, alive, caps)

    def covers(self, slots: Ints, levels: Ints, column: Ints, bits: Bits, first: int = 0) -> None:
        """Set bit first + r in the column of each site that is within levels[r] in slots[r]."""
        _cover(self._start, self._sites, self._classes, slots, levels, column, bits, first)
        self.operations += 3.0 * np.sum(self._start[slots + 1] - self._start[slots]) + bits.size

    def _live_groups(self) -> list[int]:
        if self._groups:
            live = np.bincount(self.slot + 1, minlength=len(self.customers) + 1)[1:]
            self._groups = {slot: members for slot, members in self._groups.items() if live[slot]}
        return list(self._groups)

    def _store(self, rows: Floats, customers: Ints, alive: Bools, radius: int) -> None:
        near = (rows < self._discrete.classes.beyond(radius)) & alive
        used = self._start[-1]
        ends = used + np.cumsum(np.count_nonzero(near, axis=1))
        if ends[-1] > len(self._sites):
            self._sites = _with_room(self._sites[:used], 2 * ends[-1])
            self._classes = _with_room(self._classes[:used], 2 * ends[-1])
        entries = np.flatnonzero(near)
        self._sites[used : ends[-1]] = entries % len(alive)
        self._classes[used : ends[-1]] = self._discrete.classes.of(rows.ravel()[entries])
        self._start = np.append(self._start, ends)
        self.customers = np.append(self.customers, customers)
        self.operations += (
            len(rows) * self._discrete.sweep / 3
        )  # sweeps in a batch share their work


def _with_room(values: Small, size: int) -> Small:
    """The room takes no memory until it is written to."""
    longer = np.empty(size, dtype=np.int32)
    longer[: len(values)] = values
    return longer


@kernel
def _trim(start: Ints, sites: Small, classes: Small, alive: Bools, caps: Ints) -> None:
    kept = begin = 0
    for slot in range(len(caps)):
        for entry in range(begin, start[slot + 1]):
            if classes[entry] <= caps[slot] and alive[sites[entry]]:
                sites[kept], classes[kept] = sites[entry], classes[entry]
                kept += 1
        begin, start[slot + 1] = start[slot + 1], kept


@kernel
def _cover(
    start: Ints, sites: Small, classes: Small, slots: Ints, levels: Ints, column: Ints, bits: Bits,
    first: int,
) -> None:  # fmt: skip
    for row in range(len(slots)):
        word, bit = (first + row) // 64, ONE << np.uint64((first + row) % 64)
        for entry in range(start[slots[row]], start[slots[row] + 1]):
            if column[sites[entry]] >= 0 and classes[entry] <= levels[row]:
                bits[column[sites[entry]], word] |= bit
