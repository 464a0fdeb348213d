"""Solve a maximal covering model: Lagrangian bounds and swaps rule out sites, then the tree.

With a price u_j from 0 to b_j on each row, no plan leaves out fewer people than the sum of the
prices less what the p best sites collect of them.
"""

import logging
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..covering.bitsets import mask_of
from ..covering.effort import UNIT, Effort
from ..covering.model import Covering
from ..covering.schedule import Decision
from ..selection.choices import Choices
from ..selection.quota import Quota
from ..selection.solution import cutoff, whole
from ..selection.swaps import improve
from ..util.arrays import Bools, Floats
from ..util.control import Control, Stopped

log = logging.getLogger(__name__)

STEPS, MAX_ROUNDS = 100, 40
SWAP_STARTS = 4


@dataclass(frozen=True)
class Cover:
    """Rows by columns; `quota` says which sets of columns are plans."""

    matrix: sparse.csr_array
    weights: Floats
    quota: Quota

    def left_out(self, chosen: Bools) -> float:
        return float(self.weights[self.matrix @ chosen == 0].sum())

    def improved(self, preference: Floats, control: Control) -> Bools:
        matrix = self.matrix
        entries = matrix.indptr.astype(np.int64), matrix.indices.astype(np.uint32)
        choices = Choices(*entries, np.zeros(matrix.nnz), self.weights)
        opening = np.zeros(matrix.shape[1])
        return improve(choices, opening, self.quota, self.quota.best(preference), control)

    def only(self, keep: Bools, prices: Floats) -> tuple["Cover", Floats]:
        """The model on some of the columns, with equal rows and their prices merged."""
        matrix = self.matrix[:, keep]
        matrix.sort_indices()
        seen: dict[bytes, int] = {}
        rows = np.split(matrix.indices, matrix.indptr[1:-1])
        merged = np.array([seen.setdefault(row.tobytes(), len(seen)) for row in rows])
        first = np.unique(merged, return_index=True)[1]
        quota = Quota(self.quota.count, self.quota.existing[keep], self.quota.kept)
        cover = Cover(matrix[first], np.bincount(merged, self.weights).astype(float), quota)
        return cover, np.bincount(merged, prices).astype(float)


def most_covered(cover: Cover, control: Control, *, prove: bool) -> tuple[Bools, float]:
    """The columns chosen, and a bound on the weight that any choice leaves out."""
    width, integral = cover.matrix.shape[1], whole(cover.weights)
    if cover.quota.count in (0, width) or not len(cover.weights):
        best = cover.quota.best(np.zeros(width))
        return best, cover.left_out(best)
    columns, random = np.arange(width), np.random.default_rng(0)
    best = cover.improved(cover.weights @ cover.matrix, control)
    value, bound = cover.left_out(best), 0.0
    prices = np.minimum(cover.weights, np.median(cover.weights) * 100) / 2
    pace = 0.5
    for _ in range(MAX_ROUNDS):
        if bound >= cutoff(value, integral) or not control.remaining or pace < 2e-3:
            break
        prices, usage = _ascend(cover, prices, value, pace)
        control.spend(4 * STEPS * cover.matrix.nnz / UNIT)
        for trial in range(SWAP_STARTS):
            chosen = cover.improved(usage / random.random(len(usage)) ** min(trial, 1), control)
            if cover.left_out(chosen) < value:
                best, value = np.isin(np.arange(width), columns[chosen]), cover.left_out(chosen)
        scores = prices @ cover.matrix
        top = cover.quota.best(scores)
        reached = float(prices.sum() - scores[top].sum())
        if reached - bound < 0.1 * (value - bound):
            pace /= 2
        bound = max(bound, reached)
        keep = top | best[columns]
        keep |= reached + cover.quota.regrets(scores, top) < cutoff(value, integral)
        if keep.mean() < 0.9:
            (cover, prices), columns = cover.only(keep, prices), columns[keep]
    if prove and bound < cutoff(value, integral):
        log.info("People beyond the distance: between %s and %s", f"{bound:,.0f}", f"{value:,.0f}")
        with suppress(Stopped):
            while (other := _better(cover, best[columns], int(value), control)) is not None:
                best, value = np.isin(np.arange(width), columns[other]), cover.left_out(other)
            bound = value
    return best, value if bound >= cutoff(value, integral) else bound


def _ascend(cover: Cover, prices: Floats, target: float, pace: float) -> tuple[Floats, Floats]:
    """Averaged subgradient steps: the best prices met, and how often each column was chosen."""
    by_column = sparse.csr_array(cover.matrix.T)
    scale = np.minimum(cover.weights, np.median(cover.weights) * 100)
    usage, direction = np.zeros(len(cover.quota.existing)), np.zeros(len(prices))
    best, reached = prices, -np.inf
    for _ in range(STEPS):
        scores = by_column @ prices
        top = cover.quota.best(scores)
        bound = prices.sum() - scores[top].sum()
        if bound > reached:
            best, reached = prices, bound
        usage += top
        direction = 0.7 * direction + 0.3 * (1 - by_column[top].sum(axis=0))
        free = np.where(direction > 0, prices < cover.weights, prices > 0)
        norm = float(np.sum(scale * free * direction**2))
        if norm == 0 or bound >= target:
            break
        step = pace * (target - bound) / norm
        prices = np.clip(prices + step * scale * direction, 0, cover.weights)
    return best, usage


def _better(cover: Cover, start: Bools, value: int, control: Control) -> Bools | None:
    """A choice that leaves out less than `value`, if there is one."""
    quota, today = cover.quota, np.flatnonzero(cover.quota.existing)
    stays = sparse.eye_array(len(start), format="csr")[today]  # each that closes is a move
    rows = sparse.vstack([cover.matrix, stays], format="csc")
    by_column = np.split(rows.indices, rows.indptr[1:-1])
    model = Covering(
        np.array([mask_of(np.bincount(own, minlength=rows.shape[0]) > 0) for own in by_column]),
        np.repeat([0, 1], [len(cover.weights), len(today)]),
        np.append(np.minimum(cover.weights, value), np.ones(len(today))).astype(np.int64),
        np.array([value - 1, len(today) - quota.kept]),
        np.ones(len(start), dtype=np.int64),
        quota.count,
    )
    model.asked = 0
    chosen = Decision(model, np.flatnonzero(start), Effort.FULL, control).cover()
    if chosen is None:
        return None
    return quota.best(np.bincount(chosen, minlength=len(start)).astype(float))
