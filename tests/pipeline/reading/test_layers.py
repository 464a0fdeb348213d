import gzip
import json
import shutil
import zipfile

import geopandas as gpd
import numpy as np
import pytest
import shapely

from evenreach.pipeline.reading.companions import companions
from evenreach.pipeline.reading.layers import read_layer
from evenreach.pipeline.reading.names import names_of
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
    assert frame.distance(PLACED, align=False).max() < 0.01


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
    assert "no coordinates for feature 2; left out" in caplog.text


@pytest.mark.parametrize("suffix", ["gpkg", "geojson", "shp"])
def test_a_truncated_file_is_an_input_error(tmp_path, suffix):
    path = tmp_path / f"sites.{suffix}"
    SITES.to_file(path)
    path.write_bytes(path.read_bytes()[:-20] if suffix == "shp" else path.read_bytes()[:200])
    with pytest.raises(InputError, match=rf"sites\.{suffix}"):
        read(path)


@pytest.mark.parametrize(
    ("header", "vaduz", "schaan"),
    [
        ("Latitude (WGS84);Longitude (WGS84)", "47.141;9.521", "47.165;9.509"),
        ("@lon;@lat", "9.521;47.141", "9.509;47.165"),
        ("_GPS_latitude;_GPS_longitude", "47.141;9.521", "47.165;9.509"),
        ("siteLat;siteLng", "47.141;9.521", "47.165;9.509"),
        ("Coord X;Coord Y", "9,521;47,141", "9,509;47,165"),
        ("lat;lon", "47°08′27.6″N;9°31′15.6″E", "N 47° 9.9';E 9 30 32,4"),
        ("lat;lon", "47:08:27.6;9.521°", "47,165;9°30'32.4''"),
        ("lat, lon", "47.141, 9.521", "(47.165,9.509)"),
        ("Lon/Lat", "9,521 47,141", "9.509/47.165"),
        ("GPS", "47°08'27.6\"N 9°31'15.6\"E", "47.165 9.509 455.0 4.5"),
        ("Location", "POINT (9.521 47.141)", "POINT (9.509 47.165)"),
        ("geom", *SITES.geometry.to_wkb(hex=True)),
    ],
)
def test_coordinates_as_planners_are_given_them(tmp_path, header, vaduz, schaan):
    text = f"name;capacity;{header}\nVaduz;1500.5;{vaduz}\nSchaan;;{schaan}\n"
    assert_sites(read(table(tmp_path, text)))


def test_south_and_west_are_negative(tmp_path):
    path = table(tmp_path, "lat;lon\n0°30'S;70°15'W\n-0°30';-70 15\n")
    assert read_layer(path, None).get_coordinates().to_numpy().tolist() == [[-70.25, -0.5]] * 2


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("9.509;47.165", "seem swapped.*Exchange the two values there"),
        ("47165;9.509", "not longitude and latitude, as the others are"),
        ("9°30'E;47°9'N", "Use E or W"),
        ("47°75'N;9°30'E", "Use a plain number"),
    ],
)
def test_a_fault_in_one_row_names_its_line_and_name(tmp_path, row, message):
    with pytest.raises(InputError, match=rf"sites\.csv, line 3 \(Schaan\): .*{message}"):
        read(table(tmp_path, f"name;lat;lon\nVaduz;47.141;9.521\nSchaan;{row}\n"))


def test_rows_without_coordinates_are_named_and_left_out(tmp_path, caplog):
    rows = "Vaduz,1500.5,9.521,47.141\nVan,3,,\nSchaan,,9.509,47.165\nBus,,9.5,n/a"
    assert_sites(read(table(tmp_path, f"name,capacity,lon,lat\n{rows}")))
    assert "no coordinates for line 3 (Van), line 5 (Bus)" in caplog.text


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("admin1_name,facility_name", "Oberland,{}"),
        ("zone,Name of site", "South,{}"),
        ("owner_name,Název", "State,{}"),
        ("name,label", ",{}"),
    ],
)
def test_the_name_is_the_column_that_tells_the_rows_apart(tmp_path, header, row):
    rows = [f"{row.format(name)},9.52,47.14" for name in ("A", "B")]
    assert names_of(read(table(tmp_path, "\n".join([f"{header},lon,lat", *rows])))) == ["A", "B"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
def test_no_feature_of_a_geojson_file_is_passed_over(tmp_path, caplog, encoding):
    content = json.loads(SITES.to_json(drop_id=True))
    content["features"][0]["type"] = "feature"
    del content["features"][1]["type"]
    content["features"][0]["geometry"]["coordinates"] = ["9.521", "47.141"]
    nowhere = {"type": "Point", "coordinates": [np.nan, 47]}
    content["features"].append({"properties": {"Name": "Müller"}, "geometry": nowhere})
    (tmp_path / "sites.geojson").write_text(json.dumps(content, ensure_ascii=False), encoding)
    assert_sites(read(tmp_path / "sites.geojson"))
    assert "no coordinates for feature 3 (Müller)" in caplog.text


def test_all_folders_of_a_kmz_are_read_unless_one_is_chosen(tmp_path):
    folders = "".join(
        f"<Folder><name>In {name}</name><Placemark><name>{name}</name><Point><coordinates>"
        f"{place.x},{place.y},0</coordinates></Point></Placemark></Folder>"
        for name, place in zip(SITES["Name"], SITES.geometry, strict=True)
    )
    with zipfile.ZipFile(tmp_path / "sites.kmz", "w") as archive:
        kml = f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{folders}</Document></kml>'
        archive.writestr("doc.kml", kml)
    assert names_of(read(tmp_path / "sites.kmz")) == ["Vaduz", "Schaan"]
    assert names_of(read(tmp_path / "sites.kmz", layer="In Schaan")) == ["Schaan"]


def test_parquet_with_and_without_geometry(tmp_path):
    SITES.rename_geometry("shape").to_parquet(tmp_path / "geo.parquet")
    assert_sites(read(tmp_path / "geo.parquet"))
    SITES.join(SITES.get_coordinates()).drop(columns="geometry").to_parquet(tmp_path / "xy.parquet")
    assert_sites(read(tmp_path / "xy.parquet"))
    (tmp_path / "cut.parquet").write_bytes((tmp_path / "geo.parquet").read_bytes()[:-30])
    with pytest.raises(InputError, match=r"cut\.parquet is truncated"):
        read(tmp_path / "cut.parquet")


@pytest.mark.parametrize("suffix", ["gpkg", "geojson"])
def test_a_gzipped_layer(tmp_path, suffix):
    SITES.to_file(tmp_path / f"sites.{suffix}")
    packed = gzip.compress((tmp_path / f"sites.{suffix}").read_bytes())
    path = tmp_path / f"sites.{suffix}.gz"
    path.write_bytes(packed)
    assert_sites(read(path))
    path.write_bytes(packed[:-20])
    with pytest.raises(InputError, match=r"Cannot unpack .*\.gz"):
        read(path)


def test_a_column_whose_name_a_shapefile_cut_short_is_found(tmp_path):
    SITES.assign(opening_co=[3, 4]).to_file(tmp_path / "sites.shp")
    found = read_layer(tmp_path / "sites.shp", None, numbers=["opening_cost"])
    assert found["opening_cost"].tolist() == [3, 4]
