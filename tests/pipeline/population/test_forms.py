"""The same grid gives the same weights in any form."""

import shutil
import zipfile

import numpy as np
import pytest
import rasterio
import shapely
from affine import Affine

from evenreach.solver import InputError
from tests.pipeline.population.samples import (
    AREA,
    PEOPLE,
    SOUTH,
    TOTAL,
    TRANSFORM,
    WEST,
    cells,
    weights,
    write_raster,
)


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    found = weights(write_raster(tmp_path_factory.mktemp("plain") / "grid.tif"))
    assert found.total == pytest.approx(TOTAL, rel=1e-10)
    assert found.people.sum() == round(TOTAL)
    assert found.notes == ()
    return found.people.tolist()


def zipped(*paths):
    with zipfile.ZipFile(paths[0].with_suffix(".zip"), "w", zipfile.ZIP_DEFLATED) as archive:
        for path in paths:
            archive.write(path, f"folder/{path.name}")
    return paths[0].with_suffix(".zip")


def halves(folder, overlap=0):
    east = Affine(1000, 0, WEST + 2000, 0, -1000, SOUTH + 4000)
    return (
        write_raster(folder / "west.tif", PEOPLE[:, : 2 + overlap]),
        write_raster(folder / "east.tif", PEOPLE[:, 2:], east),
    )


def scaled(folder):
    path = write_raster(folder / "grid.tif", ((PEOPLE + 100) * 2).astype("int16"))
    with rasterio.open(path, "r+") as raster:
        raster.scales, raster.offsets = [0.5], [-100]
    return weights(path)


def centres():
    return cells().set_geometry(cells().centroid)[["people", "geometry"]]


def saved(frame, path):
    frame.to_file(path)
    return path


def listed(path, header, row, frame=None):
    rows = (cells() if frame is None else frame).itertuples()
    path.write_text("\n".join([header, *map(row, rows)]))
    return path


def long_code(cell):
    return f"CRS3035RES1000mN{cell.y}E{cell.x},{cell.people:.0f}"


def workbook(folder):
    codes = [long_code(cell).split(",")[0] for cell in cells().itertuples()]
    cells().assign(GRD_ID=codes)[["GRD_ID", "people"]].to_excel(folder / "grid.xlsx")
    return weights(folder / "grid.xlsx")


def zipped_shapefile(folder):
    (folder / "in").mkdir()
    cells().to_file(folder / "in" / "grid.shp")
    return weights(shutil.make_archive(folder / "grid", "zip", folder / "in"))


def finer(folder):
    transform = Affine(250, 0, WEST, 0, -250, SOUTH + 4000)
    return weights(write_raster(folder / "g.tif", np.kron(PEOPLE, np.ones((4, 4))) / 16, transform))


def uneven_polygons(folder):
    frame = cells()
    left = frame.set_geometry(
        shapely.box(frame.x, frame.y, frame.x + 300, frame.y + 1000), crs=3035
    )
    right = frame.set_geometry(frame.difference(left))
    left.assign(people=frame.people * 0.3).to_file(folder / "parts.gpkg")
    right.assign(people=frame.people * 0.7).to_file(folder / "parts.gpkg", mode="a")
    return weights(folder / "parts.gpkg")


