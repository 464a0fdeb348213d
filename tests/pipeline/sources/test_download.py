import hashlib
import random

import pytest

from evenreach.pipeline.sources.download import MAX_FAILURES, MAX_REQUESTS, DownloadError, download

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
    with pytest.raises(DownloadError):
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
    server.faults = [429, 503]
    assert get() == DATA
    assert pauses == [7, 1]


@pytest.mark.parametrize("fault", [429, 503, "cut"])
def test_retries_are_bounded(server, get, fault):
    server.ranges, server.faults = False, [fault] * 2 * MAX_REQUESTS
    with pytest.raises(DownloadError, match=f"{fault}.*tried {MAX_FAILURES} times"):
        get()
    assert len(server.requests) == MAX_FAILURES


def test_404_is_not_retried(get, pauses):
    with pytest.raises(DownloadError, match="404"):
        get("absent.bin")
    assert pauses == []


def test_a_page_in_place_of_the_file_is_not_kept(server, get):
    server.faults = ["html"]
    with pytest.raises(DownloadError, match="HTML page"):
        get()
    assert get() == DATA


@pytest.mark.parametrize(("name", "body"), [("a.tif", b"Access denied"), ("a.csv", b"")])
def test_a_file_of_the_wrong_kind_is_refused(server, get, name, body):
    server.files[name] = body
    with pytest.raises(DownloadError, match=r"not a \.tif file|empty"):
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
    with pytest.raises(DownloadError, match="checksum"):
        get("a.osm.pbf")
