"""The tables and layers that answer the further questions about a plan."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from affine import Affine
from rasterio import features

from evenreach.solver import Plan
from evenreach.solver.model.measures import group_figures
from evenreach.solver.util.arrays import Floats

from . import wording
from .doubts import plainly
from .labels import site_labels
from .view import PlanView

GROUP_FIGURES = ["population", "max_distance", "p95_distance", "mean_distance", "unreached"]


def groups(view: PlanView) -> pd.DataFrame:
    """Everyone, and then each group; no rows for an instance without groups."""
    instance = view.instance
    people = [("everyone", instance.people()), *instance.groups.items()] if instance.groups else []
    rows = [
        {"name": name, **group_figures(weights.astype(np.float64), view.plan.distances)}
        for name, weights in people
    ]
    table = pd.DataFrame(rows, columns=["name", *GROUP_FIGURES])
    return table.astype(dict.fromkeys(GROUP_FIGURES[1:4], float))


def doubts(view: PlanView) -> gpd.GeoDataFrame:
    """Each doubt, at the people or the site that it is about; one on the data has no place."""
    sites, found = view.facilities, view.trust.doubts
    free = sites[~sites["site"].isin(list(view.annex.kept))]
    worst = view.instance.demand.geometry.iloc[view.worst_point]
    spots = {"decided-by-few": worst, "nowhere-nearer": worst}
    if len(free):
        spots["idle-site"] = free.geometry.iloc[free["population"].argmin()]
    columns = {
        "topic": [doubt.topic for doubt in found],
        "text": [plainly(doubt) for doubt in found],
        "mend": [doubt.mend for doubt in found],
    }
    return gpd.GeoDataFrame(columns, geometry=[*map(spots.get, columns["topic"])], crs=sites.crs)


def closing(view: PlanView) -> gpd.GeoDataFrame:
    sites = view.instance.candidates.iloc[view.closing].reset_index(drop=True)
    columns = {"site": sites["id"], "label": site_labels(view.instance, view.closing)}
    return gpd.GeoDataFrame(columns, geometry=sites.geometry)


def exempt_places(view: PlanView) -> pd.DataFrame:
    """The exempt by the place where they live, the farthest first."""
    judged = "backup_distance" if view.backup else "distance"
    places = view.exempt_points.groupby("place", sort=False)
    return places.agg(
        population=("population", "sum"), points=("id", "size"), longest=(judged, "max")
    ).reset_index()


def room_to_choose(view: PlanView) -> gpd.GeoDataFrame:
    """For each site that may move, the cells of the candidates that would do as well."""
    instance, room = view.instance, view.annex.room
    sites = view.facilities[view.facilities["site"].isin(list(room))]
    spots = [
        instance.candidates.geometry.iloc[room[site]].get_coordinates().to_numpy()
        for site in sites["site"]
    ]
    columns = sites[["site", "number", "label"]].assign(
        candidates=[len(xy) for xy in spots],
        farthest_move=[
            np.hypot(*(xy - (site.x, site.y)).T).max()
            for xy, site in zip(spots, sites.geometry, strict=True)
        ],
    )
    shapes = [_cells(xy, instance.cell_size) for xy in spots]
    return gpd.GeoDataFrame(columns.reset_index(drop=True), geometry=shapes, crs=sites.crs)


def alternatives(view: PlanView) -> gpd.GeoDataFrame:
    """The sites of each alternative, with that plan's longest and mean trip."""
    frames = [
        _sites(view.of(plan), plan).assign(alternative=number)
        for number, plan in enumerate(view.annex.alternatives, 1)
    ]
    return pd.concat(frames, ignore_index=True) if frames else gpd.GeoDataFrame()


def rollout(view: PlanView) -> gpd.GeoDataFrame:
    """Each site with the step at which it opens, and the trips after that step."""
    unit = view.instance.unit
    frames = [
        _sites(view, plan)[view.facilities["step"].isin([number])].assign(
            step=number,
            open_sites=plan.p,
            judged_by=wording.main_value(plan, unit)[0],
            reached=wording.main_value(plan, unit)[1],
            best=wording.main_value(best, unit)[1] if best else np.nan,
            best_is_proven=bool(best and best.status == "optimal"),
        )
        for number, (plan, best) in enumerate(view.annex.steps, 1)
    ]
    return pd.concat(frames, ignore_index=True) if frames else gpd.GeoDataFrame()


def _sites(view: PlanView, measured: Plan) -> gpd.GeoDataFrame:
    return view.facilities[["site", "label", "geometry"]].assign(
        max_distance=measured.max_distance, mean_distance=measured.mean_distance
    )


def _cells(xy: Floats, side: float) -> shapely.MultiPolygon:
    """The cells of the region's grid that hold these points, joined."""
    cells = np.floor(xy / side).astype(np.int64)
    corner = cells.min(axis=0)
    columns, rows = (cells - corner).T
    held = np.zeros((rows.max() + 1, columns.max() + 1), dtype=np.uint8)
    held[rows, columns] = 1
    placing = Affine(side, 0, corner[0] * side, 0, side, corner[1] * side)
    patches = features.shapes(held, held > 0, transform=placing)
    return shapely.MultiPolygon([shapely.geometry.shape(patch) for patch, _ in patches])
