"""How far a search goes for an answer. All limits are on work, so that runs repeat."""

from enum import IntEnum


class Emphasis(IntEnum):
    LP = -1  # only the root's LP, with the rows that its solution violates
    ROOT = 0  # a short local search and the root's LP
    HEURISTIC = 1  # also a longer local search and a few nodes
    TRUNCATED = 2  # also a small tree
    OPTIMALITY = 3  # until it is decided
    BEST_BOUND = 4  # likewise, but it never favours the heuristics, and pauses on time


class Undecided(Exception):
    """The work allowed found neither a cover nor a proof that there is none."""
