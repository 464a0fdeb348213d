"""The distances from some sites to just the customers who could use them."""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ..util import Control, Floats, Ints, kernel
from .interface import Distances
from .vicinity import explore, table


def columns_below(
    distances: Distances, sites: Ints, limits: Floats, control: Control, weights: Floats | float = 1
) -> sparse.csc_array:
    """A column per site, of the distances times the weights that are below each customer's limit.

    A distance of 0 is stored too.
    """
    found: dict[int, tuple[NDArray[np.int32], Floats]] = {}
    factors = np.ones(len(limits)) * weights

    def keep(positions: Ints, customers: Ints, block: Floats) -> None:
        numbers, most = customers.astype(np.int32), limits[customers]
        for position, costs in zip(positions, block * factors[customers], strict=True):
            near = np.flatnonzero(costs < most)
            found[position] = numbers[near], costs[near]

    explore(distances, sites, limits / factors, keep, control)
    nobody = np.zeros(0, np.int32), np.zeros(0)
    customers, costs = zip(nobody, *(found.pop(k, nobody) for k in range(len(sites))), strict=True)
    start = np.cumsum([*map(len, costs)]).astype(np.int32)
    entries = np.concatenate(costs), np.concatenate(customers), start
    return sparse.csc_array(entries, shape=(len(limits), len(sites)))


def nearest_sites(
    distances: Distances, sites: Ints, count: int, control: Control
) -> tuple[Floats, Ints]:
    """A row per rank of each customer's nearest sites: their distances, and the sites."""
    shape = (count, distances.shape[0])
    lengths, owners = np.full(shape, np.inf), np.full(shape, -1)
    for block in distances.transposed.blocks(sites):
        rows = table(distances.transposed, block, control)
        insert_sites(block, np.arange(shape[1]), rows, lengths, owners)
    return lengths, owners


def farthest_each(customers: Ints, trips: Floats, homes: Ints) -> Ints:
    """Of some customers, the farthest of each site; the farthest of all comes first."""
    customers = customers[np.argsort(-trips[customers], kind="stable")]
    return customers[np.sort(np.unique(homes[customers], return_index=True)[1])]


@kernel
def insert_sites(sites: Ints, customers: Ints, rows: Floats, lengths: Floats, owners: Ints) -> None:
    """Enter sites among some customers' nearest, given a row of their distances for each site."""
    for i in range(len(sites)):
        for k, customer in enumerate(customers):
            rank = len(lengths) - 1
            if rows[i, k] >= lengths[rank, customer]:
                continue
            while rank and rows[i, k] < lengths[rank - 1, customer]:
                lengths[rank, customer] = lengths[rank - 1, customer]
                owners[rank, customer] = owners[rank - 1, customer]
                rank -= 1
            lengths[rank, customer], owners[rank, customer] = rows[i, k], sites[i]
