"""A plan as a GeoPackage that opens in QGIS already styled."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError

from evenreach.solver import Plan

from ..files import atomic
from ..instance import Direction, Instance
from . import wording
from .qgis_styles import style_table
from .view import PlanView

VERSION = "1.3"  # older GDAL warns about 1.4
FIXED_DATE = "2000-01-01T00:00:00.000Z"  # so that equal plans give equal bytes
LAYERS = {
    "facilities": ("Point", "The open sites"),
    "routes": ("LineString", "The way of each site's worst-served people"),
    "demand": ("Point", "Where people live, their site and their trip"),
    "roads": ("MultiLineString", "Roads, for context"),
    "service_areas": ("MultiPolygon", "The ground that each site serves"),
    "zones": ("MultiPolygon", "Trips by zone"),
    "boundary": ("MultiPolygon", "The area"),
}
_date_lock = threading.Lock()


def write_geopackage(
    instance: Instance, plan: Plan, path: Path, *, direction: Direction = "to-facility"
) -> None:
    """Write the plan's layers and their styles. `direction` is the one it was solved for."""
    view, crs = PlanView(instance, plan, direction), instance.demand.crs
    frames = {
        "roads": instance.roads[["highway", "geometry"]],
        "boundary": gpd.GeoDataFrame(
            {"name": [instance.name]}, geometry=[instance.boundary], crs=crs
        ),
    }
    frames = {name: frames[name] if name in frames else getattr(view, name) for name in LAYERS}
    with atomic(Path(path)) as draft, _fixed_date():
        for name, (geometry, about) in LAYERS.items():
            if geometry == "MultiLineString" and (frames[name].geom_type == "LineString").all():
                geometry = "LineString"
            _write(
                frames[name],
                draft,
                name,
                geometry_type=geometry,
                promote_to_multi=geometry.startswith("Multi"),
                layer_options={"DESCRIPTION": f"{about}. {_small_print(view)}"},
                dataset_metadata=_metadata(view) if name == "facilities" else None,
            )
        _write(style_table(view, frames), draft, "layer_styles", layer_options={"FID": "id"})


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
    return " ".join([f"Distances are in {unit}.", *estimate, "; ".join(instance.credits)]).strip()


def _metadata(view: PlanView) -> dict[str, str]:
    instance, plan = view.instance, view.plan
    return {
        "title": f"{instance.name}: {view.title}",
        "objective": plan.objective,
        "method": plan.method,
        "status": plan.status,
        "proof": " ".join(wording.proof(plan, instance.unit)),
        "unit": instance.unit,
        "direction": view.direction,
        "population_is_estimate": str(instance.population_is_estimate).lower(),
        "notes": " ".join(instance.notes),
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
