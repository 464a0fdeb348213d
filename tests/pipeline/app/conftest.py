"""The what-if server on the test town, in a thread."""

import threading

import pytest

from evenreach.pipeline.app.server import open_server
from evenreach.pipeline.storage import save_instance
from evenreach.pipeline.study.opening import open_study
from tests.pipeline.output.names import FORMULA, SCRIPT
from tests.pipeline.town import build_town, town_map


@pytest.fixture(scope="session")
def town_file(tmp_path_factory):
    folder, extra = tmp_path_factory.mktemp("served"), '[sites]\nexisting_tag = "amenity=hospital"'
    save_instance(
        build_town(folder, extra, town=town_map(SCRIPT, FORMULA)), folder / "town.evenreach"
    )
    return folder / "town.evenreach"


@pytest.fixture(scope="session")
def study(town_file):
    return open_study(town_file)


@pytest.fixture(scope="session")
def server(study):
    server = open_server(study)
    threading.Thread(target=server.run, daemon=True).start()
    return server


@pytest.fixture
def url(server, town_file):
    town_file.with_name("town-scenarios.json").unlink(missing_ok=True)
    return f"http://127.0.0.1:{server.effective_port}/"
