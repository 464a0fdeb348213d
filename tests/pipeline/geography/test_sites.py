import numpy as np
import pytest

from evenreach.solver import InputError
from tests.pipeline.geography.test_area import write_boxes
from tests.pipeline.osm.maps import build_map, distance, positions
from tests.pipeline.town import ORIGIN, build_town, lonlat, rectangle, town_map


def write_sites(path, header, *rows):
    lines = [",".join(map(str, (*lonlat(x, y), *rest))) for x, y, *rest in rows]
    path.write_text("\n".join([f"lon,lat{header and ','}{header}", *lines]), encoding="utf-8")


def existing(instance):
    return instance.candidates[instance.candidates["existing"]]


def test_existing_sites_by_tag_count_once(tmp_path):
    town = town_map()
    town.way(rectangle(1450, 280, 1560, 350), amenity="hospital")
    town.node(2500, 500, amenity="hospital", name="Abroad")
    town.node(900, 500, amenity="clinic; hospital", name="Both")
    instance = build_map(tmp_path, town, sites={"existing_tag": "amenity = hospital"})
    assert existing(instance)["name"].tolist() == ["West Hospital", "Both", "East Clinic"]
    assert [i.split("/")[0] for i in existing(instance)["id"]] == ["node", "node", "way"]
    assert len(instance.problem().existing) == 3
    assert distance(instance, (350, 350), (300, 380)) == pytest.approx(80, rel=0.01)


def test_a_tag_that_nothing_has(tmp_path):
    with pytest.raises(InputError, match="amenity=school"):
        build_map(tmp_path, town_map(), sites={"existing_tag": "amenity=school"})


def test_own_candidates_with_their_columns(tmp_path):
    header = "ID,Name,Capacity,Opening cost"
    rows = (
        (200, 130, "007", "Škola", 500, 10),
        (1500, 600, "b", "", "", 20),
        (900, 130, "c", "C", 7, 5),
    )
    write_sites(tmp_path / "new.csv", header, *rows)
    write_sites(tmp_path / "old.csv", "id,name", (900, 130, "c", "C"), (470, 360, "", "Depot"))
    instance = build_map(
        tmp_path, town_map(), sites={"candidates": "new.csv", "existing": "old.csv"}
    )
    problem = instance.problem()
    assert problem.site_ids == ("007", "b", "c", "existing-2")
    assert instance.candidates["name"].tolist() == ["Škola", "", "C", "Depot"]
    assert problem.existing == (2, 3)
    assert problem.capacities.tolist() == [500, np.inf, 7, np.inf]
    assert problem.opening_costs.tolist() == [10, 20, 0, 0]
    at_nodes = instance.network.xy[instance.candidates["node"]]
    assert (at_nodes == instance.candidates.get_coordinates().to_numpy()).all()


def test_projected_coordinates_need_a_crs(tmp_path):
    (tmp_path / "old.csv").write_text(f"x,y\n{ORIGIN[0] + 470},{ORIGIN[1] + 360}\n")
    with pytest.raises(InputError, match="crs"):
        build_map(tmp_path, town_map(), sites={"existing": "old.csv"})
    sites = {"existing": "old.csv", "crs": {"existing": "EPSG:3035"}}
    assert positions(existing(build_map(tmp_path, town_map(), sites=sites))) == [(470, 360)]


def test_sites_outside_the_area_are_reported(tmp_path):
    rows = (470, 360, "In"), (2100, 360, "Near"), (30_000, 360, "Far")
    write_sites(tmp_path / "old.csv", "name", *rows)
    instance = build_map(tmp_path, town_map(), sites={"existing": "old.csv"})
    assert existing(instance)["name"].tolist() == ["In", "Near"]
    assert any("left out: Far" in note for note in instance.notes)
    assert any("kept: Near" in note for note in instance.notes)


def test_excluded_land_bars_new_sites_only(tmp_path):
    write_boxes(tmp_path / "flood.gpkg", [(0, 0, 1000, 1000)])
    sites = {"excluded": "flood.gpkg", "existing_tag": "amenity=hospital"}
    instance = build_map(tmp_path, town_map(), sites=sites)
    assert [place for place in positions(instance.candidates) if place[0] < 1000] == [(300, 380)]
    assert instance.demand["population"].sum() == 800
    write_boxes(tmp_path / "all.gpkg", [(0, 0, 2000, 1000)])
    with pytest.raises(InputError, match="Every candidate"):
        build_map(tmp_path, town_map(), sites={"excluded": "all.gpkg"})


@pytest.mark.parametrize(
    ("header", "first", "second", "message"),
    [
        ("id", "a", "a", "line 3 .a.: id is 'a'. That repeats"),
        ("id", '"a,b"', "c", "comma"),
        ("id", "old", "c", "at another place"),
        ("capacity", 5, -1, "line 3 .*capacity is -1"),
        ("opening_cost", 5, "", "line 3 .*opening_cost is empty"),
    ],
)
def test_wrong_candidates(tmp_path, header, first, second, message):
    write_sites(tmp_path / "new.csv", header, (200, 130, first), (900, 130, second))
    write_sites(tmp_path / "old.csv", "id", (1500, 600, "old"))
    with pytest.raises(InputError, match=message):
        build_map(tmp_path, town_map(), sites={"candidates": "new.csv", "existing": "old.csv"})


def with_figures(folder, header, *cells):
    write_sites(folder / "new.csv", header, *((200 + 300 * k, 130, c) for k, c in enumerate(cells)))
    town = build_town(folder, '[sites]\ncandidates = "new.csv"')
    return town, {f.topic: f.text for f in town.findings if f.doubtful and "site" in f.topic}


@pytest.mark.parametrize(
    ("header", "column", "values"),
    [
        ("Capacity (pupils)", "capacity", [2000, 3000]),
        ("Max. Kapazität", "capacity", [2000, 3000]),
        ("capacité (milliers)", "capacity", [2e6, 3e6]),
        ("Opening cost (EUR thousand)", "opening_cost", [2000, 3000]),
    ],
)
def test_a_header_may_have_a_unit_or_another_language(tmp_path, header, column, values):
    town, doubts = with_figures(tmp_path, header, 2000, 3000)
    assert (town.candidates[column].tolist(), doubts) == (values, {})
    assert any(f"{header!r} is read as {column}" in note for note in town.notes)


@pytest.mark.parametrize(
    ("header", "cells", "topic", "words"),
    [
        ("Spare capacity", (5, 6), "site-figures", "'Spare capacity' of new.csv is not used"),
        ("capacity", (5000, "n/a"), "site-figures", "'n/a', which is no number"),
        ("capacity", (5000, ""), "sites-unlimited", "candidate-2"),
        ("capacity", (4000, 5000, 4.5), "site-figures", "far from the usual"),
        ("Capacity (beds)", (50, 60), "site-capacity", "hold 110"),
    ],
)
def test_unlikely_figures_are_findings(tmp_path, header, cells, topic, words):
    assert words in with_figures(tmp_path, header, *cells)[1][topic]


@pytest.mark.parametrize("word", ["tbc", "approx. 300", "200-300"])
def test_a_word_is_no_capacity(tmp_path, word):
    with pytest.raises(InputError, match=f"line 3.*{word}"):
        with_figures(tmp_path, "Capacity (pupils)", 500, word)
