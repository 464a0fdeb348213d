"""The config that `evenreach init` writes: a short one, or every key with its description."""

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
    "population.unit": '"per-km2"',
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
    "travel.closed": '"flood.gpkg"',
    "travel.crs": '"EPSG:5514"',
    "travel.layer": '"flood"',
    "terrain.elevation": '"heights.tif"',
    "terrain.elevation_unit": '"feet"',
    "terrain.land_cover": '"land-cover.tif"',
    "terrain.speeds": '"speeds.csv"',
    "terrain.friction": '"friction.tif"',
    "terrain.roads": '"roads.gpkg"',
    "terrain.barriers": '["rivers.gpkg", "lakes.gpkg"]',
    "terrain.credit": '"Heights: NASA SRTM"',
    "terrain.crs": '"EPSG:32736"',
    "terrain.layer": '{ barriers = ["rivers", "lakes"] }',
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
    "solve.within": '"5km"',
    "solve.also": '["wet.evenreach"]',
    "solve.slack": "10",
    "solve.minimise": '"sites"',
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
# The keys that a first study needs, each with a hint.
FIRST = {
    "area.name": "a boundary in the map; without it, all that is mapped",
    "population.source": "a grid; if you have none, write total = 5000 here",
    "population.spread": "people live where the homes are",
    "travel.mode": "drive, walk or cycle",
    "travel.measure": "distance or time",
    "sites.existing": "today's sites, with name, lon and lat",
    "sites.buildable": "only where one could build",
    "solve.p": "the numbers of sites",
    "solve.work_limit": "about so many seconds for a plan",
}


def write_template(
    path: Path,
    *,
    osm: str | None = None,
    place: str | None = None,
    population: str | None = None,
    full: bool = False,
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
        draft.write_text(template(chosen, full=full), encoding="utf-8")


def template(chosen: dict[str, str], *, full: bool = False) -> str:
    """The chosen keys and those of a first study, or else every key with its description."""
    lines = [
        "# A region for `evenreach run`. Remove a # to use a key. Paths start at this folder.",
        *["# `evenreach init all --full` writes every key, with its meaning."] * (not full),
    ]
    current = ""
    for section, key, field in keys():
        name = f"{section}.{key}"
        if not (full or name in chosen or name in FIRST):
            continue
        if section != current:
            current = section
            lines += ["", f"[{section}]", *_comment(sections()[section].__doc__) * full]
        value = chosen.get(name) or EXAMPLES.get(name) or json.dumps(field.default)
        setting = f"{'#' * (name not in chosen)}{key} = {value}"
        if full:
            lines += ["", *_comment(field.description), setting]
        else:
            lines.append(f"{setting:<28} # {FIRST[name]}" if FIRST.get(name) else setting)
    return "\n".join(lines) + "\n"


def _comment(text: str | None) -> list[str]:
    return [f"# {line}" for line in textwrap.wrap(" ".join((text or "").split()), 96)]


def _source(source: str, config: Path) -> str:
    if not is_url(source) and not Path(source).is_absolute():
        source = Path(os.path.relpath(source, config.parent)).as_posix()
    return _quoted(source)


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)
