"""Rewrite as plain OSM XML what editors and Overpass write, and osmium would misread.

JOSM keeps deleted objects, and a <bounds> for each download. Overpass's `out geom` puts the
outline of a relation inside it, as positions that have no node.
"""

import bz2
import gzip
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, ParseError, iterparse, tostring

_OPENERS: dict[str, Callable[..., Any]] = {"osm": open, "osm.gz": gzip.open, "osm.bz2": bz2.open}
_MARKS = re.compile(rb"action\s*=\s*.delete|visible\s*=\s*.false|<nd\s+l|<remark|^\xff\xfe<")
_CORNERS = {"minlat": min, "minlon": min, "maxlat": max, "maxlon": max}
_CHUNK = 1 << 22
_MADE_UP_IDS = 1 << 50  # far above OSM's own


def plain_xml(path: Path, form: str, folder: Path) -> tuple[Path, str]:
    """The file and its form, or those of a copy in `folder`. ValueError if it is damaged."""
    try:
        if not _is_dialect(path, form):
            return path, form
        with _OPENERS[form](path, "rb") as source, (folder / "plain.osm").open("wb") as copy:
            copy.write(b'<osm version="0.6">')
            copy.writelines(tostring(element) for element in _plain(_elements(source)))
            copy.write(b"</osm>")
    except (ParseError, EOFError, KeyError, gzip.BadGzipFile) as error:
        raise ValueError(error) from error
    return folder / "plain.osm", "osm"


def _is_dialect(path: Path, form: str) -> bool:
    with _OPENERS[form](path, "rb") as file:
        chunk = file.read(_CHUNK)
        if chunk.count(b"<bounds") > 1:
            return True
        while not _MARKS.search(chunk):
            if not (more := file.read(_CHUNK)):
                return False
            chunk = chunk[-100:] + more
    return True


def _elements(source: Any) -> Iterator[Element]:
    """The root's children, one in memory at a time."""
    path: list[Element] = []
    for event, element in iterparse(source, ("start", "end")):
        if event == "start":
            path.append(element)
            continue
        path.pop()
        if len(path) == 1:
            yield element
            path[0].clear()


def _plain(elements: Iterator[Element]) -> Iterator[Element]:
    boxes: list[Element] = []
    made_up: dict[tuple[str | None, str | None], str] = {}
    for element in elements:
        if element.tag == "remark" and "error" in (element.text or ""):
            raise ValueError(f"Overpass cut it short ({str(element.text).strip()})")
        if element.tag == "bounds":
            boxes.append(element)
        if element.tag not in ("node", "way", "relation") or _is_deleted(element):
            continue
        if boxes:
            sides = {k: pick(float(b.attrib[k]) for b in boxes) for k, pick in _CORNERS.items()}
            yield Element("bounds", {key: f"{side:.7f}" for key, side in sides.items()})
            boxes = []
        for corner in element.iter("nd"):
            if "ref" not in corner.attrib:
                position = corner.get("lat"), corner.get("lon")
                corner.set("ref", made_up.setdefault(position, str(_MADE_UP_IDS + len(made_up))))
        for member in element.iterfind("member[nd]"):
            way = Element("way", id=member.attrib["ref"])
            way.extend(member)
            del member[:]
            yield way
        element[:] = [child for child in element if child.tag in ("nd", "member", "tag")]
        yield element


def _is_deleted(element: Element) -> bool:
    return element.get("action") == "delete" or element.get("visible") == "false"
