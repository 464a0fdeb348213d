"""The settings of a solve. Each is a flag of `evenreach solve` and a key under [solve]."""

from typing import NamedTuple


class Setting(NamedTuple):
    """`listed` marks a setting whose single value is a list."""

    kind: type
    description: str
    listed: bool = False


DIRECTIONS = ("to-facility", "from-facility")
EVERYONE = "everyone"  # as a group

# What is asked for.
QUESTION = {
    "p": Setting(int, "The number of sites, with those that are kept."),
    "keep": Setting(str, "Sites that must stay open, by id or name; they count toward p.", True),
    "add": Setting(int, "In place of p: keep today's sites and add so many."),
    "move": Setting(int, "At most so many of today's sites may close; p defaults to their number."),
    "direction": Setting(
        str, "to-facility (default: people travel) or from-facility (an ambulance does)."
    ),
    "group": Setting(str, "Plan for one group of the population, such as children."),
}

# How it is solved: the fields of the solver's Options.
OPTIONS = {
    "objective": Setting(
        str,
        "lexminimax (default), center, median, cost, cover, kolm-pollak, partial-lexminimax, "
        "scaled-median, least-squares, gini or mean-difference.",
    ),
    "method": Setting(str, "exact (default), alex, olex, reagg-v1, reagg-v2 or pmbbdual."),
    "resolution": Setting(
        float, "The width of a distance class; default 100 m or 10 s for a built region, else 1."
    ),
    "breaks": Setting(float, "In place of resolution: the upper ends of your own classes.", True),
    "levels": Setting(
        int, "Stop once so many occupied classes are proven; for partial-lexminimax, its k."
    ),
    "time_limit": Setting(float, "Stop after so many seconds, with the best plan so far."),
    "epsilon": Setting(float, "Re-aggregation splits the aggregates this near to a site (ε)."),
    "split": Setting(int, "The most parts that re-aggregation splits an aggregate into (λ)."),
    "initial_share": Setting(float, "The share of the points that re-aggregation keeps at first."),
    "max_share": Setting(
        float, "Re-aggregation stops when its aggregates outgrow this share of the points."
    ),
    "max_iterations": Setting(int, "Re-aggregation stops after so many iterations."),
    "model": Setting(str, "uflp, cflp or sscflp; default cflp where there are capacities."),
    "within": Setting(
        float, "For cover, the distance that counts as covered; for median, the longest trip."
    ),
    "power": Setting(float, "For scaled-median and partial-lexminimax: the power of a distance."),
    "exchange": Setting(str, "For pmbbdual: take the first or the best (default) exchange."),
    "start": Setting(str, "The sites of a plan to start from, by id or name.", True),
    "work_limit": Setting(
        float, "Stop after so much work, at the same place in every run; a unit is about a second."
    ),
    "percentile": Setting(
        float, "Be fair to this share of the people, in percent; for cover, the share to cover."
    ),
    "backup": Setting(int, "2 judges each trip by the second nearest site."),
    "budget": Setting(float, "In place of p: the most that the sites' opening costs add up to."),
    "site_capacity": Setting(float, "The most people of a site that states no capacity."),
    "min_size": Setting(float, "The fewest people that an open site may serve."),
    "assign": Setting(
        str, "Under capacities, people are directed (default) or go to the nearest site."
    ),
    "aversion": Setting(float, "For kolm-pollak: how much inequality weighs; default 1."),
    "slack": Setting(float, "For balanced: the percent by which the longest trip may grow."),
    "minimise": Setting(str, "For a standard: sites, or cost (the default where there are costs)."),
}

# The options that change the question. They name a plan's files, and are never ignored.
CONDITIONS = ("budget", "percentile", "backup", "site_capacity", "min_size", "assign")

# What comes with the plan.
BESIDES = {
    "alternatives": Setting(int, "Also find so many good plans that differ in where they build."),
    "apart": Setting(
        float, "An alternative builds farther than this from some site; default: the average trip."
    ),
    "certificate": Setting(bool, "Also write the proof of the longest trip, for `verify`."),
}

SETTINGS = QUESTION | OPTIONS | BESIDES
