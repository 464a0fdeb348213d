"""Can I trust this? The checks of an instance, each with the setting that mends it."""

from collections.abc import Iterable

import geopandas as gpd
import numpy as np
import shapely

from evenreach.solver.util.arrays import Bools, Ints

from ..config.population import PopulationSection
from ..instance import Finding
from ..roads.segments import Segments
from .phrases import counted, points_and_people
from .settled import Mapping
from .sites import listed

FAR = 1000  # metres from a road, or from a demand point
MUCH_ROAD = 0.05  # of the area's roads, left out
COARSE = 600  # metres; the side of a grid's cell
WELL_MAPPED, SOMEWHAT_MAPPED = 0.7, 0.4  # shares of the residential streets that have buildings
LEAST_FLOOR = 5  # m² a person, below which homes are surely missing


def people_moved(moved: float, total: float, far: float) -> Finding:
    people, where = round(moved), f"more than {far:,.0f} m from the nearest demand point"
    share = f"{moved / total:.1%}" if moved >= total / 1000 else "under 0.1%"
    text = (
        f"The population data puts {counted(people, 'person', 'people')} ({share}) "
        f"{where}, where the map shows no home or road. They are counted at that point, so their "
        "trips are too short."
    )
    mend = (
        "If they do live there, use a fuller map or leave that land out under [area]; if not, give "
        "population.source a finer grid, or one that keeps to built-up land."
    )
    text = text if people else f"Nobody lives {where}."
    return Finding("people-moved", text, people, "people", people > 0, "population.source", mend)


def far_from_road(demand: gpd.GeoDataFrame) -> Finding:
    far = demand[(demand["road_distance"] > FAR) & (demand["population"] > 0)]
    people, text = int(far["population"].sum()), f"Nobody is more than {FAR:,} m from a road."
    if people:
        worst = far.loc[far["road_distance"].idxmax()]
        text = (
            f"More than {FAR:,} m from a road, by track, path or a straight line: "
            f"{points_and_people(len(far), people)}. The farthest is {worst['id']} in "
            f"{worst['zone']}, at {worst['road_distance']:,.0f} m. Such points may decide the "
            "longest trip."
        )
    mend = (
        "If tracks are roads here, open them with travel.speeds = {track = 15}; if nobody lives "
        "there, demand.max_road_distance leaves such points out."
    )
    setting = "demand.max_road_distance"
    return Finding("far-from-road", text, people, "people", people > 0, setting, mend)


def site_capacities(candidates: gpd.GeoDataFrame, people: Iterable[Ints]) -> list[Finding]:
    """people: everyone at each demand point, then each group; the sites may be meant for any."""
    if "capacity" not in candidates:
        return []
    unlimited = np.isinf(candidates["capacity"])
    room, needed = candidates["capacity"].sum(), min(int(some.sum()) for some in people)
    if unlimited.any():
        text = (
            f"{unlimited.sum():,} of {counted(len(candidates), 'site')} have no capacity, so a "
            f"plan may send any number of people to {listed(candidates[unlimited])}."
        )
        share, mend = float(unlimited.mean()), "If they have a limit, fill in their capacity."
        key = "sites.existing" if candidates["existing"][unlimited].all() else "sites.candidates"
        return [Finding("sites-unlimited", text, share, "share", True, key, mend)]
    text = f"All the sites together hold {room:,.0f}, and there are {needed:,} people to serve."
    mend = (
        "A capacity counts the people that a site serves. If it counts pupils or beds, plan for "
        "that group (population.groups), or convert it."
    )
    share = float(min(room / max(needed, 1), 1))
    return [Finding("site-capacity", text, share, "share", share < 1, "sites.candidates", mend)]


def roads_left_out(roads: Segments, usable: Bools, boundary: shapely.Geometry) -> Finding:
    shapely.prepare(boundary)
    inside = shapely.intersects_xy(boundary, roads.xy)[roads.tails]
    streets = roads.open & ~roads.through & inside & (roads.highway != "service")
    km, whole = (float(roads.lengths[some].sum()) / 1000 for some in (streets & ~usable, streets))
    share = km / max(whole, 1e-9)
    text = (
        f"{km:,.1f} of the area's {whole:,.0f} km of roads ({share:.1%}) cannot be both reached "
        "and left, and carry no journey. Their people go to the nearest road that can."
    )
    mend = "If the map's edge cuts them off, raise travel.buffer or use a larger extract."
    text = text if km >= 0.05 else "All the area's roads can be reached and left."
    return Finding("roads-left-out", text, km, "km", share > MUCH_ROAD, "travel.buffer", mend)


def buildings_mapped(mapping: Mapping, section: PopulationSection, grain: float) -> Finding:
    text = (
        f"The map has {counted(mapping.buildings, 'building')}, in {mapping.built_points:,} of "
        f"{counted(mapping.points, 'demand point')}"
    )
    text += f" and along {mapping.share:.0%} of the residential streets" * (mapping.streets > 0)
    text += "."
    doubtful, mend = mapping.share < WELL_MAPPED, "Give population.source a finer grid."
    if section.is_estimate:
        doubtful |= mapping.floor_area < LEAST_FLOOR * (section.total or 0)
        text += " So the map is incomplete, and cannot carry the estimate." * doubtful
        mend = "Give population.source a population grid."
    elif doubtful := doubtful and section.spread == "buildings" and grain > COARSE:
        text += " Where they are missing, people are spread evenly over the grid's cells."
    setting = "population.source"
    return Finding("buildings-mapped", text, mapping.share, "share", doubtful, setting, mend)


def coarse_grid(mapping: Mapping, section: PopulationSection, grain: float) -> Finding:
    evenly = section.spread == "area"
    text = (
        f"The population comes in cells of about {np.round(grain, -1):,.0f} m, and is spread "
        + ("evenly within each" if evenly else "over each one's homes, where the map has them")
    )
    doubtful = evenly and grain > COARSE and mapping.share >= SOMEWHAT_MAPPED
    text += ", which puts people where nobody lives." if doubtful else "."
    mend = 'population.spread = "buildings" puts them in the homes.'
    return Finding("coarse-grid", text, grain / 1000, "km", doubtful, "population.spread", mend)
