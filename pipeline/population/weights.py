"""Give each demand point the people of its Voronoi polygon."""

import logging
import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from pyproj import CRS
from scipy.spatial import KDTree
from shapely.geometry.base import BaseGeometry

from evenreach.solver import InputError
from evenreach.solver.util.arrays import Bools, Floats, Ints

from ..config.population import PopulationSection
from ..instance import Finding
from ..voronoi import distinct_points, polygonal
from . import checks
from .borders import border_factors, housing_of
from .estimate import estimate_from_homes
from .features import Points
from .figures import Doubt
from .homes import Homes
from .patches import Source
from .rounding import whole_group, whole_people
from .sources import open_sources
from .tiles import Tile, TileWeights, points_near, regions, weigh_tile

logger = logging.getLogger(__name__)

MapTiles = Callable[[Callable[[Tile], TileWeights], Iterable[Tile]], Iterable[TileWeights]]
NOISE = 1e-7  # people; what is left where sums over an empty cell's edges should cancel
MOST_PEOPLE = 2e10


@dataclass(frozen=True, eq=False)
class Weights:
    """Whole people per point, the total before rounding, and what a user should know.

    moved: the people who live far from their point. grain: the usual side of a source's cell.
    """

    people: Ints
    total: float
    notes: tuple[str, ...]
    groups: dict[str, Ints]
    moved: float
    grain: float
    findings: tuple[Finding, ...] = ()


def weigh(
    points_xy: Floats,
    boundary: BaseGeometry,
    crs: Any,
    paths: Sequence[Path],
    section: PopulationSection,
    *,
    homes: Homes | None = None,
    habitable: Bools | None = None,
    far: float = 1000,
    map_tiles: MapTiles = map,
) -> Weights:
    """Share out everyone inside the boundary to the nearest point. Both are in `crs`, in metres.

    paths: the section's sources, as local files. Without any, `homes` give an estimate.
    habitable: the points by which to judge whether the source covers the area; by default all.
    far: the metres from its point beyond which a person counts as moved.
    map_tiles: like `map`; the tiles are independent and need no files.
    """
    points_xy, crs = np.asarray(points_xy, dtype=np.float64), CRS.from_user_input(crs)
    boundary = polygonal(shapely.make_valid(boundary))
    if not len(points_xy) or boundary.is_empty:
        raise InputError("The area has no demand points to give people to. Check the area.")
    points, twin = distinct_points(points_xy)
    with ExitStack() as stack:
        layers: list[list[Source]]
        if paths:
            layers = _open_layers([Path(path) for path in paths], section, boundary, crs, stack)
            homes = homes if section.spread == "buildings" else None
        elif section.groups:
            raise InputError("`groups` under [population] needs a `source` that holds them.")
        else:
            layers, homes = [[estimate_from_homes(homes, boundary, section)]], None
        shared, crossed = _share_out(points, boundary, layers, homes, far, map_tiles)
        _, people, covered, moved, grain = shared
        remarks = [[*dict.fromkeys(n for s in layer for n in s.notes())] for layer in layers]
    notes = [*dict.fromkeys(n for own in remarks for n in own if not isinstance(n, Doubt))]
    judged = None if habitable is None else twin[habitable]
    notes += _check_cover(people[0], covered, boundary.area, judged, ", ".join(map(str, paths)))
    counted = people[0].sum()
    if section.total is not None and paths:
        notes.append(
            f"The population source has {counted:,.0f} people in the area; they are "
            f"scaled to the stated total of {section.total:,}."
        )
    scale = (section.total or counted) / counted
    everyone, *others = (people * scale / np.bincount(twin))[:, twin]
    whole = whole_people(everyone, points_xy)
    groups = {
        name: whole_group(group, everyone, whole, points_xy)
        for name, group in zip(section.group_sections, others, strict=True)
    }
    if empty := [name for name, group in groups.items() if not group.any()]:
        raise InputError(
            f"The group {empty[0]!r} has nobody in the area. Check `groups` under [population]."
        )
    total = float(everyone.sum())
    doubts, *of_groups = ([n for n in own if isinstance(n, Doubt)] for own in remarks)
    findings = checks.of_everyone(doubts, counted, boundary.area, section if paths else None)
    for (name, group), own in zip(groups.items(), of_groups, strict=True):
        findings += checks.of_group(name, [n for n in own if n not in doubts], group, whole)
    findings += checks.of_border(*(crossed * scale))
    moved, grain = float(moved * scale), float(grain / counted)
    return Weights(whole, total, tuple(notes), groups, moved, grain, tuple(findings))


