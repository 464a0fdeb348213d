import json
import zipfile
from dataclasses import fields

import numpy as np
import pytest
from geopandas.testing import assert_geodataframe_equal

from evenreach.pipeline.storage import load_instance, save_instance
from evenreach.solver import InputError
from tests.pipeline.town import build_town, town_map


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    extra = '[sites]\nexisting_tag = "amenity=hospital"'
    return build_town(tmp_path_factory.mktemp("town"), extra, town=town_map(west="Žilina"))


@pytest.fixture
def path(town, tmp_path):
    save_instance(town, tmp_path / "town.evenreach")
    return tmp_path / "town.evenreach"


def test_an_instance_comes_back_whole(town, path):
    loaded = load_instance(path)
    for name in ("zones", "demand", "candidates", "roads"):
        assert_geodataframe_equal(getattr(loaded, name), getattr(town, name))
    for field in fields(town.network):
        assert np.array_equal(
            getattr(loaded.network, field.name), getattr(town.network, field.name)
        )
    for name in ("name", "unit", "cell_size", "boundary", "notes", "credits", "findings"):
        assert getattr(loaded, name) == getattr(town, name)
    save_instance(loaded, path.with_name("again"))
    assert path.with_name("again").read_bytes() == path.read_bytes()


def test_damage_is_never_read_as_data(path):
    data = path.read_bytes()
    for at in np.random.default_rng(0).integers(len(data), size=60):
        path.write_bytes(data[:at] + bytes([data[at] ^ 16]) + data[at + 1 :])
        try:
            save_instance(load_instance(path), path)
        except InputError as error:
            assert path.name in str(error)
        else:
            assert path.read_bytes() == data
    for content in (b"", b"name = 'a config'", data[: len(data) // 2]):
        path.write_bytes(content)
        with pytest.raises(InputError, match="Build the region again"):
            load_instance(path)


def test_another_version_is_named(path):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("contents.json", json.dumps({"version": 99}))
    with pytest.raises(InputError, match="version 99"):
        load_instance(path)
