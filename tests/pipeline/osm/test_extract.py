import bz2
import gzip
import zlib

import numpy as np
import osmium
import pytest

from evenreach.pipeline.osm import extract as extracts
from evenreach.pipeline.osm.extract import Extract
from evenreach.pipeline.osm.protobuf import Spans
from evenreach.solver import InputError
from tests.pipeline.osm.maps import build_map
from tests.pipeline.town import town_map


def to_pbf(source, path, options=""):
    with osmium.SimpleWriter(osmium.io.File(str(path), f"pbf{options}")) as writer:
        osmium.apply(str(source), writer)
    return path


def summary(folder, name):
    sites = {"existing_tag": "amenity=hospital"}
    instance = build_map(folder, None, osm={"source": name}, demand={}, sites=sites)
    names = sorted(set(instance.candidates["name"]))
    farthest = instance.problem().distances.rows([0]).max()
    return instance.demand["id"].tolist(), instance.zones["name"].tolist(), names, round(farthest)


@pytest.fixture
def xml(tmp_path):
    return town_map(west="Žilina").write(tmp_path / "town.osm")


@pytest.mark.parametrize(
    "form", ["pbf", "sparse", "raw", "bz2", "gz", "bom", "negative", "ways first", "negative pbf"]
)
def test_every_form_gives_the_same_build(tmp_path, xml, form):
    other, data = tmp_path / "other", xml.read_bytes()  # no suffix: the content tells the form
    options = {"pbf": "", "sparse": ",pbf_dense_nodes=false", "raw": ",pbf_compression=none"}
    packed = {"bz2": bz2.compress(data), "gz": gzip.compress(data), "bom": b"\xef\xbb\xbf" + data}
    if form in options:
        to_pbf(xml, other, options[form])
    elif form in packed:
        other.write_bytes(packed[form])
    else:
        town = town_map(west="Žilina")
        town.relations = (
            {-k: relation for k, relation in town.relations.items()}
            if "neg" in form
            else town.relations
        )
        drawn = town.write(
            tmp_path / "x.osm", sign=-1 if "neg" in form else 1, ways_first="ways" in form
        )
        to_pbf(drawn, other) if "pbf" in form else drawn.rename(other)
    assert summary(tmp_path, "other") == summary(tmp_path, "town.osm")


def test_the_decoder_agrees_with_osmium(shared_data):
    path = shared_data / "osm" / "liechtenstein-2026.osm.pbf"
    with Extract(path) as extract:
        for kind, entity in (("node", osmium.osm.NODE), ("way", osmium.osm.WAY)):
            found = extract.select(kind, lambda batch: batch.has("name", bool), ["name"])
            names, members, places = {}, [], []
            for item in osmium.FileProcessor(path, entity).with_filter(
                osmium.filter.KeyFilter("name")
            ):
                names[item.id] = item.tags["name"]
                members += [node.ref for node in item.nodes] if kind == "way" else [item.id]
                places += [(item.lon, item.lat)] if kind == "node" else []
            assert len(names) > 500
            assert dict(zip(found.ids.tolist(), found.tags["name"], strict=True)) == names
            assert found.members.tolist() == members
            if places:
                assert extract.nodes(found.ids).xy == pytest.approx(np.array(places), abs=1e-9)


def test_an_empty_tag_value_does_not_shift_the_tags_of_later_nodes(tmp_path):
    town = town_map()
    town.node(1, 1, note="", fixme="")
    last = town.node(2, 2, note="", name="Last")
    with Extract(town.write(tmp_path / "town.osm")) as extract:
        found = extract.select("node", lambda batch: batch.has("name", bool), ["name"])
    assert (found.ids[-1], found.tags["name"][-1]) == (last, "Last")


@pytest.mark.parametrize("form", ["pbf", "osm", "bz2"])
def test_a_truncated_file_gets_a_clear_error(tmp_path, xml, form):
    data = to_pbf(xml, tmp_path / "a").read_bytes() if form == "pbf" else xml.read_bytes()
    data = bz2.compress(data) if form == "bz2" else data
    for size in (0, 3, 50, len(data) // 2, len(data) - 9):
        (tmp_path / "map.osm").write_bytes(data[:size])
        with pytest.raises(InputError, match=r"map\.osm.*truncated"):
            build_map(tmp_path, None)


@pytest.mark.parametrize(
    "content",
    [
        b"<!DOCTYPE html><html><body>Not found</body></html>",
        b"id,weight\n1,2\n",
        b'<osm version="0.6"><node id="1" lat="north" lon="1"/></osm>',
        b'<osm version="0.6"><node id="x" lat="1" lon="1"/></osm>',
    ],
)
def test_another_kind_of_file(tmp_path, content):
    (tmp_path / "map.osm").write_bytes(content)
    with pytest.raises(InputError, match="as OpenStreetMap data"):
        build_map(tmp_path, None)


@pytest.mark.parametrize("options", ["", ",pbf_compression=none"])
def test_damaged_bytes_never_crash(tmp_path, xml, options):
    data = to_pbf(xml, tmp_path / "whole", options).read_bytes()
    refused = 0
    for at in np.random.default_rng(0).integers(len(data), size=25):
        (tmp_path / "map.osm").write_bytes(data[:at] + b"\xff\xff" + data[at + 2 :])
        try:
            build_map(tmp_path, None)
        except InputError:
            refused += 1
    assert refused


def test_a_block_that_expands_past_the_limit_is_refused(tmp_path, xml):
    def varint(n):
        return bytes([n]) if n < 128 else bytes([n & 127 | 128]) + varint(n >> 7)

    packed = zlib.compress(bytes(40_000_000))
    blob = b"\x1a" + varint(len(packed)) + packed
    header = b"\x0a\x07OSMData\x18" + varint(len(blob))
    data = to_pbf(xml, tmp_path / "whole").read_bytes()
    (tmp_path / "map.osm").write_bytes(data + len(header).to_bytes(4, "big") + header + blob)
    with pytest.raises(InputError, match="larger than the format allows"):
        build_map(tmp_path, None)


def test_too_many_nodes_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(extracts, "MAX_NODES", 100)
    with pytest.raises(InputError, match="more than 100 nodes"):
        build_map(tmp_path, town_map())


def test_protobuf_numbers_and_overruns():
    message = Spans.of(b"\x08\xac\x02\x12\x03\x03\x04\x01\x18" + b"\xff" * 9 + b"\x01")
    assert (message.field(1).number(), message.field(3).number()) == (300, -1)
    assert message.field(2).numbers(signed=True, delta=True)[0].tolist() == [-2, 0, -1]
    with pytest.raises(ValueError, match="overruns"):
        Spans.of(b"\x12\x7f\x00").field(2)
