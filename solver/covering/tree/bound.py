"""The Lagrangian bound of a covering model, on which every proof of the tree rests.

For any duals u >= 0 of the rows, a cover costs at least their sum, less the terms of the budgets
and the cuts, plus the negative reduced costs. The bound is worked out here from the duals alone,
so an error in solving the LP can only weaken it.
"""

import numpy as np

from ...util import Bools, Floats
from ..bitsets import MANDATORY
from ..lp.relaxation import Duals
from ..model import CoveringModel

MARGIN = 1e-9  # a bound counts only if it passes its mark by this share of its terms
NOTED_MARGIN = 2e-5  # a certificate rounds the duals


def lagrangian_bound(
    model: CoveringModel, scales: Floats, dual: Duals, closed: Bools
) -> tuple[float, Bools]:
    """The bound, and the columns that reduced-cost fixing leaves.

    The model learns whether it is infeasible, and which of its soft rows must be covered.
    """
    duals, scores, sides, cuts = dual
    rates, soft = np.append(1, sides) / scales, np.flatnonzero(model.kind >= 0)
    soft_reduced_costs = rates[1 + model.kind[soft]] * model.weight[soft] - duals[soft]
    reduced_costs = np.where(closed, np.inf, rates[0] * model.costs - scores)
    excused = np.sum(rates[1:] * model.budgets) + cuts.duals.sum()
    negative = np.minimum(np.append(reduced_costs, soft_reduced_costs), 0)
    bound = duals.sum() - excused + negative.sum()
    margin = MARGIN if model.steps is None else NOTED_MARGIN
    gap = model.allowance / scales[0] + margin * (1 + duals.sum() + excused) - bound
    model.feasible = not gap < 0  # also where the duals are not numbers
    fixed = (reduced_costs > gap) & ~closed
    if model.steps is None:
        model.kind[soft[soft_reduced_costs > gap]] = MANDATORY
    elif gap < 0 or fixed.any():
        step = {"rows": model.rows[duals > 0], "prices": duals[duals > 0]}
        step |= {"triples": model.rows[cuts.rows], "rebates": cuts.duals}
        model.steps.append(step if gap < 0 else step | {"close": model.columns[fixed]})
    return bound, ~(fixed | closed)
