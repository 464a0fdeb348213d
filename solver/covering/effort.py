"""How far to go for an answer. All limits are on work, so that runs repeat."""

from enum import IntEnum

UNIT = 5e8  # operations in a unit of work


class Effort(IntEnum):
    QUICK = 0  # a few swaps and the relaxation
    RELAXED = 1  # also a patient swap search and a few branches
    BOUNDED = 2  # also a small tree
    FULL = 3
    PROVING = 4  # for a bound: it never favours the swaps, and pauses on time


class Undecided(Exception):
    """The allowed effort found neither a cover nor a proof that there is none."""
