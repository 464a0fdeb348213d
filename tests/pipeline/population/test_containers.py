import gzip

import pytest
import rasterio.shutil
from scipy.io import netcdf_file

from evenreach.pipeline.reading.companions import companions
from evenreach.solver import InputError
from tests.pipeline.population.samples import PEOPLE, TOTAL, cells, weights, write_raster


def translated(folder, name, driver):
    rasterio.shutil.copy(write_raster(folder / "tile.tif"), folder / name, driver=driver)
    return folder / name


def gzipped(path):
    packed = path.with_name(f"{path.name}.gz")
    packed.write_bytes(gzip.compress(path.read_bytes()))
    return packed


def written(path, write):
    write(path)
    return path


FORMS = {
    "netcdf": lambda folder: translated(folder, "grid.nc", "netCDF"),
    "vrt": lambda folder: translated(folder, "grid.vrt", "VRT"),
    "tif.gz": lambda folder: gzipped(write_raster(folder / "grid.tif")),
    "gpkg.gz": lambda folder: gzipped(written(folder / "grid.gpkg", cells().to_file)),
    "geoparquet": lambda folder: written(folder / "grid.parquet", cells().to_parquet),
}


@pytest.mark.parametrize("make", FORMS.values(), ids=FORMS)
def test_each_container_gives_the_same_people(tmp_path, make):
    assert weights(make(tmp_path)).total == pytest.approx(TOTAL)


def test_cell_codes_in_parquet(tmp_path):
    table = cells().assign(GRD_ID=[f"CRS3035RES1000mN{y}E{x}" for x, y, *_ in cells().to_numpy()])
    table[["GRD_ID", "people"]].to_parquet(tmp_path / "grid.parquet")
    assert weights(tmp_path / "grid.parquet").total == pytest.approx(TOTAL)


def test_a_netcdf_variable_is_chosen_by_name_and_bare_axes_are_degrees(tmp_path):
    with netcdf_file(tmp_path / "grid.nc", "w") as file:
        for axis, values in (("lat", [46.9, 47.05, 47.2]), ("lon", [9.3, 9.45, 9.6])):
            file.createDimension(axis, 3)
            file.createVariable(axis, "d", (axis,))[:] = values
        for name, value in (("everyone", 9000), ("children", 3000)):
            file.createVariable(name, "f", ("lat", "lon"))[:] = value
    with pytest.raises(InputError, match=r"these variables: .*children.*`column`"):
        weights(tmp_path / "grid.nc")
    everyone, children = (weights(tmp_path / "grid.nc", column=c) for c in ("everyone", "children"))
    assert everyone.total == pytest.approx(3 * children.total)


def test_a_cut_netcdf_file_is_refused(tmp_path):
    path = translated(tmp_path, "grid.nc", "netCDF")
    path.write_bytes(path.read_bytes()[: -PEOPLE.nbytes // 2])
    with pytest.raises(InputError, match="truncated"):
        weights(path)


def test_the_tiles_of_a_vrt_are_inputs_too(tmp_path):
    assert companions(translated(tmp_path, "grid.vrt", "VRT")) == [tmp_path / "tile.tif"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("tile.tif", "absent.tif", "no plain raster on this computer"),
        ("tile.tif", "/vsizip/tiles.zip/tile.tif", "no plain raster on this computer"),
        ("tile.tif", "grid.vrt", "no plain raster on this computer"),
        ('<DstRect xOff="0" yOff="0" xSize="6"', '<DstRect xSize="3"', "resamples tile.tif"),
        ("<VRTDataset", '<VRTDataset subClass="VRTWarpedDataset"', "warps or computes"),
    ],
)
def test_a_vrt_must_be_a_plain_mosaic_of_local_files(tmp_path, old, new, message):
    path = translated(tmp_path, "grid.vrt", "VRT")
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        weights(path)
