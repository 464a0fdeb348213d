"""Columns that hold a group's share of the people, and not its count."""

import numpy as np

from evenreach.solver import InputError
from evenreach.solver.util.arrays import Floats

from .tables.meanings import says


def whole_of_share(label: str, largest: float, name: str) -> tuple[float, str, bool]:
    """The value that stands for everyone, 100 or 1; a note on that; and whether it is in doubt."""
    if largest > 100:
        raise InputError(
            f"{name} calls {label!r} a share, but it reaches {largest:g}. Correct it, or rename "
            "it if it counts people."
        )
    whole = 100 if largest > 1 or says(label, "percent(?:age)?|per cent|pct|prozent") else 1
    kind, doubtful = "percentage" if whole > 1 else "fraction", whole > 1 >= largest
    note = f"{label!r} in {name} is read as a {kind} of the people."
    return whole, note + " None exceeds 1%." * doubtful, doubtful


def looks_like_shares(group: Floats, everyone: Floats) -> bool:
    """A count of some of the people grows with the people, and a share does not."""
    known = (group > 0) & (everyone > 0)
    group, everyone = group[known], everyone[known]
    if len(group) < 4 or group.max() > 100 or everyone.max() <= 100 or not np.ptp(everyone):
        return False
    if group.max() <= 1:
        return bool((group < 1).any())
    return bool(np.ptp(group) and np.corrcoef(group, everyone)[0, 1] < 0)
