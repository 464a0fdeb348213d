"""A plan as a GeoPackage that opens in QGIS already styled."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError
from shapely.geometry.base import BaseGeometry

from evenreach.solver import Plan

from ..files import atomic
from ..instance import Direction, Instance
from . import answers, wording
from .annex import NO_ANNEX, Annex
from .doubts import list_doubts
from .qgis_styles import style_table
from .service_areas import service_areas
from .view import PlanView

VERSION = "1.3"  # older GDAL warns about 1.4
ARROW = pyogrio.__gdal_version__ >= (3, 8, 0)  # writes the large layers in half the time
FIXED_DATE = "2000-01-01T00:00:00.000Z"  # so that equal plans give equal bytes
LAYERS = {
    "facilities": ("Point", "The open sites"),
    "doubts": ("Point", "What may make this plan wrong"),
    "closing": ("Point", "Today's sites that the plan closes"),
    "rollout": ("Point", "The step at which each site opens"),
    "alternatives": ("Point", "The sites of other good plans"),
    "exempt": ("Point", "The people beyond the percentile"),
    "places": ("Point", "Towns and villages, for context"),
    "routes": ("LineString", "The way of each site's worst-served people"),
    "room_to_choose": ("MultiPolygon", "Where each site could stand while the others stay"),
    "closed_to_travel": ("MultiPolygon", "Where nobody can pass"),
    "demand": ("Point", "Where people live, their site and their trip"),
    "roads": ("MultiLineString", "Roads, for context"),
    "rivers": ("MultiLineString", "Rivers, for context"),
    "water": ("MultiPolygon", "Lakes and the sea, for context"),
    "service_areas": ("MultiPolygon", "The ground that each site serves"),
    "zones": ("MultiPolygon", "Trips by zone"),
    "boundary": ("MultiPolygon", "The area"),
}
ALWAYS = ("roads", "zones")  # any other layer is left out where it is empty
QUESTION = (
    "group", "percentile", "percentile_distance", "exempt_population", "backup", "backup_distance",
    "budget", "opening_cost", "within", "covered_share", "kolm_pollak", "site_capacity",
    "min_size", "assignment", "slack", "fair_distance",
)  # fmt: skip
_date_lock = threading.Lock()


def write_geopackage(
    instance: Instance,
    plan: Plan,
    path: Path,
    *,
    direction: Direction = "to-facility",
    annex: Annex = NO_ANNEX,
) -> None:
    """Write the plan's layers and their styles. `direction` is the one it was solved for."""
    view = PlanView(instance, plan, direction, annex)
    about = _small_print(view)
    with atomic(Path(path)) as draft, _fixed_date(), ThreadPoolExecutor(1) as pool:
        areas = pool.submit(service_areas, instance, plan)  # as slow as all else, and frees the GIL
        frames = {}
        for name, frame in _frames(view, areas.result):
            if len(frame) or name in ALWAYS:
                metadata = _metadata(view) if name == "facilities" else None
                _write_layer(frame, draft, name, about, metadata)
                frames[name] = frame
        if instance.groups:
            _write(answers.groups(view), draft, "groups")
        _write(style_table(view, frames), draft, "layer_styles", layer_options={"FID": "id"})


def _frames(
    view: PlanView, areas: Callable[[], list[BaseGeometry]]
) -> Iterator[tuple[str, gpd.GeoDataFrame]]:
    """From the top of the map to the bottom."""
    instance, crs = view.instance, view.instance.demand.crs
    water, river = instance.water[["kind", "name", "geometry"]], instance.water["kind"] == "river"
    closed = water["kind"] == "closed"
    yield "facilities", view.facilities
    yield "doubts", answers.doubts(view)
    yield "closing", answers.closing(view)
    yield "rollout", answers.rollout(view)
    yield "alternatives", answers.alternatives(view)
    if view.exempt.any():
        yield "exempt", view.exempt_points
    yield "places", instance.places[["kind", "name", "geometry"]]
    yield "routes", view.routes
    yield "room_to_choose", answers.room_to_choose(view)
    yield "closed_to_travel", water[closed]
    yield "demand", view.demand
    yield "roads", instance.roads[["highway", "geometry"]]
    yield "rivers", water[river]
    yield "water", water[~river & ~closed]
    served = ["site", "number", "label", "population", "max_distance", "mean_distance"]
    yield "service_areas", gpd.GeoDataFrame(view.facilities[served], geometry=areas(), crs=crs)
    yield "zones", view.zones
    yield (
        "boundary",
        gpd.GeoDataFrame({"name": [instance.name]}, geometry=[instance.boundary], crs=crs),
    )


def _write_layer(
    frame: gpd.GeoDataFrame, path: Path, name: str, about: str, metadata: dict[str, str] | None
) -> None:
    geometry, description = LAYERS[name]
    if geometry == "MultiLineString" and (frame.geom_type == "LineString").all():
        geometry = "LineString"
    multi = geometry.startswith("Multi")
    _write(
        frame,
        path,
        name,
        geometry_type=geometry,
        promote_to_multi=multi,
        use_arrow=ARROW and name in ("demand", "roads") and not multi,
        layer_options={"DESCRIPTION": f"{description}. {about}"},
        dataset_metadata=metadata,
    )


def _write(frame: pd.DataFrame, path: Path, layer: str, **options: object) -> None:
    try:
        pyogrio.write_dataframe(
            frame, path, layer=layer, driver="GPKG", dataset_options={"VERSION": VERSION}, **options
        )
    except (DataLayerError, DataSourceError) as error:  # how GDAL reports a full disk
        raise OSError(str(error)[-200:]) from error


def _small_print(view: PlanView) -> str:
    instance = view.instance
    unit = "metres" if instance.unit == "m" else "seconds of travel"
    estimate = ["The population is an estimate."] if instance.population_is_estimate else []
    group = [f"The population is that of the group {view.group}."] if view.group else []
    doubts = [f"Doubt: {doubt}" for doubt in list_doubts(instance, view.plan, annex=view.annex)]
    said = [f"Distances are in {unit}.", view.question, *group, *estimate, *doubts]
    return " ".join([*said, "; ".join(instance.credits)]).strip()


def _metadata(view: PlanView) -> dict[str, str]:
    instance, plan = view.instance, view.plan
    asked = {name: str(plan.details[name]) for name in QUESTION if name in plan.details}
    return {
        "title": f"{instance.name}: {wording.title(plan)}",
        "question": view.question,
        "travel_mode": instance.travel.mode,
        "kept": ",".join(view.annex.kept),
        **asked,
        "objective": plan.objective,
        "method": plan.method,
        "status": plan.status,
        "proof": " ".join(wording.proof(plan, instance.unit)),
        "unit": instance.unit,
        "direction": view.direction,
        "population_is_estimate": str(instance.population_is_estimate).lower(),
        "notes": " ".join(instance.notes),
        "doubts": " ".join(str(view.trust).splitlines()),
        "credits": "; ".join(instance.credits),
    }


@contextmanager
def _fixed_date() -> Iterator[None]:
    """GDAL's options are global, so threads take turns and the old value is put back."""
    with _date_lock:
        before = pyogrio.get_gdal_config_option("OGR_CURRENT_DATE")
        pyogrio.set_gdal_config_options({"OGR_CURRENT_DATE": FIXED_DATE})
        try:
            yield
        finally:
            pyogrio.set_gdal_config_options({"OGR_CURRENT_DATE": before})
