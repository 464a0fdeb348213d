import geopandas as gpd
import pytest
import shapely
from pydantic import ValidationError
from shapely.affinity import translate

from evenreach.pipeline.geography import demand
from evenreach.pipeline.geography.area import project_area
from evenreach.solver import InputError
from tests.pipeline.osm.maps import build_map, new_map, positions
from tests.pipeline.town import CRS, ORIGIN, Map, lonlat, rectangle, town_map


def write_boxes(path, boxes, layer=None, **columns):
    shapes = [translate(shapely.box(*box), *ORIGIN) for box in boxes]
    gpd.GeoDataFrame(columns, geometry=shapes, crs=CRS).to_crs(4326).to_file(path, layer=layer)


@pytest.mark.parametrize(
    "area",
    [
        {"relation": 2},
        {"name": " wEST"},
        {"file": "areas.gpkg", "layer": "west"},
        {"bbox": [*lonlat(0, 0), *lonlat(1000, 1000)]},
    ],
)
def test_each_way_to_choose_the_area(tmp_path, area):
    write_boxes(tmp_path / "areas.gpkg", [(1000, 0, 2000, 1000)], "east")
    write_boxes(tmp_path / "areas.gpkg", [(0, 0, 1000, 500), (0, 500, 1000, 1000)], "west")
    instance = build_map(tmp_path, town_map(), area=area)
    assert instance.boundary.area == pytest.approx(1e6, rel=1e-3)
    assert instance.demand["population"].sum() == 400
    assert instance.zones["name"].tolist() == ["West"]


def test_without_a_choice_the_area_is_the_extract(tmp_path):
    instance = build_map(tmp_path, town_map(), area={})
    assert instance.zones["name"].tolist() == ["East", "West"]
    assert instance.boundary.area == pytest.approx(2e6, rel=1e-3)


def test_an_area_that_outgrows_the_extract_is_reported(tmp_path):
    instance = build_map(tmp_path, town_map(), area={"bbox": [*lonlat(0, 0), *lonlat(4000, 1000)]})
    assert any("map.osm spans only 50% of the area" in note for note in instance.notes)


@pytest.mark.parametrize("missing", ["way", "node", "closure"])
def test_an_incomplete_relation_lists_the_complete_ones(tmp_path, missing):
    town = town_map()
    if missing == "way":
        town.relations[1][0].append(9999)
    elif missing == "node":
        town.ways[1][0].insert(1, 9999)
    else:
        town.ways[1][0].pop()
    with pytest.raises(InputError, match=r"Town .* incomplete.*West \(relation 2, level 8\)"):
        build_map(tmp_path, town)


@pytest.mark.parametrize(
    ("area", "message"),
    [
        ({"relation": 77}, r"no relation 77\. Complete areas: Town"),
        ({"name": "Wesd"}, "Did you mean 'West'"),
        ({"bbox": [20, 40, 20.1, 40.1]}, "no roads in the area"),
        ({"bbox": [-179, -80, 179, 80]}, "Choose a smaller one"),
        ({"bbox": [-20, 10, 50, 70]}, "3,000 km"),
        ({"relation": 1, "zone_level": 9}, "zones of level 8"),
        ({"relation": 1, "projection": "EPSG:4326"}, "true metres"),
        ({"relation": 1, "projection": "Mars"}, "such as EPSG:3035"),
    ],
)
def test_a_wrong_area_is_explained(tmp_path, area, message):
    with pytest.raises(InputError, match=message):
        build_map(tmp_path, town_map(), area=area)


@pytest.mark.parametrize(
    "tables",
    [
        {"area": {"relation": 1, "name": "Town"}},
        {"area": {"bbox": [11, 52, 10, 53]}},
        {"sites": {"existing_tag": "hospital"}},
        {"sites": {"crs": {"zones": "EPSG:3035"}}},
        {"osm": {"source": "a", "place": "b"}},
        {"name": "../elsewhere"},
    ],
)
def test_contradictory_settings(tmp_path, tables):
    with pytest.raises(ValidationError):
        build_map(tmp_path, None, **tables)


def test_an_ambiguous_name_offers_the_relations(tmp_path):
    with pytest.raises(InputError, match=r"relation 1, level 6.*relation 2, level 8"):
        build_map(tmp_path, town_map(west="Town"), area={"name": "Town"})


def test_an_outline_of_several_ways_with_a_hole(tmp_path):
    town = town_map()
    halves = (
        town.way([(0, 0), (2000, 0), (2000, 1000)]),
        town.way([(0, 0), (0, 1000), (2000, 1000)]),
    )
    relation = town.relation([*halves, town.way(rectangle(500, 200, 1000, 700))], type="boundary")
    instance = build_map(tmp_path, town, area={"relation": relation})
    assert instance.boundary.area == pytest.approx(1.75e6, rel=1e-3)


def test_the_crs_fits_the_place(tmp_path):
    assert project_area(shapely.box(19, 49, 19.1, 49.1)).crs == "EPSG:3035"
    assert project_area(shapely.box(43.2, -11.9, 43.5, -11.3)).crs == "EPSG:32738"
    instance = build_map(tmp_path, town_map(), area={"relation": 1, "projection": "EPSG:25832"})
    assert (instance.demand.crs, instance.demand["population"].sum()) == ("EPSG:25832", 800)


