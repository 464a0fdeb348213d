"""What the map gives besides roads: the default area, water, labels and land to build on."""

import pytest
import shapely

from evenreach.solver import InputError
from tests.pipeline.osm.maps import build_map, new_map, positions, with_houses
from tests.pipeline.town import ORIGIN, Map, rectangle


def at(x, y):
    return shapely.Point(ORIGIN[0] + x, ORIGIN[1] + y)


@pytest.mark.parametrize("border", [True, False])
def test_with_no_area_the_neighbours_in_the_rectangle_are_not_served(tmp_path, border):
    drawn = new_map((0, 0, 2000, 5000)) if border else Map()
    for y in range(100, 5000, 400):
        drawn.road((100, y), (1900, y))
        drawn.road((100, y), (100, y + 400))
    drawn.way([(0, 0), (5000, 5000)], power="line")
    instance = build_map(tmp_path, drawn, area={}, demand={})
    assert 4000 <= instance.people().sum() <= (4000 if border else 5200)
    assert ("Area (relation 1)" if border else "round the extract's roads") in instance.notes[0]


def test_a_boundary_that_leaves_out_a_second_island_is_not_the_area(tmp_path):
    drawn = new_map((0, 0, 2000, 5000))
    drawn.road(*((1000, y) for y in range(100, 5000, 100)))
    drawn.road(*((4900, y) for y in range(100, 900, 100)))
    instance = build_map(tmp_path, drawn, area={}, demand={})
    assert instance.boundary.intersects(at(4850, 500))
    assert not any("spans only" in note for note in instance.notes)


def test_a_map_along_one_latitude(tmp_path):
    nodes = "".join(f'<node id="{k}" lat="52.005" lon="10.0{k}"/>' for k in (1, 2))
    way = '<way id="1"><nd ref="1"/><nd ref="2"/><tag k="highway" v="road"/></way>'
    (tmp_path / "map.osm").write_text(f'<osm version="0.6">{nodes}{way}</osm>')
    for area in ({}, {"bbox": [10, 52, 10.03, 52.01]}):
        assert build_map(tmp_path, None, area=area, demand={}).people().sum() > 0


def test_water_places_and_labels(tmp_path):
    drawn = with_houses(new_map(), (550, 550), (3550, 550), (3550, 950))
    drawn.road((50, 560), (2000, 560), name="Hlavná")
    drawn.road((2000, 560), (4000, 560), name="Shore Road")
    drawn.node(3600, 600, place="hamlet", name="End")
    drawn.node(500, 500, place="town", name="Town")
    drawn.way([(4500, -900), (4500, 5900)], natural="coastline")
    drawn.way(rectangle(1000, 1000, 1500, 1500), natural="water", name="Pond")
    drawn.way([(0, 2000), (4500, 2000), 9999], waterway="river", name="Váh")
    instance = build_map(tmp_path, drawn)
    labels = [instance.site_label(k) for k in range(3)]
    assert labels == ["Hlavná, Town", "Shore Road, End", "End"]
    assert instance.places["name"].tolist() == ["Town", "End"]
    water = instance.water.set_index("kind")
    assert water["name"].to_dict() == {"sea": "", "lake": "Pond", "river": "Váh"}
    assert [water.geometry["sea"].contains(at(x, 2500)) for x in (4400, 4600)] == [False, True]


def test_buildable_sites(tmp_path):
    drawn = with_houses(new_map(), (150, 950))
    drawn.road((50, 550), (650, 550))
    drawn.road((650, 550), (3050, 550), highway="primary")
    drawn.way(rectangle(100, 500, 200, 600), natural="water")
    drawn.way(rectangle(200, 500, 300, 600), landuse="military")
    drawn.way(rectangle(300, 500, 400, 600), leisure="nature_reserve")
    drawn.way(rectangle(400, 500, 500, 600), boundary="protected_area", protect_class="5")
    everywhere = build_map(tmp_path, drawn, demand={})
    instance = build_map(tmp_path, drawn, demand={}, sites={"buildable": True})
    assert positions(instance.candidates) == [(x, 550) for x in (50, 450, 550, 650, 750)]
    assert instance.people().tolist() == everywhere.people().tolist()


def test_where_nothing_is_buildable_every_point_stays_a_candidate(tmp_path):
    drawn = with_houses(new_map(), (550, 550))
    drawn.road((50, 550), (3050, 550), highway="primary")
    instance = build_map(tmp_path, drawn, sites={"buildable": True})
    assert len(instance.candidates) == 1
    assert any("sites.buildable finds no place" in note for note in instance.notes)


def test_candidates_by_tag(tmp_path):
    drawn = new_map()
    drawn.road((50, 550), (3050, 550))
    school = drawn.house(550, 560, amenity="school", name="School")
    clinic = drawn.node(2000, 560, amenity="clinic")
    sites = {"existing_tag": "amenity=clinic", "candidates_tag": "amenity=school"}
    found = build_map(tmp_path, drawn, sites=sites).candidates.set_index("id")["existing"]
    assert found.to_dict() == {f"way/{school}": False, f"node/{clinic}": True}
    with pytest.raises(InputError, match="candidates_tag"):
        build_map(tmp_path, drawn, sites={"candidates_tag": "amenity=zoo"})
