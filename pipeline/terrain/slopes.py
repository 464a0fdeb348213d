"""Slopes on the roads, for walking and cycling, in each direction."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from evenreach.solver.util.arrays import Floats, Ints

from ..osm import ragged
from ..roads.modes import FERRY
from ..roads.segments import Segments
from ..roads.snapping import Snaps, split
from .heights import spanned
from .paces import DRIVE, WALK, on_slope

# Both are choices. Over less than two cells of a 30 m raster its noise would pass for hills, and
# a road that seems steeper than any path lies beside a cliff.
STRIDE = 60  # metres of road over which a slope is measured
STEEPEST = 0.6


@dataclass(frozen=True, eq=False)
class Sloped:
    """flat: the share of the roads' length that has no height."""

    roads: Segments
    flat: float


def with_slopes(
    roads: Segments, height_at: Callable[[Floats], Floats], modes: Mapping[str, int], usual: int
) -> Sloped:
    """The roads, cut where their slope changes, with the times that it gives.

    modes: how each class of road is travelled; usual: how the others are.
    """
    roads, stride = _in_strides(roads)
    first = np.flatnonzero(np.diff(stride, prepend=-1))
    last = np.append(first[1:], len(stride)) - 1
    heights = _of_nodes(roads, height_at(roads.xy))
    rise = heights[roads.heads[last]] - heights[roads.tails[first]]
    slopes = (rise / np.maximum(np.bincount(stride, roads.lengths), 1))[stride]

    mode = np.where(roads.open, usual, WALK)
    for highway, own in (*modes.items(), (FERRY, DRIVE), ("steps", DRIVE)):  # these two stay as set
        mode[roads.highway == highway] = own
    felt = (mode != DRIVE) & (roads.lengths > 0)
    flat = roads.lengths[felt & np.isnan(slopes)].sum() / max(roads.lengths[felt].sum(), 1)
    slopes = np.clip(np.nan_to_num(slopes[felt]), -STEEPEST, STEEPEST)

    def timed(seconds: Floats, slopes: Floats) -> Floats:
        seconds, lengths = seconds.copy(), roads.lengths[felt]
        seconds[felt] = on_slope(seconds[felt] / lengths, mode[felt], slopes) * lengths
        return seconds

    there, back = timed(roads.seconds, slopes), timed(roads.back_seconds, -slopes)
    return Sloped(replace(roads, seconds=there, back_seconds=back), float(flat))


def _in_strides(roads: Segments) -> tuple[Segments, Ints]:
    """Cut each road into equal strides. Also returns the stride of each piece."""
    starts = np.ones(len(roads), bool)
    starts[1:] = (roads.tails[1:] != roads.heads[:-1]) | (roads.aloft[1:] != roads.aloft[:-1])
    starts[1:] |= (roads.highway[1:] != roads.highway[:-1]) | (roads.name[1:] != roads.name[:-1])
    road = np.cumsum(starts) - 1
    whole = np.bincount(road, roads.lengths)
    strides = np.maximum(whole // STRIDE, 1)
    strides[roads.aloft[starts]] = 1
    # From here on, places along the roads are counted in strides.
    spans = roads.lengths * (strides / np.maximum(whole, 1e-9))[road]
    begins = np.cumsum(spans) - spans
    begins -= begins[starts][road]
    before = np.floor(begins + 1e-6)
    cuts = np.maximum(np.ceil(begins + spans - 1e-6) - before - 1, 0).astype(np.int64)
    segment = ragged.owners(cuts)
    fraction = (before[segment] + 1 + ragged.ranks(cuts) - begins[segment]) / spans[segment]
    pieces, _ = split(roads, Snaps(segment, fraction, np.zeros(len(segment))))
    before = np.minimum(before, strides[road] - 1) + (np.cumsum(strides) - strides)[road]
    return pieces, np.repeat(before.astype(np.int64), cuts + 1) + ragged.ranks(cuts + 1)


def _of_nodes(roads: Segments, ground: Floats) -> Floats:
    """Bridges and tunnels run straight between the places where they meet a road on the ground."""
    aloft = roads.select(roads.aloft)
    inner = ~roads.touched(~roads.aloft) & (roads.degrees(roads.aloft) > 1)
    return spanned(np.where(inner, np.nan, ground), aloft.tails, aloft.heads, aloft.lengths)