@pytest.mark.parametrize(("district", "municipality"), [(8, 9), (6, 8)])
def test_the_default_zone_level_follows_the_data(tmp_path, district, municipality):
    town = town_map()
    for relation, level in ((1, district), (2, municipality), (3, municipality)):
        town.relations[relation][1]["admin_level"] = level
    town.boundary("A quarter", 10, (0, 0, 500, 500))
    town.way(rectangle(100, 100, 300, 300), boundary="administrative", admin_level=municipality)
    instance = build_map(tmp_path, town)
    assert instance.zones["name"].tolist() == ["East", "West"]
    expected = ["West" if x < 1000 else "East" for x, _ in positions(instance.demand)]
    assert instance.demand["zone"].tolist() == expected


def test_no_point_is_lost_when_a_zone_will_not_assemble(tmp_path):
    town = town_map()
    everyone = build_map(tmp_path, town).demand["id"].tolist()
    town.ways[3][0].pop()
    default = build_map(tmp_path, town)
    assert default.zones["name"].tolist() == ["Town"]
    assert any("level 8" in note for note in default.notes)
    chosen = build_map(tmp_path, town, area={"relation": 1, "zone_level": 8})
    assert chosen.zones["name"].tolist() == ["West", "Outside every zone"]
    assert chosen.zones.area.sum() == pytest.approx(chosen.boundary.area)
    assert chosen.demand["id"].tolist() == default.demand["id"].tolist() == everyone


def test_own_zones_keep_their_names(tmp_path):
    boxes = [(-500, 0, 2000, 430), (0, 470, 2000, 1000), (9000, 0, 9900, 900)]
    write_boxes(tmp_path / "wards.geojson", boxes, WARD_NAME=["=1+1", "<script>", "Far"])
    instance = build_map(
        tmp_path, town_map(), area={"relation": 1, "zones": "wards.geojson"}, demand={}
    )
    assert instance.zones["name"].tolist() == ["<script>", "=1+1"]
    assert instance.zones.within(instance.boundary.buffer(0.1)).all()
    assert (
        instance.zones["name"][instance.demand["zone_index"]].values == instance.demand["zone"]
    ).all()


def test_each_layer_makes_demand_points(tmp_path):
    drawn = new_map()
    drawn.road((10, 80), (190, 130))
    drawn.house(1020, 1020)
    drawn.house(1220, 1020, building="no")
    drawn.house(-50, 50)
    drawn.relation([drawn.way(rectangle(1410, 1010, 1490, 1090))], building="yes")
    drawn.way(rectangle(2000, 2000, 2200, 2100), landuse="industrial")
    drawn.way(rectangle(3005, 2005, 3020, 2020), landuse="residential")
    drawn.way(rectangle(4000, 2000, 4200, 2100), landuse="forest")
    expected = {
        "roads": [(50, 50), (50, 150), (150, 150)],
        "buildings": [(1050, 1050), (1450, 1050)],
        "landuse": [(2050, 2050), (2150, 2050), (3050, 2050)],
    }
    for layer, cells in expected.items():
        assert positions(build_map(tmp_path, drawn, demand={"layers": [layer]}).demand) == cells
    coarse = build_map(tmp_path, drawn, demand={"layers": ["buildings"], "cell_size": 500})
    assert (positions(coarse.demand), coarse.demand["id"][0]) == ([(1250, 1250)], "N6422E8644")


def test_broken_buildings_do_not_crash_the_estimate(tmp_path):
    drawn = new_map()
    drawn.road((0, 50), (900, 50))
    drawn.way([(20, 20), (40, 40), (40, 20), (20, 40), (20, 20)], building="house")
    drawn.way([(120, 20), (140, 20), (120, 20), (120, 20)], building="house")
    drawn.way([9999, 9998, 9997, 9999], building="house")
    drawn.relation([], building="yes")
    drawn.house(850, 80, **{"building:levels": "6"})
    drawn.house(50, 880, **{"building:levels": "many"})
    instance = build_map(tmp_path, drawn, population={"total": 900})
    people = dict(zip(positions(instance.demand), instance.demand["population"], strict=True))
    assert instance.population_is_estimate
    assert sum(people.values()) == 900
    assert people[850, 50] > people[50, 850] > 0


def test_too_many_cells_are_refused_before_they_are_made(tmp_path, monkeypatch):
    monkeypatch.setattr(demand, "MAX_POINTS", 1000)
    drawn = town_map()
    drawn.way(rectangle(0, 0, 2000, 1000), landuse="residential")
    with pytest.raises(InputError, match=r"limit is 1,000\. Raise demand\.cell_size"):
        build_map(tmp_path, drawn, demand={"cell_size": 10})


@pytest.mark.parametrize(
    ("highway", "house", "east"),
    [("primary", False, 1000), ("primary", True, 6000), ("track", False, 6000)],
)
def test_the_default_area_leaves_out_bare_roads_past_the_cut(tmp_path, highway, house, east):
    drawn, steps = Map(), range(0, 1001, 200)
    for k in steps:
        drawn.road(*((x, k) for x in steps))
        drawn.road(*((k, y) for y in steps))
    drawn.road((1000, 400), (3000, 400), (6000, 400), highway=highway)
    drawn.house(*((5900, 450) if house else (450, 450)))
    instance = build_map(tmp_path, drawn, area={}, demand={})
    assert instance.boundary.bounds[2] - ORIGIN[0] == pytest.approx(east, abs=50)
    assert any("5 km of bare roads" in note for note in instance.notes) == (east == 1000)
