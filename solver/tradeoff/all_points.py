"""The three exact methods of Gadegaard, Klose and Nielsen for the cost-bottleneck frontier.

Each yields the solutions that it finds, with whether their cost is proven least for their
bottleneck, and raises Stopped if it cannot finish.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from ..assignment.bottleneck import least_radius
from ..assignment.minisum import found, least_cost
from ..assignment.model import Assignment
from ..model.facility import Allocation, Bounded, Facility, cheaper
from ..util import Control, Floats, Stopped

Finds = Iterator[tuple[Allocation, bool]]


def epsilon_constraint(facility: Facility, control: Control) -> Finds:
    """Algorithm 2: find the least cost, forbid its longest trip and any as long, and repeat.

    A solution is efficient once the next one costs more, so each is yielded a step late.
    """
    result = least_cost(facility, control)  # step 1
    last = found(result, facility)
    while result.proven:
        result = least_cost(facility.below(last.bottleneck), control, last.sites)  # steps 2 and 1
        if result.solution is None and result.proven:
            yield last, True
            return
        if result.solution is None or cheaper(last.cost, result.solution.cost):  # step 3
            yield last, cheaper(last.cost, result.bound) or result.proven
        if result.solution is None:
            raise Stopped
        last = result.solution
    yield last, False
    raise Stopped


def lexicographic(facility: Facility, control: Control) -> Finds:
    """Section 4.2: each subproblem also minimises the bottleneck, so no weak point is generated."""
    result = efficient(facility, control)
    found(result, facility)
    while result.solution is not None:
        yield result.solution, result.proven
        result = efficient(facility.below(result.solution.bottleneck), control)
    if not result.proven:
        raise Stopped


def efficient(facility: Facility, control: Control) -> Bounded:
    """The least cost, and at that cost the least bottleneck.

    The paper's branch that forbids the incumbent's longest trips is solved as a problem of its
    own, since HiGHS takes no branching rules.
    """
    result = least_cost(facility, control)
    while result.solution is not None and result.proven:
        best = result.solution
        other = least_cost(facility.below(best.bottleneck), control, best.sites)
        if other.solution is None or cheaper(best.cost, other.solution.cost):
            return result._replace(proven=other.proven or cheaper(best.cost, other.bound))
        result = result._replace(solution=other.solution)
    return result


def two_phase(facility: Facility, control: Control) -> Finds:
    """Section 5.5: weighted sums find the supported points, perpendicular search the others."""
    result = efficient(facility, control)
    cheapest = found(result, facility)
    yield cheapest, result.proven
    radius = least_radius(facility, control)
    result = least_cost(facility.within(radius.limit), control, radius.solution.sites)
    if not (radius.proven and result.proven and result.solution):
        raise Stopped
    if result.solution.bottleneck >= cheapest.bottleneck:
        return
    yield result.solution, True
    points = [cheapest, result.solution]
    for perpendicular in (False, True):
        gaps = list(pairwise(sorted(points, key=lambda point: point.cost)))
        while gaps:
            left, right = gaps.pop()
            middle = _between(facility, left, right, perpendicular, control)
            if middle is not None:
                yield middle, True
                points.append(middle)
                gaps += [(left, middle), (middle, right)]


def _between(
    facility: Facility, left: Allocation, right: Allocation, perpendicular: bool, control: Control
) -> Allocation | None:
    """The efficient point at the best bottleneck by the weights of the line through two.

    HiGHS's verdict on a weighted sum is not exact, so it only says where to look.
    """
    allowed = facility.below(left.bottleneck) if perpendicular else facility
    if not (np.isfinite(allowed.costs) & (allowed.times > right.bottleneck)).any():
        return None
    sizes = facility.sizes
    model = Assignment(allowed, whole_trips=True)
    costs = model.costs
    if perpendicular:
        model.add_rows(1, [(0, np.arange(len(costs)), costs / right.cost)], upper=1 - 1e-6)
    times = model.times / left.bottleneck
    bottleneck = _add_bottleneck(model, times, split=sizes is not None and not sizes.single)
    objective = np.r_[costs, np.zeros(bottleneck + 1 - len(costs))]
    objective[bottleneck] = (right.cost - left.cost) / (1 - right.bottleneck / left.bottleneck)
    values = model.run(objective, control)[1]
    limits = [values[bottleneck] * left.bottleneck * (1 + 1e-6)] if len(values) else []
    for limit in limits + [np.nextafter(left.bottleneck, 0)] * perpendicular:
        if right.bottleneck < limit < left.bottleneck:
            result = efficient(facility.within(limit), control)
            if not result.proven:
                raise Stopped
            if result.solution is not None and cheaper(result.solution.cost, right.cost):
                return result.solution
    control.check()
    return None


def _add_bottleneck(model: Assignment, times: Floats, *, split: bool) -> int:
    """Add ρ, at least the length of every trip in use; a split demand needs a flag per trip (ξ)."""
    each, customers = np.arange(len(model.trips)), len(model.facility.costs)
    used = model.add_variables(len(each), integer=True) if split else model.trips
    (bottleneck,) = model.add_variables(1, integer=False, upper=np.inf)
    if split:
        model.add_rows(len(each), [(each, used, 1), (each, model.trips, -1)], lower=0)
    rows, count = (each, len(each)) if split else (model.rows, customers)
    model.add_rows(count, [(np.arange(count), bottleneck, 1), (rows, used, -times)], lower=0)
    return int(bottleneck)


METHODS = {"epsilon": epsilon_constraint, "lexicographic": lexicographic, "two-phase": two_phase}
