"""The linear relaxation of the p-median, by a primal-dual iteration without an LP solver.

Give each customer a dual u_j, no more than its truncation. A site scores Σ max(0, u_j - c_ij) less
its opening cost, and no plan costs less than the duals' sum less the best plan's score. That
Lagrangian bound holds for any duals; the iteration only has to find good ones. It alternates
proximal steps on the duals and on the sites' shares y_i (Chambolle and Pock's scheme). A share
moves in proportion to its size, so thousands of idle neighbours do not slow it down.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..selection.choices import Choices
from ..selection.quota import Quota
from ..util import Bools, Floats, kernel

ROUNDS = 20  # between two looks at the bound
# Choices of step size. They decide how fast the bound rises, never whether it holds.
DUAL_STEP = 0.03  # as a share of the spread of a customer's costs
SHARE_STEP, LEAST_SHARE_STEP = 0.6, 0.05
STEPS_PER_GAP, LEAST_SCALE = 15, 0.003  # see PrimalDual.focus


@dataclass
class PrimalDual:
    """Duals and their step sizes per customer, and shares per site."""

    duals: Floats
    steps: Floats
    shares: Floats
    share_step: float = SHARE_STEP
    scale: float = 1.0

    def focus(self, gap: float) -> None:
        """Near the optimum, duals have little way to go; small steps let shares move faster."""
        self.scale = min(1.0, max(LEAST_SCALE, STEPS_PER_GAP * gap / self.steps.sum()))

    def part(self, customers: Bools, sites: Bools) -> "PrimalDual":
        duals, steps = self.duals[customers], self.steps[customers]
        return replace(self, duals=duals, steps=steps, shares=self.shares[sites])


def first_iterate(choices: Choices, opening: Floats, quota: Quota) -> PrimalDual:
    """Equal shares, and the duals at which those shares just serve each customer."""
    start, sites = choices.start, len(quota.existing)
    rank = -(-sites // quota.count)

    def cost_at(rank: int) -> Floats:
        return choices.cost[np.minimum(start[:-1] + rank, start[1:] - 1)]

    spread = cost_at(2 * rank) - cost_at(0) + np.ptp(opening) * quota.count / (len(start) - 1)
    typical = spread.mean() or 1.0
    steps = DUAL_STEP * np.where(spread > 0, spread, 0.1 * typical)
    return PrimalDual(cost_at(rank - 1), steps, np.full(sites, quota.count / sites))


def advance(
    choices: Choices, opening: Floats, quota: Quota, iterate: PrimalDual
) -> tuple[Floats, int]:
    """Move the iterate on. Returns the sites' scores at its new duals, and the work done."""
    point = iterate.duals, iterate.scale * iterate.steps, iterate.shares
    scores, work, swinging = _advance(choices, opening, quota, point, iterate.share_step)
    step = iterate.share_step * (0.7 if swinging else 1.02)
    iterate.share_step = min(SHARE_STEP, max(LEAST_SHARE_STEP, step))
    return scores, work


@kernel
def _advance(
    choices: Choices, opening: Floats, quota: Quota, point: tuple[Floats, ...], share_step: float
) -> tuple[Floats, int, bool]:
    """The last result says whether the shares swing to and fro, as too long a step makes them."""
    start, site, cost, truncation = choices
    (count, existing, kept), (duals, steps, shares) = quota, point
    sites, work = len(shares), 0
    score, before, load = np.zeros(sites), np.zeros(sites), np.zeros(sites)
    pace, target, everyone, new = np.empty(sites), np.empty(sites), existing | ~existing, ~existing
    for j in range(len(duals)):
        duals[j] = min(duals[j], truncation[j])
        for entry in range(start[j], start[j + 1]):
            load[site[entry]] += steps[j]
            if cost[entry] > duals[j]:
                break
            score[site[entry]] += duals[j] - cost[entry]
    old, move, along, length = shares.copy(), np.zeros(sites), 0.0, 0.0
    least_load = 0.2 * steps.sum() / count
    floor = count / sites
    for _ in range(ROUNDS):
        for i in range(sites):
            before[i], score[i] = score[i], 0.0
        for j in range(len(duals)):
            # The dual rises until the shares that it reaches, and the pull of its old value,
            # balance one unit of demand.
            first, last = np.uint64(start[j]), np.uint64(start[j + 1])
            dual, step, end = duals[j] + steps[j], steps[j], first
            while end < last and cost[end] < dual:
                dual = max(dual - step * shares[site[end]], cost[end])
                end += np.uint64(1)
            dual = duals[j] = min(dual, truncation[j])
            for near in range(first, end):
                score[site[near]] += dual - cost[near]
            work += np.int64(end - first) + 4  # type: ignore[assignment]
        for i in range(sites):
            pace[i] = share_step * (shares[i] + floor) / max(load[i], least_load)
            target[i] = shares[i] + pace[i] * (2 * score[i] - before[i] - opening[i])
        if _project(target, pace, everyone, count, existing, shares) < kept:
            _project(target, pace, existing, kept, existing, shares)
            _project(target, pace, new, count - kept, existing, shares)
        along, length = 0.5 * along, 0.5 * length
        for i in range(sites):
            along += (shares[i] - old[i]) * move[i]
            move[i], old[i] = shares[i] - old[i], shares[i]
            length += move[i] * move[i]
    for i in range(sites):
        score[i] -= opening[i]
    return score, work + 8 * sites * ROUNDS, along < -0.3 * length - 1e-9


@kernel
def _project(
    target: Floats, pace: Floats, group: Bools, total: int, existing: Bools, out: Floats
) -> float:
    """Set a group's shares to target - level * pace, within 0 and 1, so that they sum to total.

    Returns the existing sites' part of the sum.
    """
    low, high, excess, slope = np.inf, -np.inf, -float(total), 1e-300
    for i in range(len(out)):
        if group[i]:
            low, high = min(low, (target[i] - 1) / pace[i]), max(high, target[i] / pace[i])
            inside = 0 < out[i] < 1
            excess += target[i] if inside else out[i]
            slope += pace[i] * inside
    level, held = excess / slope, 0.0
    for _ in range(60):
        if not low < level < high:
            level = (low + high) / 2
        excess, slope, held = -float(total), 1e-300, 0.0
        for i in range(len(out)):
            if group[i]:
                out[i] = min(1.0, max(0.0, target[i] - level * pace[i]))
                excess += out[i]
                slope += pace[i] * (0 < out[i] < 1)
                held += out[i] * existing[i]
        if abs(excess) < 1e-9:
            break
        low, high = (level, high) if excess > 0 else (low, level)
        level += excess / slope
    return held
