"""Swap search: exchange an open site for a closed one while that lowers the cost.

All swaps are valued in two passes over the entries cheaper than each customer's second site.
Opening i and closing r gains what i saves, less what closing r loses, plus the part of that
loss which i makes good (the terms of Resende and Werneck's fast interchange).
"""

import numpy as np

from ..util import Bools, Control, Floats, kernel
from .choices import ENTRY_WORK, Choices
from .quota import Quota

SWAPS_PER_CALL = 8  # between two looks at the limits


def improve(
    choices: Choices, opening: Floats, quota: Quota, is_open: Bools, control: Control
) -> Bools:
    """The local optimum that best swaps lead to, or as far as the time allows."""
    is_open = is_open.copy()
    while control.remaining:
        spare = int(quota.existing[is_open].sum()) - quota.kept
        more, visited = _swap(choices, opening, quota.existing, spare, is_open, SWAPS_PER_CALL)
        control.spend(2e-5 + visited * ENTRY_WORK)
        if not more:
            break
    return is_open


@kernel
def _swap(
    choices: Choices, opening: Floats, existing: Bools, spare: int, is_open: Bools, swaps: int
) -> tuple[bool, int]:
    """Make up to so many swaps, in which `spare` existing sites may close.

    Returns False at a local optimum, and the entries visited.
    """
    visited = 0
    start, site, cost, truncation = choices
    customers, sites = len(truncation), len(opening)
    first, second = np.empty(customers), np.empty(customers)
    following, touched = np.empty(customers, np.int64), np.empty(sites, np.int64)
    for _ in range(swaps):
        saving, loss, regained = np.zeros(sites), np.zeros(sites), np.zeros(sites)
        head, scale = np.full(sites, -1), 0.0
        for j in range(customers):
            entry, end = start[j], start[j + 1]
            while entry < end and not is_open[site[entry]]:
                entry += 1
            first[j] = cost[entry] if entry < end else truncation[j]
            scale += first[j]
            for nearer in range(start[j], entry):
                saving[site[nearer]] += first[j] - cost[nearer]
            if entry < end:
                owner = site[entry]
                following[j], head[owner] = head[owner], j
                entry += 1
                while entry < end and not is_open[site[entry]]:
                    entry += 1
                second[j] = cost[entry] if entry < end else truncation[j]
                loss[owner] += second[j] - first[j]
            visited += 2 * (entry - start[j]) + 20

        top, top_existing = -1, -1
        for i in range(sites):
            saving[i] -= opening[i]
            scale += opening[i] * is_open[i]
            if not is_open[i]:
                if top < 0 or saving[i] > saving[top]:
                    top = i
                if existing[i] and (top_existing < 0 or saving[i] > saving[top_existing]):
                    top_existing = i

        best, entering, leaving = 1e-11 * scale, -1, -1
        for r in range(sites):
            if not is_open[r]:
                continue
            like_for_like = existing[r] and spare <= 0
            touched[0] = top_existing if like_for_like else top
            if touched[0] < 0:
                continue
            count, j = 1, head[r]
            while j >= 0:
                for entry in range(start[j], start[j + 1] if second[j] > first[j] else 0):
                    if cost[entry] >= second[j]:
                        break
                    i = site[entry]
                    if regained[i] == 0 and i != touched[0]:
                        touched[count] = i
                        count += 1
                    regained[i] += second[j] - max(cost[entry], first[j])
                j = following[j]
            for position in range(count):
                other = touched[position]
                gain = saving[other] + opening[r] + (regained[other] - loss[r]) - 1e-13 * loss[r]
                regained[other] = 0.0
                if gain > best and other != r and (existing[other] or not like_for_like):
                    best, entering, leaving = gain, other, r
        if entering < 0:
            return False, visited
        is_open[entering], is_open[leaving] = True, False
        spare += int(existing[entering]) - int(existing[leaving])
    return True, visited
