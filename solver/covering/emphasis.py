"""How far a search goes for an answer. All limits are on work, so that runs repeat."""

from collections.abc import Callable
from enum import IntEnum

from ..util import Ints

Batch = tuple[Ints | None, float]  # a cover, if some work has met one, and its operations
Task = Callable[[float], Batch]  # does about so many operations


class Emphasis(IntEnum):
    ROOT = 0  # a short local search and the root's LP
    HEURISTIC = 1  # also the heuristics that the LP guides, and a few nodes
    TRUNCATED = 2  # also a small tree
    OPTIMALITY = 3  # until it is decided
    BEST_BOUND = 4  # likewise, but it never favours the heuristics, and pauses on time


class Undecided(Exception):
    """The work allowed found neither a cover nor a proof that there is none."""
