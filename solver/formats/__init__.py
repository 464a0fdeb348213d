"""Readers for the standard benchmark files."""

import logging
from dataclasses import replace
from numbers import Integral, Real
from os import PathLike
from pathlib import Path
from typing import get_args

import numpy as np

from ..distances import Rounding
from ..errors import InputError
from ..model import Problem
from . import costs, graphs, points
from .tokens import FileError, Reading

log = logging.getLogger(__name__)

FORMATS = {
    "orlib-pmed": graphs.read_pmed,
    "orlib-pmedcap": points.read_pmedcap,
    "orlib-cap": costs.read_orlib_cap,
    "lorena": points.read_lorena,
    "spain": points.read_spain,
    "tsplib": points.read_tsplib,
    "holmberg": costs.read_holmberg,
    "diaz": costs.read_diaz,
    "bocblp": costs.read_bocblp,
    "uniza": graphs.read_uniza,
}


def read_benchmark(
    path: str | PathLike[str],
    format: str,
    *,
    rounding: Rounding | None = None,
    number: int | None = None,
    capacitated: bool = False,
    capacity: float | None = None,
    unit_weights: bool = False,
) -> Problem:
    """The problem in a benchmark file, with the file's p and ids (from 1 where it has none).

    rounding: of distances and service costs. By default planar distances and the values of
        bocblp are floored, and the rest are as written.
    number: which problem of an orlib-pmedcap file, from 1.
    capacitated: apply the capacities of an orlib-pmedcap, lorena or spain file. The files with
        opening costs always bring theirs; the model uflp sets them aside.
    capacity: give every site this capacity, as capa, capb and capc call for.
    unit_weights: count each point once. Its demand still takes up capacity.
    """
    reading = Reading(Path(path), rounding, number, capacity)
    _check(reading, format)
    try:
        problem = FORMATS[format](reading)
    except InputError as error:
        raise error if isinstance(error, FileError) else InputError(f"In {path}: {error}") from None
    n, m = problem.distances.shape
    capacities = problem.capacities
    if capacity is not None:
        capacities = np.full(m, float(capacity))
    elif capacitated and capacities is None:
        raise InputError(f"{path} has no capacities; give a capacity for all its sites.")
    elif not capacitated and capacities is not None and problem.opening_costs is None:
        log.info("The capacities in %s are set aside; they apply only when asked for.", path)
        capacities = None
    if unit_weights and problem.demands is None:
        demands = None if capacities is None else problem.weights
        problem = replace(problem, weights=np.ones(n), demands=demands)
    return replace(problem, capacities=capacities)


def _check(reading: Reading, format: str) -> None:
    if format not in FORMATS:
        raise InputError(f"There is no format {format!r}; use one of {', '.join(FORMATS)}.")
    rounding, number, capacity = reading.rounding, reading.number, reading.capacity
    if rounding not in (None, *get_args(Rounding)):
        raise InputError(f"rounding is {rounding!r}; use floor, nearest, ceil or none.")
    if rounding and format in ("orlib-pmed", "uniza"):
        raise InputError(f"The format {format} uses its lengths as written; leave rounding out.")
    if number is not None and format != "orlib-pmedcap":
        raise InputError(f"A file in the format {format} holds one problem; leave number out.")
    if number is not None and not (isinstance(number, Integral) and number >= 1):
        raise InputError(f"number is {number!r}; use a whole number from 1 up.")
    if capacity is not None and not (isinstance(capacity, Real) and capacity > 0):
        raise InputError(f"capacity is {capacity!r}; use a number above 0.")
