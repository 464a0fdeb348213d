"""A limit on the longest trip, as covering rows that are generated once a plan violates them.

A customer's row says that some site within the limit must open. The relaxation and the search see
it as one more customer, who is served free by those sites and pays a penalty without them.
"""

from contextlib import suppress

import numpy as np
from scipy import sparse

from ..distances import Distances
from ..distances.columns import columns_below, farthest_each
from ..distances.vicinity import nearest_work, table
from ..util import Control, Floats, Ints, Stopped


class Coverage:
    """`rows` has a 1 for each candidate that serves a row. `distances` has a row per customer."""

    def __init__(self, distances: Distances, limit: float, required: Ints) -> None:
        self.distances, self.limit, self._required = distances, limit, required
        self.rows = sparse.csr_array((0, distances.shape[1]))
        self._has_row = np.zeros(distances.shape[0], dtype=np.bool_)

    def __len__(self) -> int:
        return int(self.rows.shape[0])

    def admits(self, sites: Ints, control: Control) -> bool:
        """Whether a plan keeps the limit. If not, each site's farthest customer gets a row."""
        if self.limit == np.inf:
            return True
        control.spend(nearest_work(self.distances, len(sites)))
        trips, homes = self.distances.nearest(sites)
        with suppress(Stopped):
            self._add(np.flatnonzero(trips > self.limit), trips, homes, control)
        return bool(trips.max() <= self.limit)

    def separate(self, sites: Ints, shares: Floats, control: Control) -> None:
        """Add rows that partly open sites violate. A hundredth of a site is taken for noise."""
        if self.limit == np.inf:
            return
        used = shares > 0.01
        sites, ones = np.r_[sites[used], self._required], np.ones(len(self._required))
        limits = np.full(len(self._has_row), np.nextafter(self.limit, np.inf))
        near = columns_below(self.distances, sites, limits, control)
        near.data[:] = 1
        lack, (trips, homes) = 1 - near @ np.r_[shares[used], ones], self.distances.nearest(sites)
        violations = lack + 0.01 * trips / (self.limit or 1)
        self._add(np.flatnonzero(lack > 0.05), violations, homes, control)

    def _add(self, customers: Ints, violations: Floats, homes: Ints, control: Control) -> None:
        customers = farthest_each(customers[~self._has_row[customers]], violations, homes)
        for block in self.distances.blocks(customers):
            near = sparse.csr_array(table(self.distances, block, control) <= self.limit)
            self.rows = sparse.vstack([self.rows, near], format="csr")
            self._has_row[block] = True
