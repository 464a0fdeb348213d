from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

from evenreach.solver import Options, PlanarDistances, Problem
from evenreach.solver.assignment.transport import transport
from evenreach.solver.capacity.hall import HallCuts
from evenreach.solver.util.control import Control

SITES, SHARE = np.arange(8), 1 / 3
VARIANTS = ["capacity", "least size", "own sizes", "kept", "moves", "budget"]


def posed(seed, variant):
    """Towns of unequal size, so that the sizes decide the radius."""
    rng = np.random.default_rng(seed)
    places = rng.integers(0, 60, (4, 2))[rng.integers(0, 4, 16)] + rng.integers(0, 25, (16, 2))
    distances = PlanarDistances(places, places[SITES], rounding="floor")
    problem = Problem(distances, rng.integers(1, 6, 16) ** 2, 3)
    equal = problem.weights.sum() * SHARE
    changes = {
        "own sizes": {
            "capacities": np.round(rng.uniform(0.9, 1.6, 8) * equal),
            "min_sizes": np.round(rng.choice([0, 0.7, 0.9], 8) * equal),
        },
        "kept": {"required": [2]},
        "moves": {"existing": [0, 1, 2], "max_moves": 1},
        "budget": {"p": None, "opening_costs": rng.integers(2, 5, 8)},
    }
    problem = replace(problem, **changes.get(variant, {}))
    size = {"min_size": int(0.9 * equal)} if variant == "least size" else {}
    size = size or {"site_capacity": int(1.1 * equal)}
    return Options(model="cflp", budget=10 if variant == "budget" else None, **size).conditions(
        problem
    )


def least_radius(conditions):
    """By trying every plan, with demands split."""
    trips, sizes = conditions.problem.distances.matrix().T, conditions.sizes
    plans = [np.array(plan) for count in range(1, 6) for plan in combinations(SITES, count)]
    plans = [plan for plan in plans if conditions.allow(plan)]
    return next(
        limit
        for limit in np.unique(trips)
        for plan in plans
        if transport(
            np.where(trips[plan] <= limit, 0, np.inf),
            sizes.demands, sizes.least[plan], sizes.most[plan], Control(),
        )
    )  # fmt: skip


def refutes(conditions, limit):
    distances = conditions.problem.distances
    return HallCuts(conditions, conditions.sizes, distances, limit, Control()).refutes()


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("seed", range(8))
def test_the_cuts_refute_just_the_radii_that_no_plan_has(seed, variant):
    conditions = posed(seed, variant)
    radius = least_radius(conditions)
    assert not refutes(conditions, radius)
    # Presolve credits a site with the best of unequal sizes and costs, which can lose the proof.
    assert refutes(conditions, radius - 1) or variant in ("own sizes", "budget")
