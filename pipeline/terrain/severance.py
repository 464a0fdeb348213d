"""Who is cut off from the rest of the region, by a closure or by water."""

from dataclasses import replace

import numpy as np
import pandas as pd

from evenreach.solver.util.arrays import Bools, Ints

from ..geography.phrases import counted, points_and_people
from ..instance import Finding, Instance, RoadNetwork
from .networks import parts_of

ZONES_NAMED = 5
ISLAND = 0.05  # of the people; land that is apart in every season and holds more is never left out


def with_cut_off(instance: Instance, before: RoadNetwork, leave_out: bool) -> Instance:
    """The instance with the finding "cut-off".

    before: the network with nothing closed. On roads alone, its own islands are not counted.
    leave_out: leave out those who are cut off and reach none of the user's own sites.
    """
    demand, sites, people = instance.demand, instance.candidates, instance.people()
    homes, nodes = demand["node"].to_numpy(), sites["node"].to_numpy()
    part, earlier = parts_of(instance.network), parts_of(before)[homes]
    closed_off = _apart(part[homes], earlier, people)
    apart = closed_off
    if instance.travel.off_road:
        apart = _apart(part[homes], np.zeros_like(homes), people)
    served = np.isin(part[homes], part[nodes])
    small = np.bincount(part[homes], people)[part[homes]] < ISLAND * people.sum()
    lost = leave_out & apart & (closed_off | small)
    lost &= ~np.isin(part[homes], part[np.setdiff1d(nodes, homes)])
    text, count = _text(instance, apart, closed_off, served, lost, part[homes]), people[apart].sum()
    mend = "If a bridge, a ferry or a path does join them, add it to the roads."
    mend += " To plan for the others only, set travel.leave_unreached = true." * (not leave_out)
    setting = "travel.leave_unreached"
    finding = Finding("cut-off", text, int(count), "people", bool(count), setting, mend)
    instance = replace(instance, findings=(*instance.findings, finding))
    if not lost.any():
        return instance
    note = f"Left out, since they are cut off: {points_and_people(lost.sum(), people[lost].sum())}."
    return replace(
        instance,
        demand=demand[~lost].reset_index(drop=True),
        candidates=sites[~np.isin(nodes, homes[lost])].reset_index(drop=True),
        groups={name: group[~lost] for name, group in instance.groups.items()},
        notes=(*instance.notes, note),
    )


def _apart(part: Ints, whole: Ints, people: Ints) -> Bools:
    """Which points are not in the most peopled part of their whole."""
    totals = pd.Series(people).groupby([whole, part]).sum()
    return ~np.isin(part, [main for _, main in totals.groupby(level=0).idxmax()])


def _text(
    instance: Instance, apart: Bools, closed_off: Bools, served: Bools, lost: Bools, part: Ints
) -> str:
    people = instance.people()
    count, text = int(people[apart].sum()), "Nobody is cut off from the rest of the region."
    if count:
        zones = instance.demand[apart & (people > 0)].groupby("zone")["population"].sum()
        zones = zones.sort_values(ascending=False, kind="stable")
        named = "; ".join(f"{n:,} in {zone}" for zone, n in zones[:ZONES_NAMED].items())
        named += f"; and {zones[ZONES_NAMED:].sum():,} elsewhere" * (len(zones) > ZONES_NAMED)
        places = counted(len(np.unique(part[apart & (people > 0)])), "separate place")
        text = (
            f"Cut off from the rest of the region: {counted(count, 'person', 'people')} in {places}"
        )
        text += f" ({named})." if len(instance.zones) > 1 else "."
        if instance.travel.closed and instance.travel.off_road:
            text += f" The closure cuts off {people[closed_off].sum():,}."
        if left := people[lost].sum():
            text += f" The plan leaves out {left:,} of them."
        if stuck := people[apart & ~served & ~lost].sum():
            text += f" No possible site can be reached by {stuck:,} of them."
        elif left < count:
            text += " Each place in the plan needs a site of its own."
    return text
