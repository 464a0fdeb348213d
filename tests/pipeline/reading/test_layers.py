import shutil

import geopandas as gpd
import numpy as np
import pytest
import shapely

from evenreach.pipeline.reading.layers import companions, read_layer
from evenreach.solver import InputError

SITES = gpd.GeoDataFrame(
    {"Name": ["Vaduz", "Schaan"], "Capacity": [1500.5, None]},
    geometry=shapely.points([9.521, 9.509], [47.141, 47.165]),
    crs=4326,
)
PLACED = SITES.to_crs(3035)
AREA = PLACED.union_all().buffer(3000)


def read(path, **options):
    return read_layer(path, 3035, near=AREA, numbers=["capacity"], **options)


def table(tmp_path, text):
    (tmp_path / "sites.csv").write_text(text)
    return tmp_path / "sites.csv"


def assert_sites(frame):
    assert frame["name"].tolist() == ["Vaduz", "Schaan"]
    np.testing.assert_equal(frame["capacity"].to_numpy(), [1500.5, np.nan])
    assert frame.crs == PLACED.crs
    assert frame.distance(PLACED).max() < 0.01


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "geojson"])
def test_vector_files(tmp_path, suffix):
    SITES.to_file(tmp_path / f"sites.{suffix}")
    assert_sites(read(tmp_path / f"sites.{suffix}"))


def test_a_zipped_shapefile(tmp_path):
    (tmp_path / "in" / "deep").mkdir(parents=True)
    SITES.to_file(tmp_path / "in" / "deep" / "sites.shp")
    assert_sites(read(shutil.make_archive(tmp_path / "sites", "zip", tmp_path / "in")))


@pytest.mark.parametrize(
    "text",
    [
        "name,capacity,lon,lat\nVaduz,1500.5,9.521,47.141\nSchaan,,9.509,47.165",
        "Stations\nLat;Lon;Name;Capacity\n47,141;9,521;Vaduz;1 500,5\n47,165;9,509;Schaan",
        "name;capacity;WKT\nVaduz;1500.5;POINT (9.521 47.141)\nSchaan;;POINT (9.509 47.165)",
    ],
)
def test_tables_of_places(tmp_path, text):
    assert_sites(read(table(tmp_path, text)))


def test_projected_coordinates_need_their_crs(tmp_path):
    path = table(tmp_path, PLACED.join(PLACED.get_coordinates()).to_csv(index=False))
    with pytest.raises(InputError, match=r"not longitude and latitude.*Set `crs`"):
        read(path)
    assert_sites(read(path, assume_crs="EPSG:3035"))
    with pytest.raises(InputError, match="crs is 'Lambert', which is unknown"):
        read(path, assume_crs="Lambert")


def test_a_given_crs_applies_only_where_degrees_cannot_be_meant(tmp_path):
    path = table(tmp_path, "name,capacity,lon,lat\nVaduz,1500.5,9.521,47.141\nSchaan,,9.509,47.165")
    assert_sites(read(path, assume_crs="EPSG:3035"))
    for frame in (SITES, PLACED):
        (tmp_path / "sites.geojson").write_text(frame.set_crs(None, allow_override=True).to_json())
        assert_sites(read(tmp_path / "sites.geojson", assume_crs="EPSG:3035"))


def test_ids_that_are_a_geopackages_key_carry_through(tmp_path):
    SITES.assign(id=[7, 9]).to_file(tmp_path / "sites.gpkg", FID="id")
    assert read(tmp_path / "sites.gpkg")["id"].tolist() == [7, 9]


def test_a_shapefile_without_its_prj_needs_its_crs(tmp_path):
    PLACED.to_file(tmp_path / "sites.shp")
    (tmp_path / "sites.prj").unlink()
    assert [p.suffix for p in companions(tmp_path / "sites.shp")] == [".shx", ".dbf", ".cpg"]
    with pytest.raises(InputError, match="states no coordinate reference system"):
        read(tmp_path / "sites.shp")
    assert_sites(read(tmp_path / "sites.shp", assume_crs="EPSG:3035"))


@pytest.mark.parametrize(
    ("text", "crs"),
    [
        ("lon,lat\n47.141,9.521\n47.165,9.509", None),
        ("lon,lat\n9.521,47.141\n47.165,9.509", None),
        ("lon,lat\n35.68,139.69", None),
        ("x,y\n2669800,4284600", "EPSG:3035"),
    ],
)
def test_swapped_coordinates_are_caught(tmp_path, text, crs):
    with pytest.raises(InputError, match="seem swapped"):
        read(table(tmp_path, text), assume_crs=crs)


def test_a_file_from_elsewhere_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"outside the area.*\(18.74, 49.22\)"):
        read(table(tmp_path, "lon,lat\n18.74,49.22"))


def test_one_of_several_layers_must_be_chosen(tmp_path):
    SITES.to_file(tmp_path / "all.gpkg", layer="stations")
    SITES[:1].to_file(tmp_path / "all.gpkg", layer="depots")
    with pytest.raises(InputError, match=r"stations, depots\. Set `layer`"):
        read(tmp_path / "all.gpkg")
    assert_sites(read(tmp_path / "all.gpkg", layer="Stations"))


def test_a_self_crossing_polygon_is_mended_and_a_missing_one_left_out(tmp_path, caplog):
    bow = shapely.Polygon([(0, 0), (2, 2), (2, 0), (0, 2)])
    gpd.GeoDataFrame(geometry=[bow, None], crs=3035).to_file(tmp_path / "zones.gpkg")
    assert read_layer(tmp_path / "zones.gpkg", 3035).area.tolist() == [2]
    assert "1 features have no geometry" in caplog.text


@pytest.mark.parametrize("suffix", ["gpkg", "geojson", "shp"])
def test_a_truncated_file_is_an_input_error(tmp_path, suffix):
    path = tmp_path / f"sites.{suffix}"
    SITES.to_file(path)
    path.write_bytes(path.read_bytes()[:-20] if suffix == "shp" else path.read_bytes()[:200])
    with pytest.raises(InputError, match=rf"sites\.{suffix}"):
        read(path)
