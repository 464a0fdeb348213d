"""Whole people, with each remainder carried to a neighbour."""

import geopandas as gpd
import numpy as np

from evenreach.solver.util.arrays import Floats, Ints

# Lattices give exact halves, which the last bit would decide; no simple fraction ties with this.
HALF = 0.5 + 1e-4 * np.pi


def whole_people(people: Floats, points: Floats) -> Ints:
    """Round the running sum along a Hilbert curve through the points.

    Every stretch of the curve, so every valley, keeps its total to within one person. Rounding
    each point, or by largest remainders, would empty the thinly settled places.
    """
    low = points.min(axis=0)
    square = (*low, *(low + np.ptp(points, axis=0).max() + 1))
    position = gpd.GeoSeries.from_xy(*points.T).hilbert_distance(square).to_numpy()
    order = np.argsort(position, kind="stable")
    running = np.floor(np.cumsum(people[order]) + HALF).astype(np.int64)
    whole = np.empty(len(people), dtype=np.int64)
    whole[order] = np.diff(running, prepend=0)
    return whole


def whole_group(group: Floats, everyone: Floats, whole: Ints, points: Floats) -> Ints:
    """Round a group. If it is a part of everyone, no point gets more of it than it has people."""
    if (group > everyone + 1e-6).any():
        return whole_people(group, points)
    kept = np.minimum(group * whole / np.maximum(everyone, 1e-9), whole)
    if (lack := group.sum() - kept.sum()) <= 0:
        return whole_people(kept * group.sum() / max(kept.sum(), 1e-9), points)
    room = whole - kept
    for spare in (np.minimum(room, kept), room):  # first where the group lives already
        if spare.sum() >= lack:
            break
    return whole_people(kept + spare * min(1, lack / max(spare.sum(), 1e-9)), points)
