import pytest

from evenreach.pipeline.sources import service
from tests.pipeline.sources.server import serving


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with serving() as server:
        yield server


@pytest.fixture(autouse=True)
def pauses(monkeypatch):
    """The pauses between tries, which are noted and not waited for."""
    noted = []
    monkeypatch.setattr(service, "sleep", noted.append)
    return noted
