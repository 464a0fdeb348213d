import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from urllib.parse import parse_qs

import pytest

from evenreach.pipeline.sources import service
from evenreach.solver import InputError
from tests.pipeline.town import build, lonlat, rectangle, town_map

TIMED_OUT = b'<osm version="0.6"><remark> runtime error: Query timed out </remark></osm>'
NO_MEMORY = TIMED_OUT.replace(b"timed out", b"ran out of memory")
NODE = {"geojson": {"type": "Point", "coordinates": lonlat(500, 500)}, "category": "place"}


def area(*box, **more):
    outline = {"type": "Polygon", "coordinates": [[lonlat(*point) for point in rectangle(*box)]]}
    return {"geojson": outline, "category": "boundary", **more}


def nominatim_answer(*results):
    return json.dumps([{"display_name": "Town, Nowhere", **found} for found in results]).encode()


TOWN, SCHOOL = area(0, 0, 2000, 1000), area(400, 400, 600, 600, category="amenity", type="school")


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
        self.server.agents.add(self.headers["User-Agent"].partition("/")[0])
        entry = script.pop(0) if len(script) > 1 else script[0]
        self.send_response(entry if isinstance(entry, int) else 200)
        self.end_headers()
        self.wfile.write(b"" if isinstance(entry, int) else entry)

    def log_message(self, *_):
        pass


@pytest.fixture
def server(tmp_path, monkeypatch):
    pauses = []
    monkeypatch.setattr(service, "sleep", pauses.append)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Handler) as mock:
        mock.nominatim = [nominatim_answer(TOWN)]
        mock.overpass = [town_map().write(tmp_path / "served.osm").read_bytes()]
        mock.requests, mock.queries, mock.agents, mock.pauses = 0, [], set(), pauses
        threading.Thread(target=mock.serve_forever, args=(0.01,), daemon=True).start()
        yield mock
        mock.shutdown()


def build_place(folder, server, fetch=Path, path="", **tables):
    url = f"http://127.0.0.1:{server.server_port}/{path}"
    osm = {"place": "Town", "nominatim_url": url, "overpass_url": url}
    return build(
        folder, {"name": "t", "osm": osm, "population": {"total": 500}, **tables}, fetch=fetch
    )


def test_a_place_is_downloaded_once_and_handed_to_fetch(tmp_path, server):
    fetched = set()
    instance = build_place(tmp_path, server, lambda source: fetched.add(source) or Path(source))
    assert instance.zones["name"].tolist() == ["East", "West"]
    assert instance.demand["population"].sum() == 500
    assert sorted(Path(source).suffix for source in fetched) == [".geojson", ".osm"]
    assert server.agents == {"evenreach"}
    assert build_place(tmp_path, server).demand.equals(instance.demand)
    assert server.requests == 2
    build_place(tmp_path, server, path="another")
    assert server.requests == 4


def test_the_area_round_a_town_is_taken_and_not_a_schools_grounds(tmp_path, server):
    server.nominatim = [nominatim_answer(NODE, SCHOOL, area(9000, 0, 9900, 900), TOWN)]
    assert build_place(tmp_path, server).boundary.area == pytest.approx(2e6, rel=0.01)


def test_busy_servers_are_tried_again(tmp_path, server):
    server.nominatim[:0] = [429, 504]
    server.overpass[:0] = [429, TIMED_OUT, server.overpass[0][:500]]
    assert build_place(tmp_path, server).demand["population"].sum() == 500
    assert server.requests == 7
    assert server.pauses == [30, 4, 30, 30, 8]


@pytest.mark.parametrize(
    ("which", "answer", "message", "requests"),
    [
        ("nominatim", 429, "429.*tried 7 times", 7),
        ("nominatim", 403, "403 Forbidden", 1),
        ("nominatim", b"[]", "knows no area called 'Town'", 1),
        ("nominatim", nominatim_answer(SCHOOL), r"only Town, Nowhere \(school\)", 1),
        ("nominatim", nominatim_answer(NODE, SCHOOL), "mapped as a point", 1),
        ("nominatim", nominatim_answer(area(0, 0, 90_000, 90_000)), "limit for a place name", 1),
        ("overpass", 504, "504.*tried 7 times", 8),
        ("overpass", 400, "400 Bad Request", 2),
        ("overpass", TIMED_OUT, "Query timed out", 8),
        ("overpass", NO_MEMORY, "out of memory. Choose a smaller place", 2),
        ("overpass", b'<osm version="0.6">\n</osm>', "has no roads or buildings", 2),
        ("overpass", b"<html>Sign in</html>", "not a whole OSM file", 8),
    ],
)
def test_failures_end_and_keep_nothing(tmp_path, server, which, answer, message, requests):
    setattr(server, which, [answer])
    with pytest.raises(InputError, match=message):
        build_place(tmp_path, server)
    assert server.requests == requests
    assert not list(tmp_path.glob("cache/**/*.osm"))


def test_a_tag_stays_text_in_the_query(tmp_path, server):
    with pytest.raises(InputError, match="Nothing in the area has the tag"):
        build_place(tmp_path, server, sites={"existing_tag": 'a"];out;=b'})
    assert server.queries[0].count("out;") == 1
