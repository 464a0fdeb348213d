"""Formats with opening costs, capacities and a matrix of service costs.

Each customer counts as one person. Its distance to a site is the cost of being served there,
except where the file has travel times.
"""

import logging
from dataclasses import replace

import numpy as np

from ..distances import MatrixDistances
from ..distances.planar import rounded
from ..model import Problem
from ..util import Floats
from .tokens import Reading, Tokens, numbered

log = logging.getLogger(__name__)


def read_orlib_cap(reading: Reading) -> Problem:
    """`sites customers`; `capacity opening` per site; per customer its demand and its costs.

    Where the capacities are the word `capacity`, the problem has none until one is given.
    """
    tokens = Tokens(reading.path)
    m, n = tokens.count("the number of sites"), tokens.count("the number of customers")
    words = tokens.words(2 * m, "the sites (capacity, opening cost)")
    opening = Tokens(reading.path, words[1::2]).numbers(m, "the opening costs")
    capacities = None
    if any(word.lower() != "capacity" for word in words[::2]):
        capacities = Tokens(reading.path, words[::2]).numbers(m, "the capacities")
    elif reading.capacity is None:
        log.warning(
            "%s leaves the capacity open; sites have none unless you give one.", tokens.path
        )
    rows = tokens.table(n, m + 1, "the customers (demand, costs)")
    tokens.finish()
    return _problem(rounded(rows[:, 1:], reading.rounding), rows[:, 0], capacities, opening)


def read_holmberg(reading: Reading) -> Problem:
    """`sites customers`; `capacity opening` per site; demands; costs, sites by customers."""
    tokens = Tokens(reading.path)
    sites, demands, costs = _holmberg_parts(tokens)
    if 0 < tokens.left < len(demands):  # p47 of the published set
        log.warning(
            "%s has %d surplus values at its end; they are skipped.", tokens.path, tokens.left
        )
    else:
        tokens.finish()
    return _problem(rounded(costs, reading.rounding), demands, sites[:, 0], sites[:, 1])


def read_bocblp(reading: Reading) -> Problem:
    """As Holmberg's, followed by travel times. The published frontiers floor the costs."""
    tokens = Tokens(reading.path)
    sites, demands, costs = _holmberg_parts(tokens)
    times = tokens.table(len(sites), len(demands), "the travel times").T
    tokens.finish()
    costs, times = (rounded(values, reading.rounding or "floor") for values in (costs, times))
    return replace(_problem(times, demands, sites[:, 0], sites[:, 1]), service_costs=costs)


def read_diaz(reading: Reading) -> Problem:
    """`customers sites`; costs, customers by sites; demands; opening costs; capacities."""
    tokens = Tokens(reading.path)
    n, m = tokens.count("the number of customers"), tokens.count("the number of sites")
    costs, demands = tokens.table(n, m, "the costs"), tokens.numbers(n, "the demands")
    opening, capacities = tokens.table(2, m, "the opening costs and capacities")
    tokens.finish()
    return _problem(rounded(costs, reading.rounding), demands, capacities, opening)


def _holmberg_parts(tokens: Tokens) -> tuple[Floats, Floats, Floats]:
    m, n = tokens.count("the number of sites"), tokens.count("the number of customers")
    sites = tokens.table(m, 2, "the sites (capacity, opening cost)")
    return sites, tokens.numbers(n, "the demands"), tokens.table(m, n, "the costs").T


def _problem(table: Floats, demands: Floats, most: Floats | None, opening: Floats) -> Problem:
    n, m = table.shape
    problem = Problem(MatrixDistances(table), np.ones(n), None, numbered(m), numbered(n))
    return replace(problem, demands=demands, capacities=most, opening_costs=opening)
