"""`evenreach plan` against one server on loopback, which stands in for all four services."""

import json
import socket
import tomllib
import zipfile
from contextlib import nullcontext
from pathlib import Path

import pytest
import shapely

from evenreach.pipeline import plan_region
from evenreach.pipeline.finder import Request, finding, geofabrik, grids, write_config, writing
from evenreach.pipeline.finder.servers import SERVERS
from evenreach.pipeline.osm.converting import convert
from evenreach.pipeline.sources import nominatim, service
from evenreach.solver import InputError
from tests.pipeline.commands import answer, command, refusal
from tests.pipeline.sources.server import serving
from tests.pipeline.town import PEOPLE, lonlat, rectangle, write_town

TILES = f"GHS_POP_GLOBE_R2023A/{grids.GHS}/V1-0/tiles/{grids.GHS}_V1_0_"
TOWN = shapely.Polygon([lonlat(*corner) for corner in rectangle(0, 0, 2000, 1000)])


def match(title, outline, importance=0.5):
    found = {"display_name": title, "geojson": outline.__geo_interface__, "importance": importance}
    return found | {
        "category": "boundary",
        "addresstype": "town",
        "address": {"country_code": "de"},
    }


def offer(path, outline):
    name = path.rpartition("/")[2]
    urls = {"pbf": f"{SERVERS['GEOFABRIK']}/{path}-latest.osm.pbf"}
    about = {"id": name, "name": name.title(), "urls": urls}
    return {"properties": about, "geometry": outline.__geo_interface__}


def publish(server, name, content):
    server.files[name] = json.dumps(content).encode()


def zipped(raster, folder):
    with zipfile.ZipFile(folder / "tile.zip", "w") as archive:
        archive.write(raster, "tile.tif")
        archive.writestr("GHSL_Data_Package.pdf", "%PDF")
    return (folder / "tile.zip").read_bytes()


@pytest.fixture
def server(tmp_path, monkeypatch):
    source = write_town(tmp_path / "source").parent
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(service, "sleep", lambda _: None)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.delenv("EVENREACH_DATA", raising=False)
    with serving() as server:
        for name in SERVERS:
            monkeypatch.setenv(f"EVENREACH_{name}_URL", server.url(""))
        publish(server, "search", [match("Town, Land", TOWN)])
        outlines = {"land": TOWN.buffer(1), "land/town": TOWN.buffer(0.002)}
        outlines["land/half"] = TOWN.centroid.buffer(0.005)
        publish(server, "index-v1.json", {"features": [offer(*pair) for pair in outlines.items()]})
        extract = convert(source / "town.osm", "osm", source).read_bytes()
        server.files["land/town-latest.osm.pbf"] = extract
        server.files[f"{TILES}R3_C19.zip"] = zipped(source / "town.tif", source)
        yield server


@pytest.fixture
def deaf():
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        yield "http://{}:{}".format(*unheard.getsockname())


def test_a_name_becomes_a_config_a_lock_and_a_plan(server):
    ended = command("plan", "Tówn, Land", "-p", 2, "--no-extras", "--json")
    result = json.loads(ended.out)
    assert (result["population"], result["plans"][0]["p"]) == (PEOPLE, 2)
    assert "Found Town, Land (town), 2 km²" in ended.err
    config = tomllib.loads(Path("town.toml").read_text("utf-8"))
    assert config["osm"]["source"] == server.url("land/town-latest.osm.pbf")
    assert (config["population"]["spread"], config["sites"]["buildable"]) == ("buildings", True)
    assert len(json.loads(Path("town.lock").read_text())["inputs"]) == 3
    assert server.agents == {service.USER_AGENT}

    server.files.clear()
    edited = Path("town.toml").read_text("utf-8").replace('#mode = "drive"', 'mode = "walk"')
    Path("town.toml").write_text(edited, "utf-8")
    assert write_config(Request("Tówn, Land"), [3], Path()).read_text("utf-8") == edited


def test_a_dry_run_leaves_out_the_sea_and_downloads_nothing(server):
    publish(server, "search", [match("Coast", shapely.box(10, 51.9, 14, 52.1))])
    publish(server, "index-v1.json", {"features": [offer("land/town", TOWN.buffer(9))]})
    found = answer("plan", "Coast", "--dry-run")
    assert found["population"] == [server.url(f"{TILES}R3_C19.zip")]
    assert found["bytes"] == sum(len(v) for k, v in server.files.items() if k[-3:] in "zip pbf")
    assert [path.suffix for path in Path("data").rglob("*.*")] == [".json"] * 2
    assert not list(Path().glob("*.toml"))


@pytest.mark.parametrize(
    ("box", "tiles"),
    [
        ((18.3, 48.7, 20.1, 49.6), ["R4_C20"]),
        ((9.4, 47, 9.7, 47.3), ["R4_C19"]),
        ((-0.5, -0.1, -0.3, 0.1), ["R9_C18", "R9_C19", "R10_C18", "R10_C19"]),
    ],
)
def test_the_tiles_under_an_outline(box, tiles):
    assert [url.rpartition("V1_0_")[2][:-4] for url in grids.ghs_tiles(shapely.box(*box))] == tiles


def test_worldpop_on_request(server):
    name = "GIS/Population/Global_2015_2030/R2025A/2025/DEU/v1/100m/constrained/"
    name += "deu_pop_2025_CN_100m_R2025A_v1.tif"
    asked = ("plan", "Town", "--dry-run", "--population", "WorldPop")
    assert "has no file" in refusal(*asked)
    server.files[name] = b"II"
    assert answer(*asked)["population"] == [server.url(name)]


