"""A plan's doubts for those who decide: short, with no settings, and in their language."""

from evenreach.solver import Plan

from ..instance import Finding, Instance
from .annex import NO_ANNEX, Annex
from .language import ENGLISH, Language
from .trust import OF_THE_PLAN, check_trust


def list_doubts(
    instance: Instance, plan: Plan, *, annex: Annex = NO_ANNEX, words: Language = ENGLISH
) -> list[str]:
    """A sentence or two for each doubtful finding of `check_trust`, in its order."""
    return [plainly(found, words) for found in check_trust(instance, plan, annex, words).doubts]


def verdict(plan: Plan, doubts: int, words: Language = ENGLISH) -> str:
    """What is proven, never without a word of the doubts."""
    if "builds" in plan.details:
        said = words.say("The sites were chosen for all cases together.")
    elif plan.objective == "evaluate":
        said = words.say("The sites are as given.")
    elif plan.status == "optimal":
        said = words.say("Proven the best plan for its aim, on the data as given.")
    else:
        said = words.say("The best plan found for its aim; a better one may exist.")
    caution = words.count("{n} doubt remains.", "{n} doubts remain.", doubts)
    return f"{said} {caution}" if doubts else said


def plainly(finding: Finding, words: Language = ENGLISH) -> str:
    """A finding by its topic and its value. One of an unknown topic keeps its English text."""
    value = finding.value
    match finding.topic:
        case "people-moved":
            return words.count(
                "{n} person lives where the map shows no home or road, so that trip is longer "
                "than shown.",
                "{n} people live where the map shows no home or road, so their trips are longer "
                "than shown.",
                value,
            )
        case "far-from-road":
            return words.count(
                "{n} person is counted far from any road, and may decide the longest trip.",
                "{n} people are counted far from any road, and may decide the longest trip.",
                value,
            )
        case "roads-left-out":
            return words.say(
                "{length} of roads are cut off on the map, so trips near them may be wrong.",
                length=words.length(value * 1000, "m"),
            )
        case "buildings-mapped":
            return words.say(
                "The map is incomplete: it lacks many buildings, so people may not live where "
                "they are shown."
            )
        case "coarse-grid":
            return words.say(
                "People are spread evenly over squares of {length}, so some are shown where "
                "nobody lives.",
                length=words.length(round(value * 1000, -1), "m"),
            )
        case "on-barrier":
            return words.count(
                "{n} person is counted in water or on impassable ground, and starts from the "
                "nearest place that is passable.",
                "{n} people are counted in water or on impassable ground, and start from the "
                "nearest place that is passable.",
                value,
            )
        case "in-closed-area":
            return words.count(
                "{n} person lives in or behind a closed area, and is assumed to get out of it.",
                "{n} people live in or behind a closed area, and are assumed to get out of it.",
                value,
            )
        case "cut-off" if "leaves out" in finding.text:
            return words.count(
                "{n} person is cut off from the main part of the region, and is left out.",
                "{n} people are cut off from the main part of the region; the plan leaves out "
                "some or all of them.",
                value,
            )
        case "cut-off":
            return words.count(
                "{n} person is cut off from the main part of the region.",
                "{n} people are cut off from the main part of the region.",
                value,
            )
        case "unreached" | "no-journey":
            return words.count(
                "{n} person can reach no site, and is left out.",
                "{n} people can reach no site, and are left out.",
                value,
            )
        case "far-from-homes":
            return words.count(
                "{n} person is counted far from any mapped home, and may draw a site there.",
                "{n} people are counted far from any mapped home, and may draw sites there.",
                value,
            )
        case "heights-missing":
            return words.say(
                "Heights are missing for {share} of the ground, which is taken as flat.",
                share=words.percent(value),
            )
        case "site-figures":
            return words.say(
                "The figures of {share} of the sites could not be used, or look wrong.",
                share=words.percent(value),
            )
        case "sites-unlimited":
            return words.say(
                "{share} of the sites state no capacity, so they may be sent any number of people.",
                share=words.percent(value),
            )
        case "site-capacity":
            return words.say(
                "All sites together have room for only {share} of the people.",
                share=words.percent(value),
            )
        case "population-figures":
            return words.say(
                "The population file may have been misread. As read, it gives {people}.",
                people=words.people(value),
            )
        case "group-figures":
            return words.say(
                "The figures of a group look wrong. As read, they give {people}.",
                people=words.people(value),
            )
        case "journeys-unit":
            return words.say(
                "The unit of the table of trips is uncertain, so all trips may be wrong."
            )
        case "journeys-impossible":
            return words.say(
                "{share} of the trips in the table are impossible, and were left out.",
                share=words.percent(value),
            )
        case "journeys-missing":
            return words.say(
                "The table of trips lacks {share} of the pairs of home and site.",
                share=words.percent(value),
            )
        case "sites-unreached":
            return words.say(
                "No trip in the table reaches {share} of the sites, so they serve nobody.",
                share=words.percent(value),
            )
    if finding.topic in OF_THE_PLAN or words is ENGLISH:
        return finding.text
    return words.say("A further doubt, in English: {text}", text=finding.text)
