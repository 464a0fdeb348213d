"""What every room needs and no model decides: limits, threads, kernels, whole numbers, HiGHS."""

from .arrays import Bools, Floats, Ints, Length, indices
from .control import Control, Stopped
from .kernels import kernel
from .threads import each
from .whole import plain, whole_numbers

__all__ = [
    "Bools", "Control", "Floats", "Ints", "Length", "Stopped", "each", "indices", "kernel", "plain",
    "whole_numbers",
]  # fmt: skip