def _open_layers(
    paths: list[Path], section: PopulationSection, area: BaseGeometry, crs: CRS, stack: ExitStack
) -> list[list[Source]]:
    """The sources of everyone, then those of each group."""
    layers = [open_sources(paths, section, area, crs, stack)]
    for name, group in section.group_sections.items():
        try:
            layers.append(open_sources(paths, group, area, crs, stack, section))
        except InputError as error:
            mend = re.sub("`(column|band)`", "`groups`", str(error))
            raise InputError(f"For the group {name!r}: {mend}") from error
    return layers


def _share_out(
    points: Floats,
    boundary: BaseGeometry,
    layers: list[list[Source]],
    homes: Homes | None,
    far: float,
    map_tiles: MapTiles,
) -> tuple[TileWeights, Floats]:
    """Also the people of border cells who come in and go out, against their share by area."""
    tree, parts = KDTree(points, balanced_tree=False), list(regions(boundary))
    crossed, cells = np.zeros(2), [source for source in layers[0] if not isinstance(source, Points)]
    tiles = ((part, [patch for source in cells for patch in source.cut(part)]) for part in parts)
    housing = housing_of(tiles, homes) if homes else None

    def tile(region: BaseGeometry) -> Tile:
        near = points_near(region, tree)
        patches = [[patch for source in layer for patch in source.cut(region)] for layer in layers]
        for k, patch in enumerate(patches[0]):
            if homes and housing:
                cut, factors = border_factors(patch, region, boundary, homes, housing)
                change = patch.people_in(cut, region) * (factors - 1)
                crossed[:] += change[change > 0].sum(), -change[change < 0].sum()
                for layer in patches:
                    layer[k] = layer[k].scaled(cut, factors)
        return Tile(region, near, points[near], patches, homes and homes.inside(region), far)

    people, covered = np.zeros((len(layers), len(points))), np.zeros(len(points))
    moved = grain = 0.0
    for done, result in enumerate(map_tiles(weigh_tile, map(tile, parts)), 1):
        people[:, result.indices] += result.people
        covered[result.indices] += result.covered
        moved, grain = moved + result.moved, grain + result.grain
        if done % 40 == 0:
            logger.info("Population: %d of %d tiles", done, len(parts))
    people[people < NOISE] = 0
    return TileWeights(np.arange(len(points)), people, covered, moved, grain), crossed


def _check_cover(
    people: Floats, covered: Floats, area: float, judged: Ints | None, name: str
) -> list[str]:
    if not covered.any() and not people.any():
        raise InputError(
            f"The population source {name} does not cover the area: it has no data there. Check "
            "that it is the right file or tile, and that its CRS is right."
        )
    if people.sum() < 0.5:
        raise InputError(
            f"The population source {name} has no people in the area. Check that it covers the "
            "area, and `column` or `band`."
        )
    if people.sum() > MOST_PEOPLE:
        raise InputError(
            f"The population source {name} has {people.sum():.3g} people in the area, more than "
            "live on Earth. Check `column`, `band` and `unit`, and the file's no-data value."
        )
    share, bare = covered.sum() / area, float(np.mean(covered < 1))
    if judged is not None:
        bare = float(np.sum(covered[judged] < 1) / max(len(judged), 1))
        share = 1 - bare
    if share > 0.98 or bare < 0.02:
        return []
    return [
        f"The population source covers only {share:.0%} of the area, and misses {bare:.0%} of the "
        "demand points. Nobody is counted in the rest; if people live there, add the missing tiles."
    ]
