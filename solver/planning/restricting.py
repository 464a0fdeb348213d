"""A problem in which some candidates may not open."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InfeasibleError
from ..model import Plan
from ..model.problem import PER_SITE, Problem, kept_among
from ..util import Ints


@dataclass(frozen=True, eq=False)
class Restricted:
    """`allowed` holds the whole problem's index of each candidate that is left."""

    problem: Problem
    allowed: Ints

    def lifted(self, plan: Plan) -> Plan:
        """A plan of the restricted problem, as one of the whole."""
        return replace(
            plan,
            indices=self.allowed[plan.indices],
            assignment=np.where(plan.assignment < 0, -1, self.allowed[plan.assignment]),
            flows=plan.flows and plan.flows._replace(sites=self.allowed[plan.flows.sites]),
        )


def without(problem: Problem, closed: ArrayLike) -> Restricted:
    """The problem without some candidates. Closing one of today's sites counts as a move."""
    n, m = problem.distances.shape
    allowed = np.setdiff1d(np.arange(m), closed)
    kept = np.isin(allowed, problem.existing).sum()
    if np.isin(problem.required, closed).any() or kept < problem.min_kept:
        raise InfeasibleError("A site that must stay open is ruled out. Allow it, or let it close.")
    if len(allowed) < (problem.p or 1):
        raise InfeasibleError(f"Only {len(allowed)} candidates are left. Rule out fewer.")
    fields = kept_among(problem, allowed) | {"site_ids": [problem.site_ids[k] for k in allowed]}
    for name in (*PER_SITE, "service_costs"):
        if (values := getattr(problem, name)) is not None:
            fields[name] = values[..., allowed]
    distances = problem.distances.subset(np.arange(n), allowed)
    return Restricted(replace(problem, distances=distances, **fields), allowed)
