"""Lexicographic swap search: move one site at a time while the worst-off gain."""

import numpy as np

from ..covering.constants import (
    COMPARED_CLASSES,
    SWAP_ENTRIES,
    SWAP_ENTRIES_PER_PASS,
    SWAP_PASSES,
    UNIT,
)
from ..covering.discrete import DiscreteProblem
from ..model.classes import UNREACHABLE
from ..util.arrays import Bools, Ints
from ..util.control import Control
from ..util.kernels import kernel


def polish(discrete: DiscreteProblem, sites: Ints, alive: Bools, control: Control) -> Ints:
    """Swap sites for `alive` ones until none of those tried helps, or `control` says stop."""
    n = len(discrete.weights)
    locked = np.isin(sites, discrete.required)
    if len(sites) * n > SWAP_ENTRIES or locked.all():
        return sites
    sites = sites.copy()
    open_classes = np.vstack(
        [_columns(discrete, b) for b in discrete.distances.transposed.blocks(sites)]
    )
    first, second = np.empty(n, np.int64), np.empty(n, np.int64)
    owner = np.empty(n, np.int64)
    _two_nearest(open_classes, np.arange(n), first, second, owner)
    restless = ~locked
    for _ in range(SWAP_PASSES):
        before = sites.copy()
        for block in discrete.distances.transposed.blocks(
            _shortlist(discrete, open_classes, restless, alive)
        ):
            if not control.remaining:
                return np.sort(sites)
            _try_each(
                block, _columns(discrete, block), sites, open_classes, first, second, owner,
                discrete.weights, locked, discrete.is_new, len(sites) - discrete.problem.min_kept,
                discrete.costs, discrete.allowance,
            )  # fmt: skip
            control.spend(len(block) * discrete.sweep / UNIT)
        restless = sites != before
        if not restless.any():
            break
    return np.sort(sites)


def _columns(discrete: DiscreteProblem, sites: Ints) -> Ints:
    return discrete.classes.of(discrete.distances.columns(sites))


def _shortlist(
    discrete: DiscreteProblem, open_classes: Ints, restless: Bools, alive: Bools
) -> Ints:
    """All candidates of a small problem; else, around each restless site, the nearest and then
    ever sparser ones.
    """
    candidates = np.flatnonzero(alive)
    allowed = SWAP_ENTRIES_PER_PASS // max(open_classes.shape[1], discrete.distances.span // 2)
    if len(candidates) <= allowed:
        return candidates
    each = max(8, allowed // len(open_classes))
    ranks = np.geomspace(1, max(each, len(candidates) // len(open_classes)), each).astype(np.int64)
    ranks = np.unique(np.maximum(ranks - 1, np.arange(each))).clip(max=len(candidates) - 1)
    lists = []
    for block in discrete.distances.blocks(open_classes[restless].argmin(axis=1)):
        for row in discrete.distances.rows(block)[:, candidates]:
            near = np.flatnonzero(row <= np.partition(row, ranks[-1])[ranks[-1]])
            lists.append(candidates[near[np.argsort(row[near], kind="stable")[ranks]]])
    return np.unique(np.concatenate(lists))


@kernel
def _two_nearest(
    open_classes: Ints, customers: Ints, first: Ints, second: Ints, owner: Ints
) -> None:
    for j in customers:
        first[j], second[j], owner[j] = UNREACHABLE, UNREACHABLE, 0
        for slot in range(len(open_classes)):
            if open_classes[slot, j] < first[j]:
                first[j], second[j], owner[j] = open_classes[slot, j], first[j], slot
            elif open_classes[slot, j] < second[j]:
                second[j] = open_classes[slot, j]


@kernel
def _try_each(
    candidates: Ints, columns: Ints, sites: Ints, open_classes: Ints, first: Ints, second: Ints,
    owner: Ints, weights: Ints, locked: Bools, is_new: Bools, max_new: int, costs: Ints,
    allowance: int,
) -> None:  # fmt: skip
    """Put each candidate in the place of the site that is missed least, if that is better."""
    n = len(first)
    worst, affected = np.empty(len(sites), np.int64), np.empty(n, np.int64)
    for k in range(len(candidates)):
        column = columns[k]
        # The farthest class that somebody leaves, and per site the farthest that somebody enters.
        left = -1
        worst[:] = -1
        for j in range(n):
            if column[j] < first[j]:
                left = max(left, first[j])
            elif column[j] > first[j] and second[j] > first[j]:
                worst[owner[j]] = max(worst[owner[j]], min(column[j], second[j]))
        new = np.int64(is_new[candidates[k]])
        cost = costs[candidates[k]]
        for site in sites:
            new += is_new[site]
            cost += costs[site]
        slot = -1
        for s in range(len(sites)):
            allowed = not locked[s] and new - is_new[sites[s]] <= max_new
            allowed &= cost - costs[sites[s]] <= allowance
            if allowed and (slot < 0 or worst[s] < worst[slot]):
                slot = s
        if left < 0 or slot < 0 or worst[slot] > left:
            continue
        if worst[slot] == left:
            change = np.zeros(min(left + 1, COMPARED_CLASSES), np.int64)  # from `left` inwards
            for j in range(n):
                after = min(column[j], second[j] if owner[j] == slot else first[j])
                if after != first[j]:
                    if left - after < len(change):
                        change[left - after] += weights[j]
                    if left - first[j] < len(change):
                        change[left - first[j]] -= weights[j]
            if change[np.argmax(change != 0)] >= 0:
                continue
        count = 0
        for j in range(n):
            if min(column[j], open_classes[slot, j]) <= second[j]:
                affected[count] = j
                count += 1
            open_classes[slot, j] = column[j]
        sites[slot] = candidates[k]
        _two_nearest(open_classes, affected[:count], first, second, owner)
