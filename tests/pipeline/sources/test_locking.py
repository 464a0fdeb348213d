import hashlib
import json
import shutil

import pytest

from evenreach.pipeline import build_region
from evenreach.solver import InputError
from tests.pipeline.town import PEOPLE, write_grid, write_town


@pytest.fixture(autouse=True)
def data(tmp_path, monkeypatch):
    monkeypatch.setenv("EVENREACH_DATA", str(tmp_path / "data"))
    return tmp_path / "data"


@pytest.fixture
def config(tmp_path, server):
    """The town, with its grid on the server."""
    config = write_town(tmp_path / "project")
    server.files["town.tif"] = (config.parent / "town.tif").read_bytes()
    config.write_text(config.read_text().replace("town.tif", server.url("town.tif")))
    return config


def people(config, **options):
    return build_region(config, **options).to_dict()["population"]


def locked(path):
    return {entry.pop("address"): entry for entry in json.loads(path.read_text())["inputs"]}


def record(content):
    return {"size": len(content), "sha256": hashlib.sha256(content).hexdigest()}


def test_the_lock_beside_the_config_records_every_input(config, server):
    assert people(config) == PEOPLE
    assert locked(config.with_suffix(".lock")) == {
        "town.osm": record((config.parent / "town.osm").read_bytes()),
        server.url("town.tif"): record(server.files["town.tif"]),
    }
    assert people(config, lock="strict") == PEOPLE
    assert len(server.requests) == 1


def test_a_change_upstream_is_refused_until_it_is_accepted(config, server, data, tmp_path):
    people(config)
    before = config.with_suffix(".lock").read_bytes()
    server.files["town.tif"] = write_grid(tmp_path / "new.tif", [[10, 20]]).read_bytes()
    assert people(config) == PEOPLE  # from the kept copy
    shutil.rmtree(data)
    for _ in range(2):
        with pytest.raises(InputError, match=r"town\.tif has changed.*--lock update"):
            people(config)
    assert config.with_suffix(".lock").read_bytes() == before
    assert people(config, lock="update") == people(config) == 30


def test_a_damaged_copy_is_downloaded_again(config, server, data):
    people(config)
    (copy,) = data.glob("downloads/*/*/town.tif")
    copy.write_bytes(copy.read_bytes()[:-9])
    assert people(config) == PEOPLE
    assert copy.read_bytes() == server.files["town.tif"]


def test_an_edited_local_file_is_reported_and_used(tmp_path, caplog):
    config = write_town(tmp_path)
    people(config)
    grid = write_grid(tmp_path / "town.tif", [[10, 20]])
    with pytest.raises(InputError, match=r"town\.tif has changed"):
        people(config, lock="strict")
    assert people(config) == 30
    assert "town.tif has changed" in caplog.text
    assert locked(config.with_suffix(".lock"))["town.tif"] == record(grid.read_bytes())


def test_a_failed_download_names_the_step_that_uses_local_files(config, server):
    server.files.clear()
    with pytest.raises(InputError, match=r"(?s)404.*--osm FILE --population FILE"):
        people(config)
    assert people(config, population=config.parent / "town.tif") == PEOPLE
    assert list(locked(config.with_suffix(".lock"))) == ["town.osm"]


def test_strict_accepts_a_local_copy_of_a_locked_download(config, tmp_path):
    people(config)
    assert people(config, population=config.parent / "town.tif", lock="strict") == PEOPLE
    with pytest.raises(InputError, match="none of the locked inputs"):
        people(config, population=write_grid(tmp_path / "new.tif", [[1, 2]]), lock="strict")


def test_a_password_reaches_no_file(config, server, data):
    config.write_text(config.read_text().replace("http://", "http://me:secret@"))
    manifest = build_region(config).files["manifest"].read_text()
    assert server.url("town.tif") in manifest
    assert "secret" not in manifest + config.with_suffix(".lock").read_text()


def test_a_read_only_config_is_locked_in_the_output_folder(config, tmp_path):
    config.parent.chmod(0o555)
    try:
        people(config, out=tmp_path / "out")
    finally:
        config.parent.chmod(0o755)
    assert "town.osm" in locked(tmp_path / "out" / "town.lock")
    assert not config.with_suffix(".lock").exists()


@pytest.mark.parametrize("text", ["<<<<<<< HEAD", '{"version": 2, "inputs": []}', "[]"])
def test_an_unreadable_lock_is_not_overwritten(config, text):
    config.with_suffix(".lock").write_text(text)
    with pytest.raises(InputError, match=r"lock file .*town\.lock"):
        people(config)
    assert config.with_suffix(".lock").read_text() == text
