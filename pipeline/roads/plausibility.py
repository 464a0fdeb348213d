"""Check the journeys of a planner's table against the straight lines between their ends.

The limits are choices, set wide so that no real journey is refused.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from evenreach.solver import InputError
from evenreach.solver.util.arrays import Bools, Floats, Ints

from ..instance import Finding
from ..reading.units import FACTORS, TIMES

SLACK = 500  # metres by which a router may move a journey's ends, beyond their way to a road
FASTEST = 300 / 3.6  # m/s along the straight line, of any one journey
# The straight line over the journey, for a table's median: in m/s, and in metres per metre.
USUAL = {True: (1 / 3.6, 110 / 3.6), False: (1 / 4, 1.25)}
IMPOSSIBLE = {True: FASTEST, False: 2}
LONGEST = {True: 7 * 24 * 3600, False: 1e7}  # seconds and metres; more stands for "no way"
UNRELATED, ENOUGH = 0.3, 30  # each site's rank correlation with the straight line; journeys


@dataclass(frozen=True, eq=False)
class Trips:
    """Journeys as the file gives them. homes, sites: their ends, as rows of the instance's layers.

    straight: metres between the ends. off_road: metres from the home to a road.
    """

    name: str
    values: Floats
    homes: Ints
    sites: Ints
    straight: Floats
    off_road: Floats


def settle_unit(trips: Trips, unit: str, *, stated: bool) -> tuple[str, list[Finding]]:
    """The unit in which the journeys are plausible. One that is `stated` is never replaced."""
    timed = unit in TIMES
    if np.isnan(ratio := _pace(trips)):
        return unit, []
    some, (low, high) = _telling(trips), USUAL[timed]
    values, straight = trips.values[some], trips.straight[some]
    kin = [other for other in FACTORS if (other in TIMES) == timed]
    fitting = [other for other in kin if low <= ratio / FACTORS[other] <= high]
    pace, mend = ratio / FACTORS[unit], "Set travel.matrix_unit to the right unit."
    how = (
        f"cover the straight line at {pace * 3.6:,.3g} km/h"
        if timed
        else f"are {1 / pace:,.3g} times the straight line"
    )
    text = f"Read as {unit}, the journeys of {trips.name} typically {how}."
    if unit in fitting:
        both = pd.DataFrame({"value": values, "straight": straight})
        ranks = both.groupby(trips.sites[some]).rank(pct=True)
        if len(values) < ENOUGH or not ranks.corr().iloc[0, 1] < UNRELATED:
            return unit, []
        text = (
            f"The journeys of {trips.name} do not grow with the straight line between their ends."
        )
        mend = "Check that the ends are in the order, or have the ids, that --points gave them."
    elif pace > high and fitting and not stated:
        unit = fitting[0]
        text += f" So they are read as {unit}."
    elif stated and pace > IMPOSSIBLE[timed]:
        hint = f" They would be plausible as {fitting[0]}." if fitting else ""
        raise InputError(f"{text} That is impossible.{hint} {mend}")
    return unit, [Finding("journeys-unit", text, 1, "share", True, "travel.matrix_unit", mend)]


def _telling(trips: Trips) -> Bools:
    return np.isfinite(trips.values) & (trips.values > 0) & (trips.straight > SLACK)


def _pace(trips: Trips) -> float:
    """The median metres of straight line in one of the file's units."""
    some = _telling(trips)
    return float(np.median(trips.straight[some] / trips.values[some])) if some.any() else np.nan


def impossible(trips: Trips, unit: str) -> Bools:
    """The journeys that stand for a router's failure: far too short, or a mark for "no way"."""
    values, factor, timed = trips.values, FACTORS[unit], unit in TIMES
    given = np.isfinite(values)
    rounding = 0.5 * (values[given] % 1 == 0).all()
    reach = (values + rounding) * factor * (FASTEST if timed else 1.01)
    span = trips.straight - trips.off_road - SLACK
    wrong = span > reach
    if _pace(trips) / factor > IMPOSSIBLE[timed]:
        wrong &= values == 0  # the others are no lengths or times, as `settle_unit` has said
    for ends in (trips.sites, trips.homes):  # an end that the router failed to place has only 0
        all_zero = np.bincount(ends, given & (values > 0)) == 0
        far = np.bincount(ends, given & (span > 0)) > 0
        wrong |= (all_zero & far & (np.bincount(ends, given) > 1))[ends]
    top = values.max(initial=0, where=given)
    is_mark = top >= 999 and set(f"{top:.12g}") == {"9"}
    if is_mark and top > 2 * values.max(initial=0, where=values < top) > 0:
        wrong |= values == top
    return given & (wrong | (values * factor > LONGEST[timed]))
