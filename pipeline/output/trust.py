"""Can a plan be trusted? The build's checks of the data, and how few people decide the radius."""

from dataclasses import asdict, dataclass
from typing import Any

from evenreach.solver import Plan
from evenreach.solver.model.exemption import percentile_distance

from ..instance import Finding, Instance
from . import wording

FEW = (0.1, 1)  # percent of the people
NOTABLE_FALL = 0.1  # with the same sites; a plan for the others gains far more, as a rule


@dataclass(frozen=True)
class Trust:
    """findings: the doubtful ones first. data_checked: False for an instance built without checks.

    radius_without: by the percentage of the people left out, the longest trip of the others.
    """

    findings: list[Finding]
    data_checked: bool
    radius_without: dict[str, float]

    @property
    def doubts(self) -> list[Finding]:
        return [finding for finding in self.findings if finding.doubtful]

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    def __str__(self) -> str:
        return "\n".join(f"{finding.text} {finding.mend}" for finding in self.doubts)


def check_trust(instance: Instance, plan: Plan) -> Trust:
    """What may make a plan wrong although it is proven, each with the setting that mends it."""
    people = instance.people(plan.details.get("group"))
    trips, weights = plan.distances[people > 0], people[people > 0].astype(float)
    without = {few: percentile_distance(trips, weights, 100 - few) for few in FEW}
    findings = [*instance.findings, _decided_by_few(plan, without, instance.unit)]
    return Trust(
        sorted(findings, key=lambda finding: not finding.doubtful),
        bool(instance.findings),
        {f"{few:g}": radius for few, radius in without.items()},
    )


def _decided_by_few(plan: Plan, without: dict[float, float], unit: str) -> Finding:
    radius = plan.max_distance
    falls = {few: 1 - rest / radius if radius else 0.0 for few, rest in without.items()}
    deciding = [few for few, fall in falls.items() if fall > NOTABLE_FALL]
    few = deciding[0] if deciding else max(FEW)
    others = "; ".join(
        f"without the farthest {few:g}% of the people, {wording.length(rest, unit)}"
        for few, rest in without.items()
    )
    return Finding(
        topic="decided-by-few",
        text=f"With these sites the longest trip is {wording.length(radius, unit)}; {others}.",
        value=falls[few],
        unit="share",
        doubtful=bool(deciding) and wording.is_strict(plan) and plan.flows is None,
        setting="solve.percentile",
        mend=f"So a few people decide this plan. To plan for the others, set solve.percentile "
        f"(--percentile) to {100 - few:g}.",
    )
