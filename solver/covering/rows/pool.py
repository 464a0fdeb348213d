"""The few rows of distances that are stored, cut down to the sites that can matter."""

import numpy as np
from numpy.typing import NDArray

from ...distances import Distances
from ...model import DiscreteProblem
from ...util import Bools, Control, Floats, Ints, each, kernel
from .. import tuning
from ..bitsets import ONE, Bits

Small = NDArray[np.int32]


class RowPool:
    """Sparse rows. The one in slot s has `sites` and `classes` from start[s] to start[s + 1].

    A row is a customer's, or the least of a group's: a site that is near one member then counts as
    near them all, so the model is a relaxation.

    slot: the row that stands for each customer; -1 if none does.
    customers: per slot, whose own row it is; -1 for a group's.
    alive, radius: the rows hold only these sites, and those only as far as this class.
    """

    def __init__(
        self, discrete: DiscreteProblem, control: Control, alive: Bools, radius: int
    ) -> None:
        self._discrete, self._control, self.alive, self.radius = discrete, control, alive, radius
        self.slot = np.full(len(discrete.weights), -1)
        self.customers = np.empty(0, dtype=np.int64)
        self.operations = 0.0
        self._groups: dict[int, Ints] = {}
        self._start = np.zeros(1, dtype=np.int64)
        self._sites, self._classes = np.empty((2, 1024), dtype=np.int32)

    @property
    def has_groups(self) -> bool:
        return bool(self._live_groups())

    def alone(self, customers: Ints) -> Bools:
        """Who of these has a row of their own."""
        return np.append(self.customers, -1)[self.slot[customers]] >= 0

    def add(self, customers: Ints) -> None:
        """Store these customers' own rows too."""
        for block in self._near.blocks(np.unique(customers[~self.alone(customers)])):
            self._control.check()
            self.slot[block] = len(self.customers) + np.arange(len(block))
            self._store(self._near.rows(block), block)

    def add_groups(self, groups: list[Ints]) -> None:
        """Store a row for each of these groups, which have no member in common."""
        self.add(np.array([members[0] for members in groups if len(members) == 1], dtype=np.int64))
        groups, sweep = [members for members in groups if len(members) > 1], self._discrete.sweep
        for block in self._near.blocks(np.arange(len(groups))):
            self._control.check()
            some = [groups[k] for k in block]
            for slot, members in enumerate(some, len(self.customers)):
                self.slot[members], self._groups[slot] = slot, members
            self.operations += len(some) * sweep  # these are in no batch
            found = each(self._near.nearest_point, some, parallel=sweep > tuning.THREADED_SWEEP)
            self._store(np.array([row for row, _ in found]), np.full(len(some), -1))

    def seen(self, classes: Ints) -> Ints:
        """Each customer's class as the rows have it: its group's least, or 0 if it has no row."""
        least = np.append(classes[self.customers], 0)
        for slot in self._live_groups():
            least[slot] = classes[self._groups[slot]].min()
        return least[self.slot]

    def trim(self) -> None:
        """Forget the sites that are ruled out or too far, and the groups that have broken up."""
        caps = np.where(self.customers >= 0, self.radius, -1)
        caps[self._live_groups()] = self.radius
        _trim(self._start, self._sites, self._classes, self.alive, caps)

    def covers(self, slots: Ints, levels: Ints, column: Ints, bits: Bits, first: int = 0) -> None:
        """Set bit first + r in the column of each site that is within levels[r] in slots[r]."""
        _cover(self._start, self._sites, self._classes, slots, levels, column, bits, first)
        self.operations += 3.0 * np.sum(self._start[slots + 1] - self._start[slots]) + bits.size

    @property
    def _near(self) -> Distances:
        return self._discrete.distances.within(self._discrete.classes.beyond(self.radius))

    def _live_groups(self) -> list[int]:
        if self._groups:
            live = np.bincount(self.slot + 1, minlength=len(self.customers) + 1)[1:]
            self._groups = {slot: members for slot, members in self._groups.items() if live[slot]}
        return list(self._groups)

    def _store(self, rows: Floats, customers: Ints) -> None:
        near = (rows < self._discrete.classes.beyond(self.radius)) & self.alive
        used = self._start[-1]
        ends = used + np.cumsum(np.count_nonzero(near, axis=1))
        if ends[-1] > len(self._sites):  # the room takes no memory until it is written to
            longer = np.empty((2, 2 * ends[-1]), dtype=np.int32)
            longer[0, :used], longer[1, :used] = self._sites[:used], self._classes[:used]
            self._sites, self._classes = longer
        entries = np.flatnonzero(near)
        self._sites[used : ends[-1]] = entries % len(self.alive)
        self._classes[used : ends[-1]] = self._discrete.classes.of(rows.ravel()[entries])
        self._start = np.append(self._start, ends)
        self.customers = np.append(self.customers, customers)
        self.operations += len(rows) * self._discrete.sweep / 3  # a batch shares its work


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
