import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from urllib.parse import parse_qs

import osmnx
import pytest

from evenreach.pipeline.geography import place
from evenreach.solver import InputError
from tests.pipeline.town import build, lonlat, rectangle, town_map

TIMED_OUT = b'<osm version="0.6"><remark> runtime error: Query timed out </remark></osm>'


def nominatim_answer(*box):
    outline = {"type": "Polygon", "coordinates": [[lonlat(*point) for point in rectangle(*box)]]}
    found = {"geojson": outline, "boundingbox": [0, 1, 0, 1], "display_name": "Town, Nowhere"}
    return json.dumps([found | {"importance": 1, "lat": 52, "lon": 10}]).encode()


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.answer(self.server.nominatim)

    def do_POST(self):
        body = self.rfile.read(int(self.headers["Content-Length"])).decode()
        self.server.queries += parse_qs(body)["data"]
        self.answer(self.server.overpass)

    def answer(self, script):
        """Each entry is a status or a body; the last repeats."""
        self.server.requests += 1
        entry = script.pop(0) if len(script) > 1 else script[0]
        self.send_response(entry if isinstance(entry, int) else 200)
        self.end_headers()
        self.wfile.write(b"" if isinstance(entry, int) else entry)

    def log_message(self, *_):
        pass


@pytest.fixture
def server(tmp_path, monkeypatch):
    monkeypatch.setattr(place, "PAUSES", (0, 0, 0))
    monkeypatch.setattr("time.sleep", lambda _: None)  # osmnx waits a second before each request
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Handler) as mock:
        mock.nominatim = [nominatim_answer(0, 0, 2000, 1000)]
        mock.overpass = [town_map().write(tmp_path / "served.osm").read_bytes()]
        mock.requests, mock.queries = 0, []
        threading.Thread(target=mock.serve_forever, args=(0.01,), daemon=True).start()
        yield mock
        mock.shutdown()


def build_place(folder, server, fetch=Path, **tables):
    url = f"http://127.0.0.1:{server.server_port}"
    osm = {"place": "Town", "nominatim_url": url, "overpass_url": url}
    return build(
        folder, {"name": "t", "osm": osm, "population": {"total": 500}, **tables}, fetch=fetch
    )


def test_a_place_is_downloaded_once_and_handed_to_fetch(tmp_path, server):
    fetched, before = set(), osmnx.settings.nominatim_url
    instance = build_place(tmp_path, server, lambda source: fetched.add(source) or Path(source))
    assert instance.zones["name"].tolist() == ["East", "West"]
    assert instance.demand["population"].sum() == 500
    assert sorted(Path(source).suffix for source in fetched) == [".geojson", ".osm"]
    assert osmnx.settings.nominatim_url == before
    assert build_place(tmp_path, server).demand.equals(instance.demand)
    assert server.requests == 2


def test_busy_servers_are_tried_again(tmp_path, server):
    server.nominatim[:0] = [429, 504]
    server.overpass[:0] = [429, TIMED_OUT, server.overpass[0][:500]]
    assert build_place(tmp_path, server).demand["population"].sum() == 500
    assert server.requests == 7


@pytest.mark.parametrize(
    ("service", "answer", "message", "requests"),
    [
        ("nominatim", 429, "4 tries: status 429", 4),
        ("nominatim", 403, "refused", 1),
        ("nominatim", b"[]", "knows no area called 'Town'", 1),
        ("nominatim", nominatim_answer(0, 0, 90_000, 90_000), "limit for a place name", 1),
        ("overpass", 504, "4 tries: status 504", 5),
        ("overpass", 400, "refused", 2),
        ("overpass", TIMED_OUT, "Query timed out", 5),
        ("overpass", b"<html>Sign in</html>", "not a whole OSM file", 5),
    ],
)
def test_failures_end_and_keep_nothing(tmp_path, server, service, answer, message, requests):
    setattr(server, service, [answer])
    with pytest.raises(InputError, match=message):
        build_place(tmp_path, server)
    assert server.requests == requests
    assert not list(tmp_path.glob("cache/**/*.osm"))


def test_a_tag_stays_text_in_the_query(tmp_path, server):
    with pytest.raises(InputError, match="Nothing in the area has the tag"):
        build_place(tmp_path, server, sites={"existing_tag": 'a"];out;=b'})
    assert server.queries[0].count("out;") == 1
