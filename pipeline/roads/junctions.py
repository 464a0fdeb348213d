"""Find where drivers wait: at junctions and at traffic signals."""

from dataclasses import replace

import numpy as np

from evenreach.solver.util.arrays import Bools, Ints

from .chains import Chains
from .modes import FERRY
from .segments import Segments, Wait
from .speeds import FAST_ROADS, MAIN_ROADS

CROSSING = 30  # metres; signals and junctions this near by road are one crossing (a choice)
# Whether driveways and field tracks are drawn depends on the mapper, and nobody slows for them.
_MINOR = ("service", "track", FERRY)
_EXPRESSWAYS = ("motorway", "trunk", "primary", "secondary")


def with_waits(roads: Segments, motor: Bools, signals: Ints, facing: Ints) -> Segments:
    """Mark the ends of segments at which a driver waits. A main road passes side streets freely.

    motor: which segments are motorways or their like. signals: the nodes that have one.
    facing: for each, 1 or -1 if it stops only those who go along the way or against it, else 0.
    """
    streets = roads.open & ~np.isin(roads.highway, _MINOR)
    expressway = motor.copy()
    expressway[motor] = np.isin(roads.highway[motor], _EXPRESSWAYS)
    junction = (roads.degrees(streets) > 2) & roads.touched(streets & ~motor)
    junction &= ~roads.touched(expressway & roads.open)
    at_node = np.where(junction, Wait.JUNCTION, Wait.NONE).astype(np.int8)
    inner, sided = np.zeros(len(roads), bool), np.zeros(len(roads.xy), np.int8)
    if len(signals):
        sided[signals] = np.where(roads.touched(roads.oneway & roads.open)[signals], 0, facing)
        signal = np.zeros(len(roads.xy), bool)
        signal[signals] = True
        crossing, inner = _crossings(roads, streets, junction, signal, sided != 0)
        at_node[crossing], sided[crossing] = Wait.SIGNAL, 0

    main = streets & np.isin(roads.highway, FAST_ROADS + MAIN_ROADS)
    right_of_way = (at_node == Wait.JUNCTION) & (roads.degrees(main) == 2)

    def waits(nodes: Ints, side: int) -> Ints:
        found = np.where(sided[nodes] == side, Wait.SIGNAL_AHEAD, at_node[nodes])
        held = roads.open & ~inner & ~(main & right_of_way[nodes])
        return np.where(held, found, Wait.NONE).astype(np.int8)

    return replace(roads, tail_wait=waits(roads.tails, -1), head_wait=waits(roads.heads, 1))


def _crossings(
    roads: Segments, streets: Bools, junction: Bools, signal: Bools, one_sided: Bools
) -> tuple[Bools, Bools]:
    """The nodes of the crossings with signals, and the segments that lie within one.

    Mappers put a signal on each node where carriageways meet, or at each stop line before them.
    A signal that faces one way, with no other crossing near, is left to itself.
    """
    short = np.flatnonzero(streets & (roads.lengths <= CROSSING))
    chains = Chains.of(roads.select(short), junction | signal)
    lengths = chains.totals(roads.lengths[short], roads.lengths[short])
    tails, heads = chains.tails[chains.first], chains.heads[chains.last]
    named = junction | signal
    near = (lengths <= CROSSING) & named[tails] & named[heads]
    links = near & (signal[tails] | signal[heads]) & ~(one_sided[tails] & one_sided[heads])
    crossing = signal & (junction | ~one_sided)
    crossing[tails[links]] = crossing[heads[links]] = True
    inner = np.zeros(len(roads), bool)
    within = near & crossing[tails] & crossing[heads]
    inner[short[chains.order]] = within[np.cumsum(chains.starts) - 1]
    return crossing, inner
