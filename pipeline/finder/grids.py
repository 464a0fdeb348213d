"""The addresses of the population grids that cover the world."""

import math

import shapely

from evenreach.solver import InputError

from ..osm.shapes import DEGREES, reproject
from .servers import server

GHS = "GHS_POP_E2020_GLOBE_R2023A_54009_100"
GHS_CORNER, GHS_TILE = (-18_041_000, 9_000_000), 1_000_000  # metres, in Mollweide
WORLDPOP_YEAR = 2025
CREDITS = {
    "ghs": "GHS-POP R2023A, European Commission, Joint Research Centre",
    "worldpop": "WorldPop R2025A, University of Southampton, CC BY 4.0",
}


def ghs_tiles(outline: shapely.Geometry) -> list[str]:
    """The 100 m tiles that an outline in degrees touches. Those of open sea do not exist."""
    flat = shapely.transform(
        outline.segmentize(0.05), lambda lonlat: reproject(lonlat, DEGREES, "ESRI:54009")
    )
    cells = shapely.transform(flat, lambda xy: (xy - GHS_CORNER) * (1, -1) / GHS_TILE + 1)
    left, top, right, bottom = map(math.floor, cells.bounds)
    folder = f"{server('GHS')}/GHS_POP_GLOBE_R2023A/{GHS}/V1-0/tiles"
    return [
        f"{folder}/{GHS}_V1_0_R{row}_C{column}.zip"
        for row in range(top, bottom + 1)
        for column in range(left, right + 1)
        if cells.intersects(shapely.box(column, row, column + 1, row + 1))
    ]


def worldpop_file(countries: list[str]) -> str:
    """The 100 m grid of the first of these names or codes that is a country."""
    code, year = _country_code(countries), WORLDPOP_YEAR
    return (
        f"{server('WORLDPOP')}/GIS/Population/Global_2015_2030/R2025A/{year}/{code}/v1/100m/"
        f"constrained/{code.lower()}_pop_{year}_CN_100m_R2025A_v1.tif"
    )


def _country_code(names: list[str]) -> str:
    from pycountry import countries

    for name in filter(None, names):
        if name in ("xk", "kosovo"):
            return "XKX"
        try:
            return str(countries.lookup(name).alpha_3)
        except LookupError:
            continue
    raise InputError(
        "WorldPop has a file for each country, and this place's country is not known. Leave out "
        "--population, or give it a file."
    )
