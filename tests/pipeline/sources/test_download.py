import hashlib
import random
import socket
import time
from email.utils import formatdate

import pytest

from evenreach.pipeline.sources.download import download
from evenreach.pipeline.sources.fetcher import Fetcher
from evenreach.pipeline.sources.service import MAX_TRIES, PAUSES, ServiceError

MAX_FAILURES = len(PAUSES) + 1
DATA = random.Random(1).randbytes(40_000)
EXTRACT = b"\0\0\0\x0d\n\tOSMHeader" + DATA


@pytest.fixture
def get(server, tmp_path):
    server.files["file.bin"] = DATA

    def get(name="file.bin"):
        download(server.url(name), tmp_path / "download.part")
        return (tmp_path / "download.part").read_bytes()

    return get


def test_cut_connections_resume_where_they_broke_off(server, get):
    server.faults = ["cut", "cut"]
    assert get() == DATA
    assert server.requests == [None, "bytes=20000-", "bytes=30000-"]


def test_cuts_that_make_progress_do_not_use_up_the_tries(server, get):
    server.faults = ["cut"] * (MAX_FAILURES + 3)
    assert get() == DATA


def test_a_later_run_resumes_what_an_earlier_one_gave_up(server, get):
    server.faults = ["cut"] + [503] * (MAX_FAILURES - 1)
    with pytest.raises(ServiceError):
        get()
    assert get() == DATA
    assert server.requests[-1] == "bytes=20000-"


def test_a_server_without_ranges_starts_again(server, get):
    server.ranges, server.faults = False, ["cut"]
    assert get() == DATA


def test_two_versions_of_a_file_are_never_joined(server, get):
    server.faults = ["cut", lambda: server.files.update({"file.bin": DATA[::-1]})]
    assert get() == DATA[::-1]


def test_a_refused_range_starts_again(server, get):
    server.faults = ["cut", 416]
    assert get() == DATA
    assert server.requests[-1] is None


def test_429_and_503_are_waited_out(server, get, pauses):
    server.faults = [429, 503, (503, {"Retry-After": 45})]
    server.faults += [(429, {"Retry-After": formatdate(time.time() + 100, usegmt=True)})]
    assert get() == DATA
    assert pauses == [30, 4, 45, pytest.approx(100, abs=10)]


def test_a_pause_of_hours_is_told_and_not_waited_for(server, get):
    server.faults = [(503, {"Retry-After": 7200})]
    with pytest.raises(ServiceError, match="pause of 120 minutes"):
        get()


def test_a_server_that_never_answered_is_soon_given_up(server, tmp_path, pauses):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(ServiceError, match="no connection"):
            download("http://{}:{}/a".format(*deaf.getsockname()), tmp_path / "a")
    assert sum(pauses) < 10


@pytest.mark.parametrize("scheme", ["http", "https"])
def test_a_proxy_that_wants_a_login_is_named(server, tmp_path, monkeypatch, scheme):
    url = server.url("a").replace("http", scheme)
    server.files[url[1:]], server.faults = DATA, [407]
    monkeypatch.setenv(f"{scheme}_proxy", server.url(""))
    monkeypatch.setenv("no_proxy", "")
    with pytest.raises(ServiceError, match="proxy asks for a user name"):
        download(url, tmp_path / "a")


@pytest.mark.parametrize("faults", [["bare cut", "bare", "bare"], ["bare", "bare cut", "bare"]])
def test_a_file_without_a_length_is_fetched_until_its_size_repeats(server, get, faults):
    server.faults = list(faults)
    assert get() == DATA
    assert server.faults == []


def test_a_file_that_may_be_cut_is_used_again_only_once_it_is_locked(server, get, tmp_path):
    def fetched(locked):
        fetcher = Fetcher(tmp_path, tmp_path, tmp_path, locked)
        return fetcher(server.url("file.bin")).read_bytes(), fetcher.to_lock

    server.faults = ["bare cut"] * 2 + ["bare"] * 2
    assert fetched({})[0] != DATA
    content, lock = fetched({})
    server.files.clear()
    assert content == fetched(lock)[0] == DATA


@pytest.mark.parametrize("fault", [429, 503, "cut"])
def test_retries_are_bounded(server, get, fault):
    server.ranges, server.faults = False, [fault] * 2 * MAX_TRIES
    with pytest.raises(ServiceError, match=f"{fault}.*tried {MAX_FAILURES} times"):
        get()
    assert len(server.requests) == MAX_FAILURES


def test_404_is_not_retried(get, pauses):
    with pytest.raises(ServiceError, match="404"):
        get("absent.bin")
    assert pauses == []


def test_a_page_in_place_of_the_file_is_not_kept(server, get):
    server.faults = ["html"]
    with pytest.raises(ServiceError, match="HTML page"):
        get()
    assert get() == DATA


@pytest.mark.parametrize(("name", "body"), [("a.tif", b"Access denied"), ("a.csv", b"")])
def test_a_file_of_the_wrong_kind_is_refused(server, get, name, body):
    server.files[name] = body
    with pytest.raises(ServiceError, match=r"not a \.tif file|empty"):
        get(name)


def test_osm_xml_is_not_taken_for_a_page(server, get):
    server.files["a.osm"] = b'<?xml version="1.0"?>\n' + b"<!-- a note -->\n" * 50 + b"<osm/>"
    assert get("a.osm").endswith(b"<osm/>")


def test_an_extract_is_held_against_its_published_checksum(server, get):
    server.files["a.osm.pbf"] = EXTRACT
    assert get("a.osm.pbf") == EXTRACT
    server.files["a.osm.pbf.md5"] = f"{hashlib.md5(EXTRACT).hexdigest()}  a.osm.pbf\n".encode()
    assert get("a.osm.pbf") == EXTRACT
    server.files["a.osm.pbf"] = EXTRACT[:-1]
    with pytest.raises(ServiceError, match="checksum"):
        get("a.osm.pbf")


def test_the_checksum_is_that_of_the_file_after_a_redirect(server, get):
    server.files |= {"latest.osm.pbf": b"", "latest.osm.pbf.md5": b"0" * 32, "b.osm.pbf": EXTRACT}
    server.faults = [(302, {"Location": "/b.osm.pbf"})]
    assert get("latest.osm.pbf") == EXTRACT
    server.files["b.osm.pbf.md5"] = b"1" * 32
    server.faults = [(302, {"Location": "/b.osm.pbf"})]
    with pytest.raises(ServiceError, match="checksum"):
        get("latest.osm.pbf")
