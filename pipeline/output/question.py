"""The question that a plan answers, in a resident's words and language."""

from typing import TYPE_CHECKING

from evenreach.solver import Plan

from . import wording
from .annex import NO_ANNEX, Annex
from .language import ENGLISH, Language

if TYPE_CHECKING:
    from ..instance import Direction, Instance


def state_question(
    instance: "Instance",
    plan: Plan | None = None,
    *,
    direction: "Direction" = "to-facility",
    annex: Annex = NO_ANNEX,
    words: Language = ENGLISH,
) -> str:
    """How people travel; and for a plan, whom it counts, its capacities and the sites it keeps."""
    sentences = _travel(instance, direction, words)
    if plan:
        if builds := plan.details.get("builds"):
            common = words.say("One plan serves several cases: {names}.", names=", ".join(builds))
            sentences[:0] = [common, words.say("This is the case {name}.", name=instance.name)]
        sentences += _aim(plan, instance.unit, words) + _sizes(instance, plan, words)
        if plan.objective != "evaluate" or builds:
            sentences += _kept(instance, annex, words)
        if annex.today and wording.keeps_sizes(plan):
            sentences.append(words.say("Today's figures take no account of capacities."))
    return " ".join(sentences)


def measure(instance: "Instance", direction: "Direction", words: Language = ENGLISH) -> str:
    """What the trips measure, such as "Walking time to the site"."""
    travel, name = instance.travel, words.say("Distance")
    if instance.unit == "s":
        names = {
            "drive": words.say("Driving time"),
            "walk": words.say("Walking time"),
            "cycle": words.say("Cycling time"),
        }
        known = instance.matrix is None and not travel.off_road
        name = names.get(travel.mode * known) or words.say("Travel time")
    if direction == "to-facility":
        return words.say("{measure} to the site", measure=name)
    return words.say("{measure} from the site", measure=name)


def plan_name(plan: Plan, words: Language = ENGLISH) -> str:
    """Such as "Fair plan". Objectives that have no plain name are told by what they seek."""
    if plan.objective == "cover":
        return words.say("Coverage plan")
    if "builds" in plan.details:
        return words.say("Common plan")
    if share := wording.percentile(plan):
        return words.say("Plan for {share}", share=words.local(f"{share:g}%"))
    names = {
        "lexminimax": words.say("Fair plan"),
        "balanced": words.say("Balanced plan"),
        "median": words.say("Efficient plan"),
        "center": words.say("Plan for the farthest"),
        "cost": words.say("Cheapest plan"),
        "evaluate": words.say("Proposed plan"),
    }
    return names.get(plan.objective) or words.say("Plan for even trips")


def _travel(instance: "Instance", direction: "Direction", words: Language) -> list[str]:
    travel = instance.travel
    if instance.matrix is not None:
        parts = [words.say("Trips are taken from the planner's own table")]
    elif travel.off_road:
        modes = {
            "drive": words.say("People cross open country, and go by car where there is a road"),
            "cycle": words.say("People cross open country, and cycle where there is a road"),
            "walk": words.say("Trips are on foot, along roads and across open country"),
        }
        parts = [modes.get(travel.mode) or words.say("Trips follow the planner's map of speeds")]
    else:
        modes = {
            "drive": words.say("Trips are by car"),
            "walk": words.say("Trips are on foot"),
            "cycle": words.say("Trips are by bicycle"),
        }
        parts = [modes.get(travel.mode) or words.say("Trips are by a mode that was not recorded")]
        parts.append(words.say("along the roads"))
        times = {"calibrated": words.say("with times fitted to observed trips")}
        if travel.mode == "drive":
            times["free-flow"] = words.say("with no traffic")
            times["typical"] = words.say("with typical delays")
        times["own"] = words.say("at the planner's own speeds")
        parts += [times[travel.times]] if travel.times in times else []
    parts += [words.say("allowing for slopes")] * travel.slopes
    parts += [words.say("with some ways closed")] * travel.closed
    if (hour := travel.hour) is not None:
        parts.append(
            words.say("starting between {hour}:00 and {next}:00", hour=hour, next=hour + 1)
        )
    said = [", ".join(parts) + "."]
    if travel.trip_seconds:
        fixed = words.length(travel.trip_seconds, "s")
        said.append(words.say("Each includes a fixed {time}.", time=fixed))
    return said + [words.say("They start at the site.")] * (direction == "from-facility")


