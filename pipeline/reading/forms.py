"""Tell a file's form from its content, and name the forms that are not read."""

import re
from pathlib import Path
from typing import Literal

from evenreach.solver import InputError

from .archives import first_bytes, list_members, suffix_of

Form = Literal["raster", "vector", "table"]

RASTER_SUFFIXES = (".tif", ".tiff", ".asc")
VECTOR_SUFFIXES = (".gpkg", ".shp", ".geojson", ".json", ".fgb", ".kml", ".gml", ".gpx")
TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
PARQUET = b"PAR1"

XML = rb"(?:<[?!][^>]*>\s*)*"  # what may stand before the first element
VRT = re.compile(XML + rb"<VRTDataset")
RASTER = re.compile(rb"II[*+]\0|MM\0[*+]|(?i:ncols|nrows)\s|CDF[\1\2\5]|\x89HDF|EHFA_HEADER")
VECTOR = re.compile(rb"SQLite format|\{|" + XML + rb"<(?:kml|gpx)\b")

EXPORT = "Export the data as CSV, xlsx, GeoPackage or GeoTIFF."
UNPACK = "Unpack it and name the file inside."
UNREAD_STARTS = {
    XML + rb"<html|(?i:<!doctype html|<html)": ("a web page", "Download the file itself."),
    rb"\xd0\xcf\x11\xe0": ("an old or protected Excel file", "Save it as xlsx or CSV."),
    rb"%PDF": ("a PDF document", EXPORT),
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|\0\0\0\x0cjP": ("a picture", EXPORT),
    rb"7z\xbc\xaf": ("a 7z archive", UNPACK),
    rb"Rar!\x1a": ("a RAR archive", UNPACK),
    rb"\x28\xb5\x2f\xfd": ("a Zstandard archive", UNPACK),
    rb".{257}ustar": ("a tar archive", UNPACK),
    rb"ARROW1|FEA1": ("an Arrow or Feather file", "Save it as Parquet."),
    rb"\x0e\x03\x13\x01": ("an HDF4 file", EXPORT),
    rb"RD[AX][23]\n|X\n\0\0\0": ("an R data file", EXPORT),
    rb"<stata_dta>": ("a Stata file", EXPORT),
    rb"\$FL[23]@": ("an SPSS file", EXPORT),
    rb"....Standard (?:Jet|ACE)": ("an Access database", EXPORT),
    rb"AC10\d\d\0|0\s+SECTION\s": ("a CAD drawing", EXPORT),
    rb"(?i:!table\s+!version)": ("a MapInfo table", EXPORT),
    rb"<!DOCTYPE q(?:gis|lr)": ("a QGIS project or style", EXPORT),
    XML + rb"<OGRVRT": ("a VRT of vector layers", "Name the layer's own file."),
    rb"....\n\tOSMHeader|" + XML + rb"<osm\b": ("OpenStreetMap data", "Name it under [osm]."),
    rb"version https://git-lfs": ("a Git LFS pointer", "Download the file itself."),
}
UNREAD_MEMBERS = {
    r"content\.xml": ("an OpenDocument file", "Save it as xlsx or CSV."),
    r"xl/workbook\.bin": ("a binary Excel file", "Save it as xlsx or CSV."),
    r"Index/Document\.iwa": ("an Apple Numbers file", "Export it as xlsx or CSV."),
    r"word/document\.xml": ("a Word document", EXPORT),
    r".*\.gdbtable": ("an Esri file geodatabase", EXPORT),
    r".*\.qgs": ("a QGIS project", EXPORT),
}
SHAPEFILE_PARTS = (".shx", ".dbf", ".prj", ".cpg")


def form_of(path: Path) -> Form:
    """A form that no reader takes is refused, as what it is."""
    start, suffix = _content(path), suffix_of(path)
    unread = [why for sign, why in UNREAD_STARTS.items() if re.match(sign, start, re.DOTALL)]
    if suffix in SHAPEFILE_PARTS:
        unread.append(("a part of a shapefile", "Name the .shp file."))
    if start.startswith(b"PK\3\4"):
        members = list_members(path)
        for form, suffixes in (("raster", RASTER_SUFFIXES), ("vector", VECTOR_SUFFIXES)):
            if any(name.lower().endswith(suffixes) for name in members):
                return form  # type: ignore[return-value]
        for sign, why in UNREAD_MEMBERS.items():
            unread += [why for name in members if re.fullmatch(sign, name)]
    if unread:
        raise InputError(f"{path} is {unread[0][0]}, which is not read here. {unread[0][1]}")
    if RASTER.match(start) or is_vrt(path) or suffix in RASTER_SUFFIXES:
        return "raster"
    if start.startswith(PARQUET):
        from .tables.parquet import has_geometry

        return "vector" if has_geometry(path) else "table"
    if VECTOR.match(start) or suffix in VECTOR_SUFFIXES:
        return "vector"
    if start.startswith(b"<?xml"):
        raise InputError(f"{path} is an XML document, which is not read here. {EXPORT}")
    return "table"


def is_vrt(path: Path) -> bool:
    return bool(VRT.match(_content(path)))


def is_places_file(word: str) -> bool:
    """Whether a word on the command line names a table or a layer, and not a site or a plan."""
    suffixes = {*VECTOR_SUFFIXES, *TEXT_SUFFIXES, ".xlsx", ".kmz", ".parquet", ".zip"} - {".json"}
    return suffix_of(Path(word)) in suffixes


def _content(path: Path) -> bytes:
    return first_bytes(path, 1024).removeprefix(b"\xef\xbb\xbf").lstrip(b" \t\r\n")