FORMS = {
    "zipped": lambda f: weights(zipped(write_raster(f / "grid.tif"))),
    "no suffix": lambda f: weights(write_raster(f / "download")),
    "tiles": lambda f: weights(*halves(f)),
    "overlapping tiles": lambda f: weights(*halves(f, overlap=2)),
    "zipped tiles": lambda f: weights(zipped(*halves(f))),
    "one file of a zip": lambda f: weights(
        zipped(write_raster(f / "2011.tif", PEOPLE + 1), write_raster(f / "2021.tif")), layer="2021"
    ),
    "band": lambda f: weights(write_raster(f / "g.tif", np.stack([PEOPLE + 9, PEOPLE])), band=2),
    "density": lambda f: weights(write_raster(f / "g.tif", PEOPLE / 100), unit="per-hectare"),
    "ascii": lambda f: weights(write_raster(f / "grid.asc")),
    "zipped ascii": lambda f: weights(zipped(write_raster(f / "grid.asc"), f / "grid.prj")),
    "stated crs": lambda f: weights(write_raster(f / "grid.asc", crs=None), crs_key="EPSG:3035"),
    "scale and offset": scaled,
    "finer": finer,
    "south up": lambda f: weights(
        write_raster(f / "g.tif", PEOPLE[::-1], Affine(1000, 0, WEST, 0, 1000, SOUTH))
    ),
    "quarter turn": lambda f: weights(
        write_raster(f / "g.tif", PEOPLE.T, Affine(0, 1000, WEST, -1000, 0, TRANSFORM.f))
    ),
    "geopackage": lambda f: weights(saved(cells(), f / "grid.gpkg")),
    "zipped shapefile": zipped_shapefile,
    "geojson in degrees": lambda f: weights(saved(cells().to_crs(4326), f / "grid.geojson")),
    "uneven polygons": uneven_polygons,
    "points": lambda f: weights(saved(centres(), f / "grid.shp")),
    "points in degrees": lambda f: weights(saved(centres().to_crs(4326), f / "grid.gpkg")),
    "points with a size": lambda f: weights(saved(centres(), f / "g.gpkg"), cell_size=1000),
    "long codes": lambda f: weights(listed(f / "grid.csv", "GRD_ID,T", long_code)),
    "unknown names": lambda f: weights(listed(f / "grid.csv", "bunka,obyvatelia", long_code)),
    "zipped codes": lambda f: weights(zipped(listed(f / "grid.csv", "GRD_ID,T", long_code))),
    "short codes": lambda f: weights(
        listed(
            f / "grid.csv",
            "Census 2021\n\ngrd_id;men;all",
            lambda c: f"1kmN{c.y // 1000}E{c.x // 1000};1;{c.people:,.1f}".translate(
                {44: 46, 46: 44}
            ),
        ),
        column="All",
    ),
    "workbook": workbook,
    "centres": lambda f: weights(
        listed(f / "g.csv", "x,y,pop", lambda c: f"{c.x + 500},{c.y + 500},{c.people}"),
        crs_key="EPSG:3035",
    ),
    "corners": lambda f: weights(
        listed(f / "g.csv", "X_LLC,Y_LLC,T", lambda c: f"{c.x},{c.y},{c.people}"), crs_key=3035
    ),
    "rounded degrees": lambda f: weights(
        listed(
            f / "g.csv",
            "lat,lon,population",
            lambda c: f"{c.geometry.y:.6f},{c.geometry.x:.6f},{c.people}",
            centres().to_crs(4326),
        )
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_the_same_grid_gives_the_same_weights(tmp_path, expected, form):
    found = FORMS[form](tmp_path)
    assert found.people.tolist() == expected
    assert found.notes == ()


def test_scattered_points_go_whole_to_the_nearest_demand_point(tmp_path):
    offsets = [(903, 611, 5), (2977, 2000, 7), (3000, 2000, 11), (5012, 3071, 13), (20, 20, 99)]
    rows = "".join(f"{WEST + x},{SOUTH + y},{people}\n" for x, y, people in offsets)
    (tmp_path / "homes.csv").write_text("x,y,people\n" + rows)
    points = np.array([(1000, 500), (3100, 2100), (5000, 3000)]) + np.array([WEST, SOUTH])
    found = weights(tmp_path / "homes.csv", points=points, crs_key=3035)
    assert found.people.tolist() == [5, 18, 13]
    assert "exact places" in found.notes[0]


def test_points_that_may_be_corners_are_remarked_on(tmp_path, expected):
    path = listed(tmp_path / "g.csv", "x,y,T", lambda c: f"{c.x},{c.y},{c.people}")
    assert 'anchor = "south-west"' in weights(path, crs_key=3035).notes[0]
    assert weights(path, crs_key=3035, anchor="south-west").people.tolist() == expected


@pytest.mark.parametrize(
    "code",
    ["CRS3035RES1000mN2659000E4279000", "1kmN2659E4279", "100mN26595E42795", "250mN265950E427950"],
)
def test_a_code_names_the_south_west_corner_northing_first(tmp_path, code):
    (tmp_path / "grid.csv").write_text(f"GRD_ID,T\n{code},40\n")
    cell = shapely.box(4_279_000, 2_659_000, 4_280_000, 2_660_000)
    assert weights(tmp_path / "grid.csv", area=cell).total == pytest.approx(40)


def test_a_withheld_value_is_nobody_and_is_remarked_on(tmp_path):
    frame = cells().assign(people=np.where(np.arange(24) == 9, -9999, PEOPLE.ravel()))
    path = listed(tmp_path / "grid.csv", "GRD_ID,T\nLI_unallocated,12", long_code, frame)
    found = weights(path)
    assert AREA.contains(frame.geometry[9])
    assert found.total == pytest.approx(TOTAL - PEOPLE.flat[9])
    assert "12 people in no cell" in found.notes[0]
    assert "withheld or missing values (-9999)" in found.notes[1]


FAULTS = {
    "line 3: '1kmN26' is not a cell code": "GRD_ID,T\n1kmN2659E4279,4\n1kmN26,4",
    "not on the same grid": "GRD_ID,T\n1kmN2659E4279,4\n100mN26590E42790,4",
    "Set `column`.*men, women": "GRD_ID,men,women\n1kmN2659E4279,4,5",
    "has no header": "1kmN2659E4279,4\n1kmN2659E4280,4",
    "neither Eurostat cell codes nor coordinates": "village,people\nVaduz,4",
    "does not cover the area": "GRD_ID,T\n1kmN4279E2659,4",
    "no people in the area": "GRD_ID,T\n1kmN2659E4279,0",
    "seem swapped": "lon,lat,people\n47.05,9.45,4",
    "Set `crs`": "x,y,people\n4279500,2659500,4",
    "web page": "<html>Not found</html>",
}


@pytest.mark.parametrize("message", FAULTS)
def test_a_faulty_table_is_refused_with_the_cause(tmp_path, message):
    (tmp_path / "grid.csv").write_text(FAULTS[message])
    with pytest.raises(InputError, match=message):
        weights(tmp_path / "grid.csv")


def test_two_grids_of_the_same_ground_are_not_added_up(tmp_path):
    paths = write_raster(tmp_path / "2011.tif", PEOPLE + 1), write_raster(tmp_path / "2021.tif")
    with pytest.raises(InputError, match="different people for the same ground"):
        weights(zipped(*paths))