def _aim(plan: Plan, unit: str, words: Language) -> list[str]:
    details, share, said = plan.details, wording.percentile(plan), []
    if group := details.get("group"):
        said.append(words.say("Only the group “{group}” is counted.", group=group))
    if details.get("within") is not None:
        within = words.length(details["within"], unit)
        if plan.objective == "cover" and share:
            whom = words.local(f"{share:g}%")
            said.append(
                words.say("The aim is {share} of people within {trip}.", share=whom, trip=within)
            )
        elif plan.objective == "cover":
            said.append(words.say("The aim is a site within {trip}.", trip=within))
        elif plan.objective == "balanced":
            slack = words.local(f"{details['slack']:g}%")
            said.append(
                words.say(
                    "No trip may exceed {trip}, which is {share} over the fair plan's longest.",
                    trip=within,
                    share=slack,
                )
            )
        else:
            said.append(words.say("No trip may exceed {trip}.", trip=within))
    if share and plan.objective != "cover":
        rest = words.local(f"{100 - share:.6g}%")
        said.append(words.say("The farthest {share} of people have no say in it.", share=rest))
    if wording.has_backup(plan):
        said.append(words.say("The plan is judged by the second nearest site."))
    if barred := details.get("ruled_out"):
        said.append(
            words.count(
                "{n} possible site is ruled out.", "{n} possible sites are ruled out.", barred
            )
        )
    if details.get("budget") is not None:
        said.append(words.say("The budget is {sum}.", sum=words.length(details["budget"], "")))
    return said


def _sizes(instance: "Instance", plan: Plan, words: Language) -> list[str]:
    details, stated = plan.details, instance.candidates.columns
    if not wording.keeps_sizes(plan):
        if "capacity" in stated or details.get("site_capacity"):
            return [words.say("Everyone uses the nearest site, whatever its capacity.")]
        return [words.say("Everyone uses the nearest site, with no limit of capacity.")]
    said = []
    if "capacity" in stated:
        said.append(words.say("Each site keeps to its capacity."))
    if most := details.get("site_capacity"):
        said.append(
            words.count(
                "The standard capacity is {n} person.", "The standard capacity is {n} people.", most
            )
        )
    if least := details.get("min_size"):
        said.append(
            words.count(
                "A site must serve at least {n} person.",
                "A site must serve at least {n} people.",
                least,
            )
        )
    elif "min_size" in stated:
        said.append(words.say("Each site keeps to its least size."))
    if details.get("assignment") == "nearest":
        return [*said, words.say("Everyone uses the nearest site.")]
    return [*said, words.say("People may be sent past their nearest site.")]


def _kept(instance: "Instance", annex: Annex, words: Language) -> list[str]:
    candidates, said = instance.candidates, []
    today = {*candidates["id"][candidates["existing"].to_numpy(bool)]}
    if annex.kept and {*annex.kept} == today:
        return [words.count("Today's site is kept.", "Today's {n} sites are kept.", len(today))]
    if annex.kept:
        said.append(words.count("{n} site is kept.", "{n} sites are kept.", len(annex.kept)))
    if annex.moves is not None:
        said.append(
            words.say("At most {number} of today's sites may close.", number=annex.moves)
            if annex.moves
            else words.say("None of today's sites may close.")
        )
    if today and not said:
        said.append(words.say("None of today's sites has to be kept."))
    return said
