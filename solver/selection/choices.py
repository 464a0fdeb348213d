"""Each customer's sites, cheapest first: the form that all the kernels work on."""

from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..util import Bools, Control, Floats, Ints, each, kernel

FREE, OPEN, CLOSED = 0, 1, 2
# A thread should get some milliseconds of sorting, and the limits a look twice a second.
ENTRIES_WORTH_A_THREAD, ENTRIES_PER_CHECK = 200_000, 3_000_000
ENTRY_WORK, SORT_WORK = 5e-9, 1.2e-7  # per entry

States = NDArray[np.int8]


class Choices(NamedTuple):
    """Customer j's sites and costs are the entries from start[j] up to start[j + 1].

    Its costs are truncated: with none of these open it pays `truncation`, no less than any of them.
    """

    start: Ints
    site: NDArray[np.uint32]
    cost: Floats
    truncation: Floats

    def with_rows(self, ends: Ints, sites: ArrayLike, penalty: float) -> "Choices":
        """With covering rows, as customers who are served free by their sites or pay a penalty."""
        return Choices(
            np.append(self.start, self.start[-1] + ends),
            np.append(self.site, sites).astype(np.uint32),
            np.append(self.cost, np.zeros(np.size(sites))),
            np.append(self.truncation, np.full(len(ends), penalty)),
        )


def from_matrix(costs: Floats, truncation: float, control: Control) -> Choices:
    """The finite entries of a matrix with a row per customer."""
    allowed = np.isfinite(costs)
    sites = np.broadcast_to(np.arange(costs.shape[1], dtype=np.uint32), costs.shape)
    start = np.concatenate([[0], np.cumsum(allowed.sum(axis=1))])
    choices = Choices(start, sites[allowed], costs[allowed], np.full(len(costs), truncation))
    return sort(choices, control)


def sort(choices: Choices, control: Control) -> Choices:
    """Put each customer's entries in order, in place."""
    customers, entries = len(choices.truncation), len(choices.cost) + 1
    for some in np.array_split(np.arange(customers), entries // ENTRIES_PER_CHECK + 1):
        if some[:1].any():
            control.check()
        parts = np.array_split(some, len(some) * entries // customers // ENTRIES_WORTH_A_THREAD + 1)
        each(partial(_sort, choices), parts)
        control.spend(SORT_WORK * int(np.diff(choices.start)[some].sum()))
    return choices


@kernel
def _sort(choices: Choices, customers: Ints) -> None:
    start, site, cost, _ = choices
    for customer in customers:
        begin, end = start[customer], start[customer + 1]
        sites, costs = site[begin:end].copy(), cost[begin:end].copy()
        for rank, entry in enumerate(np.argsort(costs)):
            site[begin + rank], cost[begin + rank] = sites[entry], costs[entry]


@kernel
def paid(choices: Choices, is_open: Bools) -> Floats:
    """What each customer pays under a plan."""
    start, site, cost, truncation = choices
    out = truncation.copy()
    for customer in range(len(out)):
        for entry in range(start[customer], start[customer + 1]):
            if is_open[site[entry]]:
                out[customer] = cost[entry]
                break
    return out


def restrict(choices: Choices, states: States, limit: Floats) -> tuple[Choices, Bools, float]:
    """The choices among the free sites, renumbered, with no truncation above `limit`.

    Also returns which customers still have a choice, and what the others pay.
    """
    truncation = np.minimum(choices.truncation, limit)
    number = (np.cumsum(states == FREE) - 1).astype(np.uint32)
    start, site, cost = _restrict(choices, states, number, truncation)
    stays = start[1:] > start[:-1]
    start = np.concatenate([[0], start[1:][stays]])
    return Choices(start, site, cost, truncation[stays]), stays, float(truncation[~stays].sum())


@kernel
def _restrict(
    choices: Choices, states: States, number: NDArray[np.uint32], truncation: Floats
) -> tuple[Ints, NDArray[np.uint32], Floats]:
    start, site, cost, _ = choices
    new_start = np.zeros(len(start), np.int64)
    new_site, new_cost = np.empty(len(site), np.uint32), np.empty(len(site))
    used = 0
    for customer in range(len(truncation)):
        for entry in range(start[customer], start[customer + 1]):
            if cost[entry] >= truncation[customer]:
                break
            if states[site[entry]] == OPEN:
                truncation[customer] = cost[entry]
                break
            new_site[used], new_cost[used] = number[site[entry]], cost[entry]
            used += states[site[entry]] == FREE
        new_start[customer + 1] = used
    return new_start, new_site[:used].copy(), new_cost[:used].copy()
