"""Optima by trying every plan, and instances whose relaxation leaves a gap."""

from itertools import combinations

import numpy as np

from evenreach.solver.util.control import Control
from tests.solver.small import allowed


def total(costs, sites, opening=None):
    sites = list(sites)
    return costs[:, sites].min(axis=1).sum() + (0 if opening is None else opening[sites].sum())


def least_total(problem):
    """The p-median's optimum; inf if no plan reaches everyone."""
    people = problem.weights[problem.customers, None]
    costs = problem.distances.rows(problem.customers) * people
    plans = combinations(range(costs.shape[1]), problem.p)
    return min(total(costs, sites) for sites in plans if allowed(problem, sites))


def random_costs(seed, customers=40, sites=12):
    """Costs with no geometry: whole or fractional, some forbidden, with or without charges."""
    rng = np.random.default_rng(seed)
    costs = rng.random((customers, sites)) * rng.choice([4, 100, 1e6])
    opening = rng.random(sites) * costs.max() * rng.choice([0, 0.5, 2])
    if seed % 2:
        costs, opening = np.floor(costs), np.floor(opening)
    costs[rng.random(costs.shape) < rng.choice([0, 0, 0.2, 0.55])] = np.inf
    return costs, opening, rng


class Countdown(Control):
    """A Control whose time runs out after it has been asked so many times."""

    def __init__(self, asks):
        self.asks, self.plans = [asks], []
        super().__init__(on_plan=self.plans.append)

    @property
    def remaining(self):
        self.asks[0] -= 1
        return 1e6 if self.asks[0] >= 0 else 0.0
