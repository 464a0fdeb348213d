"""Can a plan be trusted? The build's checks of the data, and the checks of the plan itself."""

from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from evenreach.solver import Plan
from evenreach.solver.model.measures import percentile_distance
from evenreach.solver.util.arrays import Bools, Floats

from ..instance import Finding, Instance
from . import wording
from .annex import MOST, NO_ANNEX, Annex
from .labels import place_names, site_labels
from .language import ENGLISH, Language
from .loads import NAMED, capacities, overload, some_of
from .memory import remembered
from .trips import people_served

FEW = (0.1, 1)  # percent of the people
NOTABLE_FALL = 0.1  # with the same sites; a plan for the others gains far more, as a rule
# A site serves next to nobody below both a share of the average site's people, and a share of
# everyone that is held between two counts. These are a choice, tried on six real regions.
IDLE_OF_AVERAGE, IDLE_OF_ALL, IDLE_PEOPLE = 0.1, 0.01, (50, 500)
OF_THE_PLAN = ("decided-by-few", "nowhere-nearer", "idle-site", "over-capacity")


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


def check_trust(
    instance: Instance, plan: Plan, annex: Annex = NO_ANNEX, words: Language = ENGLISH
) -> Trust:
    """What may make a plan wrong although it is proven, each with the setting that mends it.

    words: the language of the plan's own doubts.
    """
    people = instance.people(plan.details.get("group"))
    trips, weights = plan.distances[people > 0], people[people > 0].astype(float)
    without = {few: percentile_distance(trips, weights, 100 - few) for few in FEW}
    served = people_served(plan, people)
    findings = [
        _decided_by_few(instance, plan, annex, without, words),
        *_nowhere_nearer(instance, plan, words),
        *_over_capacity(instance, plan, served, words),
        *_idle_sites(instance, plan, annex, served, words),
        *(_as_it_bears(finding, instance, plan) for finding in instance.findings),
    ]
    return Trust(
        sorted(findings, key=lambda finding: not finding.doubtful),
        bool(instance.findings),
        {f"{few:g}": radius for few, radius in without.items()},
    )


def _as_it_bears(finding: Finding, instance: Instance, plan: Plan) -> Finding:
    """Candidates without a capacity cast no doubt on a plan that does not rely on them."""
    if finding.topic != "sites-unlimited":
        return finding
    limited = np.isfinite(capacities(plan, instance.candidates.get("capacity"))).all()
    return replace(finding, doubtful=False) if limited else finding


def _decided_by_few(
    instance: Instance, plan: Plan, annex: Annex, without: dict[float, float], words: Language
) -> Finding:
    """A balanced plan inherits the doubt with its limit, unless that limit changes nothing."""
    unit, radius = instance.unit, plan.max_distance
    lenient, efficient = annex.choices.get("fair-99"), annex.choices.get("efficient")
    bound = wording.is_strict(plan)
    if plan.objective == "balanced":
        bound = not (efficient and efficient.sites == plan.sites)
        radius = min(radius, plan.details.get("fair_distance", radius))
    falls = {few: 1 - rest / radius if radius else 0.0 for few, rest in without.items()}
    deciding = [few for few, fall in falls.items() if fall > NOTABLE_FALL]
    few = deciding[0] if deciding else max(FEW)
    doubtful = bound and plan.flows is None and bool(deciding or lenient)
    others = "; ".join(
        f"without the farthest {few:g}% of the people, {wording.length(rest, unit)}"
        for few, rest in without.items()
    )
    text = f"With these sites the longest trip is {wording.length(plan.max_distance, unit)}; "
    text += f"{others}."
    mend = f"To plan for the others, set solve.percentile (--percentile) to {100 - few:g}."
    if doubtful:
        # Those who have drawn a site toward them stand out only in the plan that leaves them.
        plans = [plan, *annex.choices.values()]
        text = _the_few(instance, plans, (1 - NOTABLE_FALL) * radius, words)
    if doubtful and lenient:
        text += " " + words.say(
            "The plan for {share} brings {share} of people within {trip}.",
            share=words.percent(MOST / 100),
            trip=words.length(lenient.details["percentile_distance"], unit),
        )
    fall = 1 - without[few] / plan.max_distance if plan.max_distance else 0.0
    return Finding("decided-by-few", text, fall, "share", doubtful, "solve.percentile", mend)


