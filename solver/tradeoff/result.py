"""The result of `frontier`."""

from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass
from numbers import Real
from typing import Any

from ..errors import InputError
from ..model.facility import cheaper

Map = Callable[[Callable[[float], Any], list[float]], Iterable[Any]]


@dataclass(frozen=True)
class FrontierPoint:
    """A plan on the frontier.

    cost: opening plus service costs; for the p-median, the people's total distance.
    bottleneck: the longest trip.
    proven: no plan is as good in both and better in one.
    """

    cost: float
    bottleneck: float
    mean_distance: float
    sites: tuple[str, ...]
    proven: bool


@dataclass(frozen=True, kw_only=True)
class Frontier:
    """What a shorter longest trip costs: plans by rising cost and falling bottleneck.

    complete: the points are all the non-dominated ones.
    stopped: `time-limit`, `work-limit` or `interrupt`, if one cut the work short; `precision` if
        a proof could not be confirmed.
    """

    model: str
    method: str
    p: int | None
    points: tuple[FrontierPoint, ...]
    complete: bool
    stopped: str | None
    seconds: float

    def centdian(self, weight: float) -> FrontierPoint:
        """The point with the least weight * cost + (1 - weight) * bottleneck (λ is `weight`).

        On a complete frontier it is the optimal centdian.
        """
        if not (isinstance(weight, Real) and 0 <= weight <= 1):
            raise InputError(f"The centdian weight is {weight!r}; use a number from 0 to 1.")
        return min(self.points, key=lambda at: weight * at.cost + (1 - weight) * at.bottleneck)

    def to_dict(self) -> dict[str, Any]:
        """The frontier as the command line prints it with --json."""
        points = [{**asdict(point), "sites": list(point.sites)} for point in self.points]
        return {**asdict(self), "points": points}

    def __str__(self) -> str:
        count = len(self.points)
        lines = [
            f"frontier of {self.model} by {self.method}: {count} point{'s' * (count != 1)}, "
            f"{'complete' if self.complete else 'not complete'}, {self.seconds:.1f} s"
            + (f" (stopped: {self.stopped})" if self.stopped else ""),
            f"  {'cost':>16}  {'bottleneck':>12}  {'mean':>12}  proven  sites",
        ]
        for at in self.points:
            figures = (f"{round(v, 2):,.14g}" for v in (at.cost, at.bottleneck, at.mean_distance))
            row = "  {:>16}  {:>12}  {:>12}".format(*figures)
            lines.append(f"{row}  {'yes' if at.proven else 'no':<6}  {', '.join(at.sites)}")
        return "\n".join(lines)


def non_dominated(points: Iterable[FrontierPoint]) -> tuple[FrontierPoint, ...]:
    """By rising cost. Of equal points a proven one is kept."""
    kept: list[FrontierPoint] = []
    for point in sorted(points, key=lambda at: (at.bottleneck, not at.proven, at.cost)):
        if kept and not cheaper(point.cost, kept[-1].cost):
            continue
        if kept and point.bottleneck == kept[-1].bottleneck:
            kept.pop()
        kept.append(point)
    return tuple(reversed(kept))
