"""What a method finds, and the plan that is made of it by evaluation on all demand points."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np

from ..errors import InfeasibleError
from ..util import Floats, Ints, plain
from . import measures
from .problem import Problem


class Flows(NamedTuple):
    """Who goes where when capacities keep people from their nearest site: an entry per trip."""

    points: Ints
    sites: Ints
    shares: Floats

    def lengths(self, problem: Problem) -> Floats:
        used, positions = np.unique(self.sites, return_inverse=True)
        return problem.distances.columns(used)[positions, self.points]


@dataclass(frozen=True)
class Outcome:
    """A method's answer. `details` joins the plan's JSON, so it holds plain finite values."""

    sites: Ints
    proven: bool
    lower_bound: float | None
    proven_down_to: float | None = None
    cost: float | None = None
    flows: Flows | None = None
    stopped: str | None = None
    details: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, eq=False, kw_only=True)
class Plan:
    """Open sites, how far people travel to them, and what is proven.

    sites, indices: the open sites' ids, and their candidate indices.
    assignment, distances: per demand point, its site's index and the distance to it. A point
        without people that reaches no site has -1 and inf. Of a split demand, the longest trip.
    flows: every trip, where capacities decide who goes where.
    status: `optimal` only where that is proven.
    lower_bound: of the radius for the minimax objectives, else of the objective.
    proven_down_to: no plan is better in any class at or beyond this distance.
    stopped: `time-limit`, `interrupt`, `levels` or another limit, if one cut the solve short.
    details: what the method adds, such as re-aggregation's iterations.
    """

    objective: str
    method: str
    sites: tuple[str, ...]
    indices: Ints = field(repr=False)
    assignment: Ints = field(repr=False)
    distances: Floats = field(repr=False)
    flows: Flows | None = field(repr=False)
    population: float
    max_distance: float
    mean_distance: float
    total_distance: float
    rms_distance: float
    gini: float
    mean_difference: float
    status: Literal["optimal", "feasible"]
    lower_bound: float | None
    proven_down_to: float | None
    cost: float | None
    stopped: str | None
    seconds: float
    details: Mapping[str, Any] = field(repr=False)

    @property
    def p(self) -> int:
        return len(self.sites)

    def to_dict(self) -> dict[str, Any]:
        """The plan as the command line prints it with --json."""
        names = [
            "objective", "method", "p", "status", "population", "max_distance", "mean_distance",
            "total_distance", "rms_distance", "gini", "mean_difference", "lower_bound", "stopped",
            "seconds",
        ]  # fmt: skip
        if "lexminimax" in self.objective:
            names.append("proven_down_to")
        if self.cost is not None:
            names.append("cost")
        fields = {name: getattr(self, name) for name in names}
        return {"sites": list(self.sites), **fields, **self.details}

    def __str__(self) -> str:
        lines = [
            f"{self.objective} by {self.method}: {self.status}, {self.seconds:.1f} s"
            + (f" (stopped: {self.stopped})" if self.stopped else ""),
            f"  sites ({self.p}): {', '.join(self.sites)}",
        ]
        figures = {
            "people": self.population,
            "farthest": self.max_distance,
            "mean": self.mean_distance,
            "total": self.total_distance,
            "cost": self.cost,
            "lower bound": self.lower_bound,
            "proven down to": self.proven_down_to,
        }
        lines += [f"  {k}: {round(v, 2):,.12g}" for k, v in figures.items() if v is not None]
        return "\n".join([*lines, f"  Gini: {self.gini:.3f}"])


def make_plan(
    problem: Problem, outcome: Outcome, *, objective: str = "evaluate", method: str = "given",
    seconds: float = 0,
) -> Plan:  # fmt: skip
    """Evaluate a method's sites on all demand points."""
    sites = np.unique(np.asarray(outcome.sites, dtype=np.int64))
    distances, assignment = problem.distances.nearest(sites)
    _require_served(problem, distances)
    trips, people = distances[problem.customers], problem.weights[problem.customers]
    if outcome.flows is not None:
        points, targets, shares = outcome.flows
        trips = outcome.flows.lengths(problem)
        people = problem.weights[points] * shares
        longest_last = np.argsort(trips, kind="stable")
        distances[points[longest_last]] = trips[longest_last]
        assignment[points[longest_last]] = targets[longest_last]
        trips, people = trips[people > 0], people[people > 0]
    population, total = plain(problem.weights.sum()), float(np.sum(trips * people))
    difference = float(measures.mean_difference(trips, people))
    return Plan(
        objective=objective,
        method=method,
        sites=tuple(problem.site_ids[site] for site in sites),
        indices=sites,
        assignment=assignment,
        distances=distances,
        flows=outcome.flows,
        population=population,
        max_distance=float(trips.max()),
        mean_distance=total / population,
        total_distance=total,
        rms_distance=float(np.sqrt(np.average(np.square(trips), weights=people))),
        gini=difference * population / (2 * total) if total else 0.0,
        mean_difference=difference,
        status="optimal" if outcome.proven else "feasible",
        lower_bound=outcome.lower_bound,
        proven_down_to=outcome.proven_down_to,
        cost=outcome.cost,
        stopped=outcome.stopped,
        seconds=seconds,
        details=outcome.details,
    )


def _require_served(problem: Problem, distances: Floats) -> None:
    stranded = problem.customers[np.isinf(distances[problem.customers])]
    if len(stranded):
        raise InfeasibleError(
            f"{problem.weights[stranded].sum():,.12g} people at {len(stranded):,} demand points, "
            f"such as {problem.point_ids[stranded[0]]!r}, reach none of the sites. "
            "Add a site on each island that has people."
        )