def _the_few(instance: Instance, plans: list[Plan], beyond: float, words: Language) -> str:
    """The fewest people without whom one of these plans would keep every trip within a limit."""
    people = instance.people(plans[0].details.get("group"))
    plan = min(plans[::-1], key=lambda plan: people[plan.distances >= beyond].sum())
    far = np.flatnonzero((people > 0) & (plan.distances >= beyond))
    rest = plan.distances[(people > 0) & (plan.distances < beyond)].max(initial=0)
    count = int(people[far].sum())
    who = words.count(
        "Just {n} person decides this plan", "Just {n} people decide this plan", count
    )
    if len(far) == 1:
        spot = words.say("in one lone building or cluster of buildings")
        who += ", " + (spot if instance.population_is_estimate else words.say("at one remote spot"))
    places = [*dict.fromkeys(place_names(instance, far[np.argsort(-plan.distances[far])]))]
    whole = instance.zones["name"].tolist() * (len(instance.zones) == 1)  # names no place in it
    if len(places) <= NAMED and not {*places} & {*whole}:
        who += f" ({', '.join(places)})"
    trip = words.length(rest, instance.unit)
    return f"{who}. " + words.say("For everyone else, {trip} would be enough.", trip=trip)


def _nowhere_nearer(instance: Instance, plan: Plan, words: Language) -> list[Finding]:
    """Where a rule, and not the planner's own list, keeps all sites far from the worst-off."""
    if not wording.is_strict(plan) or instance.matrix is not None:
        return []
    people = instance.people(plan.details.get("group"))
    point = int(np.where(people > 0, plan.distances, -1).argmax())
    allowed = _may_be_built_on(instance)
    if allowed[point] or not allowed.any():
        return []
    from .routes import least_trip  # most plans need not wait for scipy's graphs to load

    trip = float(plan.distances[point])
    least = least_trip(instance, point, int(plan.assignment[point]), trip)
    if least <= (1 - NOTABLE_FALL) * trip:
        return []
    text = words.say(
        "No site may be built much nearer to the people with the longest trip, so more sites "
        "would hardly shorten it."
    )
    mend = "If one could stand there, change sites.buildable or sites.excluded."
    return [Finding("nowhere-nearer", text, least / trip, "share", True, "sites.buildable", mend)]


@remembered
def _may_be_built_on(instance: Instance) -> Bools:
    """Which demand points are candidates for a new site."""
    free = set(instance.candidates.query("~existing")["id"].tolist())
    return np.array([point in free for point in instance.demand["id"].tolist()])


def _idle_sites(
    instance: Instance, plan: Plan, annex: Annex, served: Floats, words: Language
) -> list[Finding]:
    """Sites that had to stay are no fault of the plan, and a backup serves as the second site."""
    few = np.clip(IDLE_OF_ALL * plan.population, *IDLE_PEOPLE)
    least = min(few, IDLE_OF_AVERAGE * plan.population / plan.p)
    idle = np.flatnonzero((served < least) & ~np.isin(plan.sites, list(annex.kept)))
    if not len(idle) or wording.has_backup(plan):
        return []
    idle = idle[np.argsort(served[idle], kind="stable")]
    labels = site_labels(instance, plan.indices, words)
    listed = some_of([f"{labels[k]} ({words.people(served[k])})" for k in idle], words)
    text = words.count(
        "{n} site serves next to nobody: {sites}.",
        "{n} sites serve next to nobody: {sites}.",
        len(idle),
        sites=listed,
    )
    mend = "To have every site serve more, set solve.min_size (--min-size)."
    if plan.objective == "evaluate":
        mend = "See what the others would do alone."
    return [Finding("idle-site", text, served[idle[0]], "people", True, "solve.min_size", mend)]


def _over_capacity(
    instance: Instance, plan: Plan, served: Floats, words: Language
) -> list[Finding]:
    room = capacities(plan, instance.candidates.get("capacity"))
    if wording.keeps_sizes(plan) or not (served > room).any():
        return []
    text = overload(site_labels(instance, plan.indices, words), served, room, words)
    excess = float(np.nansum(np.maximum(served - room, 0)))
    mend = "Raise sites' capacities, or let `solve` keep to them."
    return [Finding("over-capacity", text, excess, "people", True, "solve.model", mend)] * bool(
        text
    )
