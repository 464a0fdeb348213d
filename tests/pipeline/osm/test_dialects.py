import re

import osmium
import pytest

from evenreach.pipeline.osm.extract import Extract
from evenreach.solver import InputError
from tests.pipeline.osm.test_extract import summary, to_pbf
from tests.pipeline.town import town_map


@pytest.fixture
def plain(tmp_path):
    return town_map().write(tmp_path / "town.osm")


def out_geom(text):
    """As Overpass writes it: no bare nodes, and a relation's ways only inside it."""
    places = dict(re.findall(r'<node id="(\d+)" version="1" (lon="[^"]*" lat="[^"]*")>', text))
    text = re.sub(r"<node [^>]*></node>", "", text)
    bare = r'<way id="(\d+)" version="1">((?:<nd ref="\d+"/>)*)</way>'
    outlines = {
        way: re.sub(r'ref="(\d+)"', lambda m: places[m[1]], corners)
        for way, corners in re.findall(bare, text)
    }
    text = re.sub(r'<nd ref="(\d+)"', lambda m: f"{m[0]} {places[m[1]]}", re.sub(bare, "", text))
    member = r'(<member type="way" ref="(\d+)" role="outer")/>'
    return re.sub(member, lambda m: f"{m[1]}>{outlines[m[2]]}</member>", text)


@pytest.mark.parametrize("form", ["out geom", "josm", "locations on ways", "lz4"])
def test_every_dialect_gives_the_same_build(tmp_path, plain, form):
    other = tmp_path / "other"
    if form == "out geom":
        other.write_text(out_geom(plain.read_text()))
    elif form == "josm":
        town = town_map()
        closed = town.node(900, 380, amenity="hospital", name="Closed")
        gone = town.road((130, 130), (1830, 600))
        text = town.write(other).read_text()
        text = text.replace(f'<node id="{closed}"', f"<node action='delete' id='{closed}'")
        other.write_text(text.replace(f'<way id="{gone}"', f'<way visible="false" id="{gone}"'))
    elif form == "lz4":
        to_pbf(plain, other, ",pbf_compression=lz4")
    else:
        with osmium.SimpleWriter(osmium.io.File(str(other), "pbf,locations_on_ways=true")) as out:
            for item in osmium.FileProcessor(plain).with_locations():
                if not item.is_node() or len(item.tags):
                    out.add(item)
    assert summary(tmp_path, "other") == summary(tmp_path, "town.osm")


def test_several_bounds_are_one(plain):
    boxes = [f'<bounds minlon="{x}" minlat="51" maxlon="{x + 1}" maxlat="53"/>' for x in (8, 10)]
    plain.write_text(plain.read_text().replace("<node", "".join(boxes) + "<node", 1))
    with Extract(plain) as extract:
        assert extract.bounds() == (8, 51, 11, 53)


def test_an_answer_that_overpass_cut_short_is_refused(tmp_path, plain):
    remark = "<remark>runtime error: Query timed out</remark></osm>"
    plain.write_text(plain.read_text().replace("</osm>", remark))
    with pytest.raises(InputError, match="Query timed out"):
        summary(tmp_path, "town.osm")
