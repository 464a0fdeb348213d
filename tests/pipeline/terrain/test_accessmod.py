"""AccessMod's own figures for its demo, from builds of its files."""

import numpy as np
import pandas as pd
import pytest
import rasterio

from evenreach.pipeline.terrain import paces
from tests.pipeline.terrain.land import write_raster
from tests.pipeline.town import build

CELLS = 196 * 227  # of its rasters, with those that have no class


def malawi(data, folder, speeds, moves=8):
    """Somebody lives in every cell that has a class, so that each is a demand point."""
    with rasterio.open(data / "landcover_merged.tif") as cover:
        people = ~cover.read(1, masked=True).mask
        write_raster(folder / "people.tif", people, crs=cover.crs, transform=cover.transform)
    terrain = {"land_cover": data / "landcover_merged.tif", "elevation": data / "dem.tif"}
    settings = {
        "name": "malawi",
        "population": {"source": "people.tif"},
        "demand": {"cell_size": 1000},
        "terrain": {key: str(file) for key, file in (terrain | {"speeds": speeds}).items()},
        "sites": {"candidates": str(data / "vectors.gpkg"), "layer": "facilities"},
    }
    settings["terrain"]["moves"] = moves
    instance = build(folder, settings)
    seconds = instance.problem(1).distances.columns(np.arange(10))
    return instance, np.ceil(seconds / 60 - 1e-4)


def test_all_90_referral_times_with_the_bicycles_mistake(shared_data, tmp_path, monkeypatch):
    """AccessMod gives its bicycle a hundredth of the slope."""
    data, cycling = shared_data / "terrain/malawi", paces.cycling
    monkeypatch.setattr(paces, "cycling", lambda flat, slopes: cycling(flat, slopes / 100))
    instance, minutes = malawi(data, tmp_path, data / "scenario.csv")
    _, cells = instance.demand.sindex.nearest(instance.candidates.geometry, return_all=False)
    reference = pd.read_csv(data / "reference_referral.csv")
    found = minutes[reference["to__cat"] - 1, cells[reference["from__cat"] - 1]]
    assert found.tolist() == reference["time_m"].tolist()
    assert len(reference) == 90


@pytest.mark.parametrize(("moves", "mean", "beyond"), [(8, 29.419, 32_283), (16, 29.522, 31_829)])
def test_the_cells_within_an_hour(shared_data, tmp_path, moves, mean, beyond):
    rows = "".join(f"{number},50,MOTORIZED\n" for number in (1, 2, 3, 1001, 1002, 1003))
    (tmp_path / "speeds.csv").write_text(f"class,speed,mode\n{rows}")
    _, minutes = malawi(shared_data / "terrain/malawi", tmp_path, "speeds.csv", moves)
    near = minutes.min(axis=0)[minutes.min(axis=0) <= 60]
    assert (round(near.mean(), 3), CELLS - len(near)) == (mean, beyond)