def test_an_ambiguous_name_lists_the_choices(server):
    west = TOWN.centroid.buffer(0.001)
    found = [match("Town, Land", TOWN), match("Its county", TOWN), match("Town, West", west, 0.45)]
    publish(server, "search", found)
    message = refusal("plan", "Town", "-p", 2)
    assert (
        "--choice N:\n  1. Town, Land (town), 2.0 km²\n  2. Town, West (town), 0.0 km²" in message
    )
    assert answer("plan", "Town", "--dry-run", "--choice", 1)["place"] == "Town, Land"
    assert "use one of these" in refusal("plan", "Town", "--dry-run", "--choice", 3)
    publish(server, "search", [found[0], match("Hamlet", west, 0.1)])
    assert answer("plan", "town", "--dry-run")["place"] == "Town, Land"


def test_a_town_inside_a_district_of_its_name_gets_advice_that_works(server):
    district = match("Town, Land", TOWN.buffer(0.001)) | {"addresstype": "district"}
    publish(server, "search", [match("Town, Town, Land", TOWN), district])
    message = refusal("plan", "Town, Land", "--dry-run")
    assert "Add the region" not in message
    assert "2. Town, Land (district), 2.6 km²" in message


def test_a_country_is_preferred_to_the_island_of_its_name(server):
    country = match("Town", TOWN.buffer(0.001), 0.7) | {"addresstype": "country"}
    island = match("Town, Town", TOWN, 0.75) | {"addresstype": "island"}
    publish(server, "search", [island, country])
    assert answer("plan", "Town", "--dry-run")["place"] == "Town"
    assert answer("plan", "Town", "--dry-run", "--choice", 1)["place"] == "Town, Town"


def test_a_region_is_looked_up_again_where_its_name_finds_the_town(server, monkeypatch):
    town = match("Žilina, District of Žilina, Region of Žilina, 010 01, Land", TOWN)
    results = {"Region of Žilina, Land": [match("Region of Žilina, Land", TOWN.buffer(0.001))]}
    monkeypatch.setattr(nominatim, "search", lambda place, *_, **__: results.get(place, [town]))
    assert answer("plan", "Zilina Region", "--dry-run")["place"] == "Region of Žilina, Land"
    assert answer("plan", "Žilina", "--dry-run")["place"] == town["display_name"]


def test_a_country_keeps_its_own_extract_though_it_has_land_overseas(server):
    overseas = shapely.transform(TOWN, lambda xy: xy + 0.5)
    publish(server, "search", [match("Town", TOWN | overseas)])
    ended = command("plan", "Town", "--dry-run", "--json")
    assert json.loads(ended.out)["osm"].endswith("town-latest.osm.pbf")
    assert "About 50% of Town lies outside its extract" in ended.err


def test_without_nominatim_the_border_comes_from_the_extract(server, deaf, monkeypatch):
    monkeypatch.setenv("EVENREACH_NOMINATIM_URL", deaf)
    assert "Did you mean 'Town'?" in refusal("plan", "Towne", "-p", 2)
    Path("town.toml").write_text("mine")
    assert write_config(Request("town"), [1], Path()).name == "town-2.toml"
    assert Path("town.toml").read_text() == "mine"
    outline = shapely.from_geojson(Path("town-2-area.geojson").read_text())
    assert outline.area == pytest.approx(TOWN.area, rel=0.01)


def test_with_no_network_pyrosms_index_serves(server, deaf, monkeypatch):
    for name in SERVERS:
        monkeypatch.setenv(f"EVENREACH_{name}_URL", deaf)
    found = answer("plan", "Slovakia", "--dry-run")
    assert found["osm"] == f"{deaf}/europe/slovakia-latest.osm.pbf"
    assert found["population"] == [f"{deaf}/{TILES}R4_C20.zip"]
    offers = geofabrik.read_index(Path("absent.json"))
    assert len(geofabrik.named(offers, "Georgia")) == 2
    assert [found.id for found in geofabrik.named(offers, "georgia, US")] == ["us/georgia"]


def test_a_large_download_needs_consent(server, monkeypatch):
    monkeypatch.setattr(writing, "LARGE", 100)
    assert "--yes" in refusal("plan", "Town", "-p", 2)
    assert not list(Path("data").rglob("*.pbf"))


def test_the_shared_liechtenstein_end_to_end(server, shared_data, tmp_path):
    extract = shared_data / "osm" / "liechtenstein-2026.osm.pbf"
    border = writing.outline_in(extract, "Liechtenstein")
    publish(server, "search", [match("Liechtenstein", border)])
    publish(server, "index-v1.json", {"features": [offer("li", border.buffer(0.01))]})
    server.files["li-latest.osm.pbf"] = extract.read_bytes()
    grid = shared_data / "population" / "liechtenstein_census2021_1km.tif"
    server.files[f"{TILES}R4_C19.zip"] = zipped(grid, tmp_path)
    result = plan_region("Liechtenstein", 3, out="out", extras=False).to_dict()
    assert result["population"] == pytest.approx(39_193, rel=0.01)  # border cells go by homes
    assert result["zones"] == 11
    assert Path("out/liechtenstein.lock").exists()


def test_in_an_extract_the_country_is_preferred_and_other_namesakes_are_listed(monkeypatch):
    areas = [("island", TOWN), ("country", TOWN.buffer(0.001))]
    monkeypatch.setattr(finding, "Extract", nullcontext)
    monkeypatch.setattr(finding, "areas_named", lambda *_: areas)
    assert finding.outline_in(Path(), "Town") is areas[1][1]
    areas[1] = ("level 6", areas[1][1])
    with pytest.raises(InputError, match=r"Pick one with --choice N:\n  1\. Town \(island\), 2"):
        finding.outline_in(Path(), "Town")
    assert finding.outline_in(Path(), "Town", 1) is TOWN
