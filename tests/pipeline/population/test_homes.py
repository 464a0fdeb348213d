"""People in homes, in groups, and in settlements that the map lacks."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from evenreach.pipeline.config.population import PopulationSection
from evenreach.pipeline.population import Homes, weigh
from evenreach.solver import InputError
from tests.pipeline.osm.maps import build_map, distance, new_map, positions, with_houses
from tests.pipeline.population.samples import AREA, PEOPLE, POINTS, TOTAL, cells, write_raster
from tests.pipeline.town import build, rectangle, write_grid

LIVED_IN = np.arange(len(POINTS)) % 3 == 0
HOMES = Homes(POINTS[LIVED_IN], np.full(LIVED_IN.sum(), 1e6), POINTS[:0], np.empty(0, bool))


def spread(path, homes=HOMES, **settings):
    section = PopulationSection(source=str(path), **{"spread": "buildings", **settings})
    return weigh(POINTS, AREA, 3035, [path], section, homes=homes)


@pytest.mark.parametrize("form", ["raster", "polygons"])
def test_people_go_to_the_homes_of_their_own_cell_and_none_is_lost(tmp_path, form):
    path = write_raster(tmp_path / "grid.tif")
    if form == "polygons":
        uneven = cells().dissolve(np.arange(24) // 2 * (np.arange(24) > 5), aggfunc="sum")
        uneven[["people", "geometry"]].to_file(path := tmp_path / "blocks.gpkg")
    found = spread(path)
    assert found.total == pytest.approx(spread(path, spread="area").total)
    assert found.people[~LIVED_IN].sum() < 0.01 * TOTAL


@pytest.mark.parametrize(
    "sparse",
    [
        replace(HOMES, streets=POINTS, built_up=np.zeros(len(POINTS), bool)),
        replace(HOMES, floor_area=HOMES.floor_area / 1e6),
    ],
)
def test_where_few_buildings_are_mapped_the_area_decides(tmp_path, sparse):
    path = write_raster(tmp_path / "grid.tif")
    assert np.abs(spread(path, sparse).people - spread(path, spread="area").people).max() <= 1


@pytest.mark.parametrize("form", ["bands", "columns"])
def test_groups_are_weighed_like_everyone(tmp_path, form):
    layers = np.stack([PEOPLE, PEOPLE / 50, PEOPLE * 2])
    path = write_raster(tmp_path / "grid.tif", layers)
    settings = {"band": 1, "groups": {"young": 2, "later": 3}}
    if form == "columns":
        table = cells().assign(young=layers[1].ravel(), later=layers[2].ravel())
        table.to_file(path := tmp_path / "grid.gpkg")
        settings = {"groups": ["young", "later"]}
    found = spread(path, total=round(TOTAL / 2), **settings)
    assert [group.sum() for group in found.groups.values()] == pytest.approx(
        [TOTAL / 100, TOTAL], abs=1.5
    )
    assert (found.groups["young"] <= found.people).all()
    assert np.abs(found.groups["later"] - 2 * found.people).max() <= 3
    with pytest.raises(InputError, match=r"group 'old'.*`groups`"):
        spread(path, **settings | {"groups": ["old"]})


def test_sheds_halls_shops_and_factories_house_nobody(tmp_path):
    drawn = new_map()
    drawn.road((0, 500), (2000, 500), highway="primary")
    kinds = [{}, {"building": "apartments"}, {"building": "yes", "building:levels": "4"}]
    kinds += [{"building": "garage"}, {"building": "yes", "shop": "bakery"}, {"building": "yes"}]
    for k, tags in enumerate(kinds):
        drawn.house(50 + 100 * k, 550, **tags)
    drawn.way(rectangle(500, 510, 600, 600), landuse="industrial")
    drawn.way(rectangle(648, 548, 652, 552), building="yes")
    drawn.way(rectangle(710, 510, 790, 590), building="yes")
    instance = build_map(tmp_path, drawn, population={"total": 50})
    assert instance.people().tolist() == [10, 20, 20, 0, 0, 0, 0, 0]


def findings(instance):
    return {found.topic: found for found in instance.findings}


def test_an_estimate_warns_of_streets_without_buildings(tmp_path):
    drawn = with_houses(new_map(), (550, 550))
    drawn.road((50, 550), (3050, 550))
    instance = build_map(tmp_path, drawn, population={"total": 10}, demand={})
    assert findings(instance)["buildings-mapped"].doubtful
    assert any("1 building, in 1 of 31 demand points" in note for note in instance.notes)


@pytest.mark.parametrize("path", [True, False])
def test_a_village_at_the_end_of_a_path_gets_a_point_or_else_a_note(tmp_path, path):
    drawn, people = new_map(), np.zeros((50, 50))
    drawn.road((450, 550), (550, 550))
    if path:
        drawn.road((550, 550), (550, 3550), (3550, 3550), highway="path")
    people[44, 5], people[14, 35] = 100, 800
    write_grid(tmp_path / "fine.tif", people, pixel=100)
    instance = build_map(tmp_path, drawn, population={"source": "fine.tif"}, demand={})
    moved = findings(instance)["people-moved"]
    assert (moved.value, moved.doubtful) == (0 if path else 800, not path)
    if path:
        assert instance.people()[positions(instance.demand).index((3550, 3550))] == 800
        assert distance(instance, (3550, 3550), (550, 550)) == pytest.approx(6000, rel=0.005)


def test_aachen_from_1_km_to_100_m(tmp_path, shared_data):
    grid = str(shared_data / "population" / "aachen_zensus2011_{}.csv")
    truth = pd.read_csv(grid.format("100m"), index_col=0).iloc[:, 0]
    truth.index = truth.index.str.replace(r".*N(\d+)00E(\d+)00", r"N\1E\2", regex=True)
    settings = {
        "name": "aachen",
        "osm": {"source": str(shared_data / "osm" / "aachen-2021.osm.pbf")},
        "area": {"file": str(shared_data / "boundaries" / "aachen_window.geojson")},
        "population": {"source": grid.format("1km")},
    }
    even = build(tmp_path, settings)
    assert 'spread = "buildings"' in findings(even)["coarse-grid"].mend
    assert findings(even)["coarse-grid"].doubtful
    settings["population"]["spread"] = "buildings"
    demand = build(tmp_path, settings).demand.set_index("id")
    ours, truth = demand["population"].align(truth, fill_value=0)
    assert ours.sum() == even.people().sum()
    assert (ours - truth).abs().sum() / 2 <= 0.2 * truth.sum()
    assert ours[truth == 0].sum() <= 0.04 * truth.sum()


def test_tall_blocks_of_no_stated_kind_are_homes(tmp_path):
    drawn = new_map()
    drawn.road((0, 500), (2000, 500), highway="primary")
    kinds = [{"building:levels": "4"}, {}, {"building:levels": "4"}, {"height": "24 m"}]
    for k, tags in enumerate(kinds):
        drawn.way(rectangle(30 + 100 * k, 530, 70 + 100 * k, 570), building="yes", **tags)
    drawn.way(rectangle(10, 510, 190, 590), landuse="residential")
    instance = build_map(tmp_path, drawn, population={"total": 120})
    assert instance.people().tolist() == [40, 0, 0, 80]
