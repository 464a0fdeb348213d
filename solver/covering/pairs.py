"""The pairs of rows on which a node is best split."""

import numpy as np
from numba import njit

from ..arrays import Floats, Ints
from .bitsets import Lists

MOST_ROWS = 1500


def best_pairs(
    by_column: Lists, opened: Floats, prices: Floats, count: int, least: float
) -> list[tuple[int, int]]:
    """Pairs of dear rows whose common columns are about half open; no two share a row.

    least: how far from 0 and from 1 that share must be.
    """
    dear = np.argsort(-prices, kind="stable")[: min(MOST_ROWS, np.sum(prices > 1e-9))]
    scores, partner = _partners(by_column, opened, prices[dear] ** 0.7, dear, len(prices), least)
    pairs: list[tuple[int, int]] = []
    taken: set[int] = set()
    for a in np.argsort(-scores, kind="stable").tolist():
        if len(pairs) == count or scores[a] == 0:
            break
        if taken.isdisjoint(pair := (int(dear[a]), int(dear[partner[a]]))):
            pairs.append(pair)
            taken.update(pair)
    return pairs


@njit(cache=True, nogil=True)
def _partners(
    by_column: Lists, opened: Floats, worth: Floats, dear: Ints, height: int, least: float
) -> tuple[Floats, Ints]:
    start, members = by_column
    place = np.full(height, -1)
    for a in range(len(dear)):
        place[dear[a]] = a
    together, own = np.zeros((len(dear), len(dear)), np.float32), np.empty(len(dear), np.uint32)
    for column in range(len(opened)):
        if opened[column] > least / 20:
            size = 0
            for entry in range(start[column], start[column + 1]):
                if place[members[entry]] >= 0:
                    own[size] = place[members[entry]]
                    size += 1
            for a in range(size):
                for b in range(size):
                    together[own[a], own[b]] += opened[column]
    scores, partner = np.zeros(len(dear)), np.zeros(len(dear), np.int64)
    for a in range(len(dear)):
        for b in range(a + 1):
            fraction = min(together[a, b], 1 - together[a, b])
            if fraction > least and fraction * worth[a] * worth[b] > scores[a]:
                scores[a], partner[a] = fraction * worth[a] * worth[b], b
    return scores, partner
