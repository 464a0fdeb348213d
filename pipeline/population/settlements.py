"""Find the settlements that the population shows and the map reaches only by a path."""

from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import shapely
from pyproj import CRS
from scipy.spatial import KDTree
from shapely.geometry.base import BaseGeometry

from evenreach.solver.util.arrays import Floats

from ..config.population import PopulationSection
from .sources import open_sources
from .tiles import regions

SETTLEMENT = 10  # people in one cell of the source, if that is a hectare or more
APART = 500  # metres from every demand point, and at most from a path
CORNER = 0.75  # of a cell's side; a little more than from its middle to its corner


def unmapped_settlements(
    points: Floats,
    paths: Floats,
    boundary: BaseGeometry,
    crs: str,
    files: Sequence[Path],
    section: PopulationSection,
) -> Floats:
    """A place for each: the middle of a fine cell, or where a path comes nearest to it."""
    to_point, to_path = KDTree(points, balanced_tree=False), KDTree(paths, balanced_tree=False)
    found = [np.empty((0, 2))]
    shapely.prepare(boundary)
    with ExitStack() as stack:
        sources = open_sources(list(files), section, boundary, CRS.from_user_input(crs), stack)
        for region in regions(boundary):
            for patch in (patch for source in sources for patch in source.cut(region)):
                xy, people, side = patch.lumps(np.inf)
                xy, side = xy[people >= SETTLEMENT], side[people >= SETTLEMENT]
                reach = np.maximum(APART, CORNER * side)
                distance, nearest = to_path.query(xy)
                stranded = (to_point.query(xy)[0] > reach) & (distance <= reach)
                places = np.where((side < APART)[:, None], xy, paths[nearest])
                found.append(places[stranded & shapely.intersects_xy(boundary, xy)])
    return np.concatenate(found)
