import pickle

import geopandas as gpd
import numpy as np
import pytest
import shapely
from pydantic import ValidationError

from evenreach.pipeline.config.population import PopulationSection
from evenreach.pipeline.population import Homes, tiles, weigh
from evenreach.pipeline.population.rounding import whole_people
from evenreach.solver import InputError
from tests.pipeline.population.samples import (
    AREA,
    POINTS,
    SOUTH,
    TOTAL,
    WEST,
    weights,
    write_raster,
)


@pytest.fixture
def grid(tmp_path):
    return write_raster(tmp_path / "grid.tif")


def test_tiles_need_no_files_and_may_run_in_any_order(grid):
    expected = weights(grid)

    def elsewhere(function, items):
        sent = [pickle.dumps((function, item)) for item in items]
        grid.unlink()
        assert len(sent) == 4
        return [work(item) for work, item in map(pickle.loads, sent[::-1])][::-1]

    found = weights(grid, map_tiles=elsewhere)
    assert (found.people.tolist(), found.total) == (expected.people.tolist(), expected.total)


@pytest.mark.parametrize("points", [POINTS, POINTS[::150], POINTS[:1], POINTS[:3]])
def test_the_size_of_tiles_changes_nothing(grid, monkeypatch, points):
    expected = weights(grid, points=points)
    assert expected.total == pytest.approx(TOTAL)
    monkeypatch.setattr(tiles, "TILE", 700)
    assert weights(grid, points=points).people.tolist() == expected.people.tolist()


@pytest.mark.parametrize("angle", np.linspace(0.01, 1.5, 10))
def test_people_are_conserved_on_a_rotated_lattice(grid, angle):
    turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    points = (POINTS - POINTS.mean(axis=0)) @ turn + POINTS.mean(axis=0)
    assert weights(grid, points=points).total == pytest.approx(TOTAL, rel=1e-9)


def test_points_at_one_place_share_its_people(grid):
    found = weights(grid, points=POINTS[[0, 0]])
    assert found.people.sum() == round(TOTAL)
    assert np.ptp(found.people) <= 1


def test_rounding_keeps_a_thinly_settled_valley():
    town, valley = (
        np.mgrid[:20, :20].reshape(2, -1).T,
        np.c_[np.arange(100, 200), np.full(100, 150)],
    )
    people = np.concatenate([np.full(400, 10.45), np.full(100, 0.2)])
    people[::50] = 0
    whole = whole_people(people, np.concatenate([town, valley]) * 100.0)
    assert whole.sum() == round(people.sum())
    assert abs(whole[400:].sum() - people[400:].sum()) <= 1
    assert np.abs(whole - people).max() < 1
    assert not whole[::50].any()


def test_a_grid_is_scaled_to_a_stated_total(grid):
    found = weights(grid, total=5000)
    assert found.people.sum() == 5000
    assert "scaled to the stated total of 5,000" in found.notes[0]


def estimate(*buildings):
    """Each building is (floor area, metres east), and has a demand point of its own."""
    floor_area, east = np.reshape(buildings, (-1, 2)).T
    points = np.c_[WEST + east, np.full(len(east), SOUTH + 2500)]
    homes = Homes(points, floor_area, points[:0], np.empty(0, bool))
    return weigh(points, AREA, 3035, [], PopulationSection(total=1000), homes=homes)


def test_the_estimate_follows_the_floor_area_inside_the_area():
    found = estimate((100, 1000), (200, 2000), (200, 3500), (900, 9000))
    assert found.people.tolist() == [200, 400, 400, 0]
    assert "is an estimate" in found.notes[0]


def test_no_homes_and_no_grid_is_an_error():
    with pytest.raises(InputError, match="no residential buildings"):
        estimate((100, 9000))
    with pytest.raises(ValidationError, match="give `source`"):
        PopulationSection()


@pytest.mark.parametrize(
    ("name", "box", "people"),
    [
        ("heidelberg_GHS_POP_E2015_R2019A_54009_1K.tif", (8.4, 49.2, 9.0, 49.6), 150_487),
        ("helsinki_population_grid_2020.gpkg", (24.8, 60.1, 25.1, 60.25), 71_724),
    ],
)
def test_real_grids_that_cover_part_of_the_area(shared_data, name, box, people):
    area = gpd.GeoSeries([shapely.box(*box)], crs=4326).to_crs(3035)
    points = area.sample_points(500, rng=0).get_coordinates().to_numpy()
    found = weights(shared_data / "population" / name, points=points, area=area[0])
    assert found.people.sum() == people
    assert "covers only" in found.notes[-1]
