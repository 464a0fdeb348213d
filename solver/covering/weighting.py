"""Swap search for a covering model, in which rows that stay uncovered grow heavier.

It finds most covers in milliseconds, which leaves HiGHS only the proofs.
"""

import numpy as np
from numba import njit

from ..arrays import Bools, Floats, Ints
from .model import Covering


def search_cover(model: Covering, start: Ints, steps: int, *, seed: int = 1) -> Ints | None:
    """Columns that satisfy the model, as cheap on its last budget as `steps` swaps get."""
    by_row, by_column = model.matrix, model.matrix.tocsc()
    chosen, found = _search(
        by_row.indptr.astype(np.int64), by_row.indices.astype(np.int64),
        by_column.indptr.astype(np.int64), by_column.indices.astype(np.int64),
        model.kind, model.weight, model.budgets.copy(), model.is_new,
        model.p, model.max_new, start, steps, seed,
    )  # fmt: skip
    return np.flatnonzero(chosen) if found else None


@njit(cache=True, nogil=True)
def _flip(
    column: int, sign: int, row_start: Ints, row_columns: Ints, start: Ints, rows: Ints,
    covers: Ints, owner: Ints, penalty: Floats, score: Floats,
) -> None:  # fmt: skip
    """Open (+1) or close (-1) a column. A closed one scores its gain, an open one its loss."""
    for row in rows[start[column] : start[column + 1]]:
        others = covers[row] if sign > 0 else covers[row] - 1
        if others == 0:
            for other in row_columns[row_start[row] : row_start[row + 1]]:
                if other != column:
                    score[other] -= sign * penalty[row]
        elif others == 1:
            score[owner[row] if sign > 0 else owner[row] - column] -= sign * penalty[row]
        covers[row] += sign
        owner[row] += sign * column


@njit(cache=True, nogil=True)
def _search(
    row_start: Ints, row_columns: Ints, start: Ints, rows: Ints,
    kind: Ints, weight: Ints, budgets: Ints, is_new: Bools,
    p: int, max_new: int, initial: Ints, steps: int, seed: int,
) -> tuple[Bools, bool]:  # fmt: skip
    height, width = len(kind), len(is_new)
    covers, owner = np.zeros(height, np.int64), np.zeros(height, np.int64)
    growth, score = np.ones(height), np.zeros(width)
    for row in range(height):
        if kind[row] >= 0:  # a whole budget weighs as much as one mandatory row
            growth[row] = weight[row] / (budgets[kind[row]] + 1)
        for column in row_columns[row_start[row] : row_start[row + 1]]:
            score[column] += growth[row]
    penalty = growth.copy()
    sites, count, new = np.empty(p, np.int64), 0, 0
    for column in initial:
        if count < p and new + is_new[column] <= max_new:
            _flip(column, 1, row_start, row_columns, start, rows, covers, owner, penalty, score)
            sites[count] = column
            count += 1
            new += is_new[column]

    best, found = np.zeros(width, np.bool_), False
    moved = np.full(width, -9)
    relief, touched = np.zeros(width), np.empty(width + 2, np.int64)
    spent, violated = np.zeros(len(budgets), np.int64), np.empty(height, np.int64)
    random, step, last_step = seed, 0, steps
    while step < last_step:
        step += 1
        spent[:] = 0
        for row in range(height):
            if covers[row] == 0 and kind[row] >= 0:
                spent[kind[row]] += weight[row]
        wrong = 0
        for row in range(height):
            if covers[row] == 0 and (kind[row] < 0 or spent[kind[row]] > budgets[kind[row]]):
                violated[wrong] = row
                wrong += 1
                penalty[row] += growth[row]
                for column in row_columns[row_start[row] : row_start[row + 1]]:
                    score[column] += growth[row]
        if wrong == 0:
            best[:], found = False, True
            for column in sites[:count]:
                best[column] = True
            if len(budgets) == 0 or spent[-1] == 0:
                break
            budgets[-1] = spent[-1] - 1
            last_step = step + min(steps, 100 + step)
            continue

        random = random * 48271 % 2147483647
        row = violated[random % wrong]
        rest = 1 + random // 7 % 2  # steps for which a moved column stays put
        touched[:2] = -1  # the cheapest site to close, and the cheapest new one
        for column in sites[:count]:
            for k in range(1 + is_new[column]):
                cheaper = touched[k] < 0 or score[column] < score[touched[k]]
                if cheaper and (step - moved[column] > rest or count < 3):
                    touched[k] = column
        best_gain, enter, leave = -np.inf, -1, -1
        for column in row_columns[row_start[row] : row_start[row + 1]]:
            if step - moved[column] <= rest:
                continue
            needs_new = is_new[column] and new == max_new
            if count < p and not needs_new:
                if score[column] > best_gain:
                    best_gain, enter, leave = score[column], column, -1
                continue
            if score[column] < best_gain:
                continue
            size = 2
            for shared in rows[start[column] : start[column + 1]]:
                if covers[shared] == 1:
                    if relief[owner[shared]] == 0:
                        touched[size] = owner[shared]
                        size += 1
                    relief[owner[shared]] += penalty[shared]
            for k in range(size):
                site = touched[k]
                if site < 0 or (needs_new and not is_new[site]):
                    continue
                if k >= 2 and step - moved[site] <= rest:
                    continue
                gain = score[column] - score[site] + relief[site]
                if gain > best_gain or (gain == best_gain and moved[column] < moved[enter]):
                    best_gain, enter, leave = gain, column, site
            for site in touched[2:size]:
                relief[site] = 0
        if enter < 0:
            continue
        _flip(enter, 1, row_start, row_columns, start, rows, covers, owner, penalty, score)
        moved[enter] = step
        new += is_new[enter]
        slot = 0
        while slot < count and sites[slot] != leave:
            slot += 1
        sites[slot] = enter
        if leave < 0:
            count += 1
        else:
            _flip(leave, -1, row_start, row_columns, start, rows, covers, owner, penalty, score)
            moved[leave] = step
            new -= is_new[leave]
    return best, found
