"""The files that are read with another: a shapefile's parts, a raster's CRS, a VRT's tiles."""

import math
import os
from pathlib import Path
from xml.etree import ElementTree

from evenreach.solver import InputError

from .archives import unpacked
from .forms import SHAPEFILE_PARTS, form_of, is_vrt

CONVERT = "Name the rasters themselves, as a list, or convert it to a GeoTIFF."


def companions(path: Path) -> list[Path]:
    if path.suffix.lower() == ".vrt" and path.is_file():
        return [part for tile in vrt_tiles(path) for part in (tile, *_beside(tile))]
    return _beside(path)


def _beside(path: Path) -> list[Path]:
    suffixes = [".prj", ".tfw", f"{path.suffix}.aux.xml"]
    if path.suffix.lower() == ".shp":
        suffixes = [*SHAPEFILE_PARTS]
    elif path.suffix.lower() not in (".asc", ".txt", ".tif", ".tiff"):
        return []
    names = [path.stem + case for suffix in suffixes for case in (suffix, suffix.upper())]
    return [path.with_name(name) for name in names if path.with_name(name).is_file()]


def vrt_tiles(path: Path) -> list[Path]:
    """The rasters behind a VRT. They must be local, so that the lock file covers them, and
    unresampled, since resampling counts changes their sum."""
    if path.suffix.lower() != ".vrt":
        raise InputError(f"{path} is a VRT. Unpack it if need be, and end its name in .vrt.")
    try:
        root = ElementTree.parse(unpacked(path)).getroot()
    except ElementTree.ParseError as error:
        raise InputError(f"The VRT {path} is truncated or damaged ({error}).") from None
    if any(element.get("subClass") for element in root.iter()):
        raise InputError(f"The VRT {path} warps or computes its cells. {CONVERT}")
    tiles = []
    for source in root.iter():
        for name in source:
            if name.tag.lower() == "sourcefilename":
                text = (name.text or "").strip()
                tile = path.parent / text if name.get("relativeToVRT") == "1" else Path(text)
                if not tile.is_file() or form_of(tile) != "raster" or is_vrt(tile):
                    raise InputError(
                        f"The VRT {path} refers to {text!r}, which is no plain raster on this "
                        f"computer. {CONVERT}"
                    )
                if _is_resampled(source):
                    raise InputError(
                        f"The VRT {path} resamples {text}, which changes the number of people. "
                        "Name the rasters themselves, as a list."
                    )
                tiles.append(Path(os.path.normpath(tile)))
    return list(dict.fromkeys(tiles))


def _is_resampled(source: ElementTree.Element) -> bool:
    read, written = source.find("SrcRect"), source.find("DstRect")
    if read is None or written is None:
        return False
    try:
        sizes = [(float(read.attrib[k]), float(written.attrib[k])) for k in ("xSize", "ySize")]
    except (KeyError, ValueError):
        return True
    return not all(math.isclose(a, b, rel_tol=1e-3) for a, b in sizes)
