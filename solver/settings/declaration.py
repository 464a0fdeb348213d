"""The settings of a solve. Each is a field of `Options`, a flag and a key under [solve]."""

from collections.abc import Sequence
from dataclasses import dataclass

from .setting import declared_in, setting

AIMS = {
    "lexminimax": "Fair: the worst-off travel least, then the next",
    "balanced": "Balanced: the least average, with a longest trip near the fair plan's",
    "median": "Efficient: the least travel in all",
    "cover": "Within reach: the most people within a set trip, or the fewest sites for it",
    "center": "Farthest only: the shortest longest trip",
    "cost": "Cheapest: the least cost of opening and of travel",
    "kolm-pollak": "Kolm-Pollak: the least average in which long trips weigh more",
    "partial-lexminimax": "Partly fair: the longest trips first, then a weighted sum",
    "scaled-median": "Scaled median: the least sum of a power of the trips",
    "least-squares": "Least squares: the least sum of squared trips",
    "gini": "Gini: the most equal trips, relative to their average",
    "mean-difference": "Mean difference: the most equal trips",
}
OBJECTIVES = tuple(AIMS)
LEXICOGRAPHIC = "lexminimax balanced partial-lexminimax"
MINIMAX = "lexminimax/exact center"
REAGGREGATION = "reagg-v1 reagg-v2"
BUDGETED = f"{MINIMAX} balanced median/exact cost/exact cover"
SIZED = f"{BUDGETED} olex partial-lexminimax"


# fmt: off
@dataclass(frozen=True, kw_only=True)
class Declaration:
    objective: str = setting(
        str, "What makes a plan best.", "lexminimax", choices=OBJECTIVES,
        aliases={"fair": "lexminimax", "efficient": "median"}, common=True,
        label="Aim", meanings=AIMS)
    method: str = setting(
        str, "How the plan is found.", "exact",
        choices=("exact", "alex", "olex", "reagg-v1", "reagg-v2", "pmbbdual"))
    resolution: float | None = setting(
        float, "The width of a distance class; by default 100 m or 10 s in a built region, else 1.",
        above=0, distance=True, routes=f"{LEXICOGRAPHIC} center", label="Compare trips in steps of")
    breaks: Sequence[float] = setting(
        float, "In place of resolution: the upper ends of your own classes.",
        least=0, listed=True, distance=True, routes=f"{LEXICOGRAPHIC} center",
        label="Or in these steps")
    levels: int | None = setting(
        int, "Stop once so many occupied classes are proven; for partial-lexminimax, its k.",
        least=1, routes=LEXICOGRAPHIC, label="Steps to prove")
    time_limit: float | None = setting(
        float, "Stop after so many seconds, with the best plan so far.", above=0, common=True,
        label="Time limit in seconds")
    epsilon: float = setting(
        float, "Re-aggregation splits the aggregates this near to a site (ε).", 0.0,
        least=0, distance=True, routes=REAGGREGATION)
    split: int = setting(
        int, "The most parts that re-aggregation splits an aggregate into (λ).", 4,
        least=2, routes=REAGGREGATION)
    initial_share: float | None = setting(
        float, "The share of the points that re-aggregation keeps at first; by default a tenth, "
        "and 700 points at most.", above=0, most=1, routes=REAGGREGATION)
    max_share: float = setting(
        float, "Re-aggregation stops when its aggregates outgrow this share of the points.", 1.0,
        above=0, most=1, routes=REAGGREGATION)
    max_iterations: int | None = setting(
        int, "Re-aggregation stops after so many iterations.", least=1, routes=REAGGREGATION)
    model: str | None = setting(
        str, "uflp sets capacities aside, cflp may split a point's people, and sscflp may not. "
        "With capacities the default is sscflp, but cflp for the objective cost.",
        choices=("uflp", "cflp", "sscflp"),
        label="Capacities", meanings={
            "uflp": "Set them aside", "cflp": "Keep to them; neighbours may be split",
            "sscflp": "Keep to them; neighbours stay together"})
    within: float | None = setting(
        float, "For cover, the distance that counts as covered; for median, the longest trip.",
        least=0, distance=True, routes="median/exact cover", common=True, label="Within")
    power: float = setting(
        float, "For scaled-median and partial-lexminimax: the power of a distance.", 2.0,
        least=1, most=10, routes="scaled-median partial-lexminimax")
    exchange: str = setting(
        str, "For pmbbdual: which admissible exchange it takes.", "best",
        choices=("first", "best"), routes="pmbbdual")
    start: Sequence[str] = setting(str, "The sites of a plan to start from.", listed=True,
        label="Sites to start from")
    work_limit: float | None = setting(
        float, "Stop after so much work, at the same place in every run; a unit is about a second.",
        above=0)
    budget: float | None = setting(
        float, "In place of p: the most that the sites' opening costs add up to.",
        least=0, routes=BUDGETED, condition=True, label="Budget for opening")
    percentile: float | None = setting(
        float, "Be fair to this share of the people, in percent; for cover, the share to cover.",
        above=0, most=100, percent=True, routes=f"{MINIMAX} cover", condition=True, common=True,
        label="Share of the people")
    backup: int = setting(
        int, "2 judges each trip by the second nearest site.", 1,
        least=1, most=2, routes=MINIMAX, condition=True, label="Sites that each person needs")
    site_capacity: float | None = setting(
        float, "The most people of a site that states no capacity.",
        above=0, routes=SIZED, condition=True, common=True, label="Most people per site")
    min_size: float | None = setting(
        float, "The fewest people that an open site may serve, unless it states its own.",
        least=0, routes=SIZED, condition=True, label="Fewest people per site")
    assign: str = setting(
        str, "Under capacities, whether people are directed to a site or go to the nearest.",
        "directed", choices=("directed", "nearest"), routes=SIZED, condition=True,
        label="People go", meanings={
            "directed": "Where there is room", "nearest": "To the nearest site"})
    aversion: float = setting(
        float, "For kolm-pollak: how much inequality weighs; its paper writes -1 for 1.", 1.0,
        least=-10, most=10, routes="kolm-pollak", label="Weight of inequality")
    slack: float = setting(
        float, "For balanced: by how many percent the longest trip may exceed the fair plan's.",
        10.0, least=0, percent=True, routes="balanced", condition=True, common=True,
        label="Longest trip may grow by")
    minimise: str | None = setting(
        str, "For cover without p: find the fewest sites, or the cheapest. By default it is the "
        "cheapest where there are opening costs.",
        choices=("sites", "cost"), routes="cover", condition=True, label="Least of")
# fmt: on


OPTIONS = declared_in(Declaration)
