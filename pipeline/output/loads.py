"""Sites that get more people than they hold, in words."""

import numpy as np
from numpy.typing import ArrayLike

from evenreach.solver import Plan
from evenreach.solver.util.arrays import Floats

from .language import ENGLISH, Language
from .trips import SAME

NAMED = 3  # sites or places in one sentence


def capacities(plan: Plan, stated: ArrayLike | None) -> Floats:
    """What each of a plan's sites holds, from what the candidates state; inf for no limit."""
    own = np.full(plan.p, np.inf) if stated is None else np.asarray(stated, float)[plan.indices]
    return np.where(np.isfinite(own), own, plan.details.get("site_capacity") or np.inf)


def overload(labels: list[str], served: Floats, room: Floats, words: Language = ENGLISH) -> str:
    """Which sites get more people than they hold, and how many places are lacking in all."""
    full = np.flatnonzero(served > room + SAME)
    if not len(full):
        return ""
    full = full[np.argsort(room[full] / served[full], kind="stable")]
    shares = [words.percent(served[k] / room[k]) if room[k] else "∞" for k in full]
    loads = [f"{labels[k]} ({share})" for k, share in zip(full, shares, strict=True)]
    text = words.count(
        "{n} site is over its capacity: {sites}.",
        "{n} sites are over their capacity: {sites}.",
        len(full),
        sites=some_of(loads, words),
    )
    if (lacking := served.sum() - room.sum()) >= 0.5:
        text += " " + words.count(
            "{n} place is lacking in all.", "{n} places are lacking in all.", lacking
        )
    return text


def some_of(names: list[str], words: Language) -> str:
    more = [words.count("and {n} more", "and {n} more", len(names) - NAMED)] * (len(names) > NAMED)
    return "; ".join([*names[:NAMED], *more])
