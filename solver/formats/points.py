"""Formats that list points, each of them a customer and a candidate."""

import logging
from dataclasses import replace

import numpy as np

from ..distances import MatrixDistances, PlanarDistances
from ..distances.planar import rounded
from ..model import Problem
from ..util import Floats
from .tokens import FileError, Reading, Tokens, as_ids, numbered, read_text

log = logging.getLogger(__name__)

SPAIN_DISTANCES = "spain.grd"


def read_pmedcap(reading: Reading) -> Problem:
    """A count of problems; for each, `id best`, `n p capacity`, and n rows `id x y demand`."""
    tokens = Tokens(reading.path)
    problems = []
    for _ in range(tokens.count("the number of problems")):
        tokens.numbers(2, "a problem's number and best value")
        n, p = tokens.count("the number of points"), tokens.count("p")
        (capacity,) = tokens.numbers(1, "the capacity")
        problems.append((p, capacity, tokens.table(n, 4, "the points (id x y demand)")))
    tokens.finish()
    number = reading.number or 1
    if number > len(problems):
        raise FileError(
            f"{reading.path} has no problem {number}; choose a number from 1 to {len(problems)}."
        )
    if reading.number is None and len(problems) > 1:
        log.warning(
            "%s holds %d problems; reading the first. Give a number to choose another.",
            reading.path, len(problems),
        )  # fmt: skip
    p, capacity, rows = problems[number - 1]
    problem = _planar(rows[:, 1:3], as_ids(rows[:, 0]), reading)
    return replace(problem, weights=rows[:, 3], p=p, capacities=np.full(len(rows), capacity))


def read_lorena(reading: Reading) -> Problem:
    """`n p`, then n rows `x y capacity demand`."""
    tokens = Tokens(reading.path)
    n, p = tokens.count("the number of points"), tokens.count("p")
    rows = tokens.table(n, 4, "the points (x y capacity demand)")
    tokens.finish()
    problem = _planar(rows[:, :2], numbered(n), reading)
    return replace(problem, weights=rows[:, 3], p=p, capacities=rows[:, 2])


def read_spain(reading: Reading) -> Problem:
    """As Lorena's, with longitude and latitude; the n by n distances are in a file beside it."""
    problem, grid = read_lorena(reading), reading.path.with_name(SPAIN_DISTANCES)
    if not grid.exists():
        raise FileError(f"{reading.path} needs its distances in {grid}; put that file beside it.")
    tokens = Tokens(grid)
    table = rounded(tokens.table(*problem.distances.shape, "the distances"), reading.rounding)
    tokens.finish()
    return replace(problem, distances=MatrixDistances(table), resolution=Problem.resolution)


def read_tsplib(reading: Reading) -> Problem:
    """`KEY : value` lines, then NODE_COORD_SECTION with rows `id x y`."""
    head, found, body = read_text(reading.path).upper().partition("NODE_COORD_SECTION")
    lines = (line.partition(":") for line in head.splitlines())
    keys = {key.strip(): value.strip() for key, _, value in lines}
    kind = keys.get("EDGE_WEIGHT_TYPE", "EUC_2D")
    if kind not in ("EUC_2D", "CEIL_2D"):
        raise FileError(
            f"{reading.path} has EDGE_WEIGHT_TYPE {kind[:40]}; only points in the plane (EUC_2D, "
            "CEIL_2D) are read. Give other distances as a folder with distances.csv."
        )
    if not found:
        raise FileError(f"{reading.path} has no NODE_COORD_SECTION. Check the format.")
    n = Tokens(reading.path, keys.get("DIMENSION", "").split()).count("DIMENSION")
    tokens = Tokens(reading.path, body.lstrip(" :").partition("EOF")[0].split())
    rows = tokens.table(n, 3, "the points (id x y)")
    tokens.finish()
    return _planar(rows[:, 1:], as_ids(rows[:, 0]), reading)


def _planar(xy: Floats, ids: list[str], reading: Reading) -> Problem:
    distances = PlanarDistances(xy, rounding=reading.rounding or "floor")
    return Problem(distances, np.ones(len(xy)), site_ids=ids, point_ids=ids, coordinates=xy)
