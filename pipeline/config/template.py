"""The commented config that `evenreach init` writes. The comments are the schema's own."""

import json
import os
import re
import textwrap
from pathlib import Path

from evenreach.solver import InputError

from ..files import atomic
from .schema import keys, sections
from .section import is_url

# A value to show for each key that has no default worth showing.
EXAMPLES = {
    "osm.source": '"region.osm.pbf"',
    "osm.place": '"Vaduz, Liechtenstein"',
    "osm.nominatim_url": '"https://nominatim.example.org"',
    "osm.overpass_url": '"https://overpass.example.org/api"',
    "area.relation": "1155955",
    "area.name": '"Vaduz"',
    "area.file": '"area.gpkg"',
    "area.bbox": "[9.47, 47.05, 9.64, 47.27]",
    "area.zone_level": "8",
    "area.zones": '"zones.gpkg"',
    "area.projection": '"EPSG:3035"',
    "area.crs": '"EPSG:5514"',
    "area.layer": '"districts"',
    "population.source": '"population.tif"',
    "population.total": "5000",
    "population.spread": '"buildings"',
    "population.groups": '{ children = "Y_LT15" }',
    "population.column": '"T"',
    "population.band": "1",
    "population.layer": '"grid"',
    "population.crs": '"EPSG:3035"',
    "population.cell_size": "1000",
    "population.anchor": '"centre"',
    "population.credit": '"Census 2021, © European Union"',
    "demand.max_road_distance": "1000",
    "travel.speeds": "{ track = 15 }",
    "travel.graph": '"roads.graphml"',
    "travel.matrix": '"times.csv"',
    "travel.matrix_unit": '"minutes"',
    "sites.existing": '"stations.csv"',
    "sites.existing_tag": '"amenity=hospital"',
    "sites.candidates": '"plots.gpkg"',
    "sites.candidates_tag": '"amenity=school"',
    "sites.buildable": "true",
    "sites.excluded": '"reserves.gpkg"',
    "sites.crs": '"EPSG:5514"',
    "sites.layer": '{ existing = "Stations" }',
    "solve.p": "[3, 5]",
    "solve.keep": '["Main Hospital"]',
    "solve.add": "[1, 2]",
    "solve.move": "1",
    "solve.direction": '"to-facility"',
    "solve.objective": '"lexminimax"',
    "solve.method": '"exact"',
    "solve.resolution": "100",
    "solve.breaks": "[1000, 2000, 5000]",
    "solve.levels": "20",
    "solve.time_limit": "600",
    "solve.epsilon": "1000",
    "solve.split": "4",
    "solve.initial_share": "0.1",
    "solve.max_share": "0.5",
    "solve.max_iterations": "10",
    "solve.model": '"cflp"',
    "solve.within": "5000",
    "solve.power": "2",
    "solve.exchange": '"best"',
    "solve.start": '["Main Hospital"]',
    "solve.group": '"children"',
    "solve.work_limit": "60",
    "solve.percentile": "99",
    "solve.backup": "2",
    "solve.budget": "1000000",
    "solve.site_capacity": "5000",
    "solve.min_size": "500",
    "solve.alternatives": "3",
    "solve.apart": "2000",
    "solve.aversion": "1",
    "solve.certificate": "true",
    "solve.assign": '"nearest"',
}
CHOSEN = (
    "population.source",
    "population.spread",
    "sites.buildable",
    "solve.p",
    "solve.work_limit",
)


def write_template(
    path: Path, *, osm: str | None = None, place: str | None = None, population: str | None = None
) -> None:
    if path.exists():
        raise InputError(f"{path} exists already. Choose another name, or delete it first.")
    name = "-".join(re.findall(r"\w+", path.stem))[:100] or "region"
    chosen = {key: EXAMPLES[key] for key in CHOSEN}
    chosen[".name"] = _quoted(name)
    if place:
        chosen["osm.place"] = _quoted(place)
    else:
        chosen["osm.source"] = _source(osm, path) if osm else EXAMPLES["osm.source"]
    if population:
        chosen["population.source"] = _source(population, path)
    with atomic(path) as draft:
        draft.write_text(template(chosen), encoding="utf-8")


def template(chosen: dict[str, str]) -> str:
    """Every key with its description; those not chosen are commented out."""
    lines = [
        "# A region for `evenreach run`. To use a setting, remove the # before it.",
        "# A source is a URL, or a path that starts at this file's folder.",
    ]
    current = ""
    for section, key, field in keys():
        if section != current:
            current = section
            lines += ["", "", f"[{section}]", *_comment(sections()[section].__doc__)]
        name = f"{section}.{key}"
        value = chosen.get(name) or EXAMPLES.get(name) or json.dumps(field.default)
        setting = f"{key} = {value}"
        lines += ["", *_comment(field.description), setting if name in chosen else f"#{setting}"]
    return "\n".join(lines) + "\n"


def _comment(text: str | None) -> list[str]:
    return [f"# {line}" for line in textwrap.wrap(" ".join((text or "").split()), 96)]


def _source(source: str, config: Path) -> str:
    if not is_url(source) and not Path(source).is_absolute():
        source = Path(os.path.relpath(source, config.parent)).as_posix()
    return _quoted(source)


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)
