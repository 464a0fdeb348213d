"""The former names, until their last user has moved."""

from .constants import UNIT
from .emphasis import Emphasis, Undecided

__all__ = ["UNIT", "Effort", "Undecided"]


class Effort:
    QUICK, RELAXED, BOUNDED, FULL, PROVING = Emphasis
