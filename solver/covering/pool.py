"""The few customers whose rows of distances are held, cut down to the sites that can matter."""

import numpy as np
from numba import njit
from numpy.typing import NDArray

from ..arrays import Bools, Ints
from .bitsets import ONE, Bits
from .travel import Travel

Small = NDArray[np.int32]


class Pool:
    """Sparse rows. The one in slot s has `sites` and `classes` from start[s] to start[s + 1]."""

    def __init__(self, travel: Travel) -> None:
        self._travel = travel
        self.slot = np.full(len(travel.weights), -1)
        self.customers = np.empty(0, dtype=np.int64)
        self._start = np.zeros(1, dtype=np.int64)
        self._sites = np.empty(1024, dtype=np.int32)
        self._classes = np.empty(1024, dtype=np.int32)

    def add(self, customers: Ints, alive: Bools, radius: int) -> None:
        """Hold these customers' rows too, as far as class `radius`."""
        travel = self._travel
        reach = travel.classes.beyond(radius)
        for block in travel.distances.blocks(np.unique(customers[self.slot[customers] < 0])):
            rows = travel.distances.rows(block)
            near = (rows < reach) & alive
            used = self._start[-1]
            ends = used + np.cumsum(np.count_nonzero(near, axis=1))
            if ends[-1] > len(self._sites):
                self._sites = np.resize(self._sites, 2 * ends[-1])
                self._classes = np.resize(self._classes, 2 * ends[-1])
            entries = np.flatnonzero(near)
            self._sites[used : ends[-1]] = entries % len(alive)
            self._classes[used : ends[-1]] = travel.classes.of(rows.ravel()[entries])
            self._start = np.append(self._start, ends)
            self.slot[block] = len(self.customers) + np.arange(len(block))
            self.customers = np.append(self.customers, block)

    def trim(self, alive: Bools, caps: Ints) -> None:
        """Forget the sites that are ruled out, or beyond the class that a customer must keep."""
        _trim(self._start, self._sites, self._classes, alive, caps[self.customers])

    def covers(self, customers: Ints, levels: Ints, column: Ints, bits: Bits) -> None:
        """Set bit r in the column of each site that has customers[r] within class levels[r]."""
        _cover(self._start, self._sites, self._classes, self.slot[customers], levels, column, bits)


@njit(cache=True, nogil=True)
def _trim(start: Ints, sites: Small, classes: Small, alive: Bools, caps: Ints) -> None:
    kept = begin = 0
    for slot in range(len(caps)):
        for entry in range(begin, start[slot + 1]):
            if classes[entry] <= caps[slot] and alive[sites[entry]]:
                sites[kept], classes[kept] = sites[entry], classes[entry]
                kept += 1
        begin, start[slot + 1] = start[slot + 1], kept


@njit(cache=True, nogil=True)
def _cover(
    start: Ints, sites: Small, classes: Small, slots: Ints, levels: Ints, column: Ints, bits: Bits
) -> None:
    for row in range(len(slots)):
        word, bit = row // 64, ONE << np.uint64(row % 64)
        for entry in range(start[slots[row]], start[slots[row] + 1]):
            if classes[entry] <= levels[row]:
                bits[column[sites[entry]], word] |= bit
