import numpy as np
import pytest

from evenreach.solver.selection.choices import from_matrix
from evenreach.solver.selection.quota import Quota
from evenreach.solver.selection.swaps import improve
from evenreach.solver.util.control import Control
from tests.solver.median.enumeration import random_costs, total


@pytest.mark.parametrize("seed", range(40))
def test_no_allowed_swap_improves_the_result(seed):
    costs, opening, rng = random_costs(seed)
    truncation = 2 * costs[np.isfinite(costs)].max()
    quota = Quota(2 + seed % 4, rng.permutation(12) < 4, seed % 3)
    start = quota.best(rng.random(12))
    is_open = improve(from_matrix(costs, truncation, Control()), opening, quota, start, Control())

    costs, sites = np.minimum(costs, truncation), {*np.flatnonzero(is_open)}
    assert len(sites) == quota.count and quota.existing[is_open].sum() >= quota.kept
    for leaving in sites:
        for entering in np.flatnonzero(~is_open):
            other = sites - {leaving} | {entering}
            if quota.existing[list(other)].sum() >= quota.kept:
                assert total(costs, other, opening) >= total(costs, sites, opening) * (1 - 1e-9)
