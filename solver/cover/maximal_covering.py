"""Maximal covering: the fewest people beyond a distance, for p sites.

    minimise sum_j b_j z_j   where   z_j + sum of y_i over the sites near j >= 1,   sum_i y_i = p

Everyone must still be able to reach some site. On a large instance the customers are grouped, and
a group counts as covered if any of its members is: that model gives a valid bound and a start.
"""

import logging
import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from .. import limits
from ..aggregation.row_column import Aggregation
from ..covering import bitsets
from ..covering.effort import UNIT
from ..covering.feasibility import completed, first_plan
from ..covering.travel import Travel
from ..model.classes import TOLERANCE, Classes
from ..model.options import Options
from ..model.plan import Outcome
from ..model.problem import Problem
from ..selection.quota import Quota
from ..selection.relocation import relocated
from ..util.arrays import Floats, Ints, Length
from ..util.control import Control, Stopped
from ..util.errors import InputError
from .budgeted import most_within
from .lagrangian import Cover, most_covered
from .set_covering import fewest_sites

log = logging.getLogger(__name__)

GROUP_PAIRS, MIN_GROUPS = 1_000_000_000, 100  # groups times candidates; each pair takes a bit

Packed = NDArray[np.uint8]


def solve_cover(problem: Problem, options: Options, control: Control) -> Outcome:
    """The bound is on the people beyond the distance, or without p on the number of sites."""
    assert options.within is not None
    near = Classes(breaks=(options.within,))
    start = np.unique(np.array(problem.site_indices(options.start), dtype=np.int64))
    if options.backup > 1:
        raise InputError(
            "cover counts the nearest site only. For the second nearest, use the objective "
            "center or lexminimax with backup."
        )
    travel = Travel(problem, near, options)
    if problem.p is None and options.budget is None:
        outcome = fewest_sites(travel, options, start, control)
        minimised = "sites" if problem.opening_costs is None else "opening_cost"
    elif problem.p is None:
        outcome, minimised = most_within(travel, options, start, control), "uncovered"
    else:
        outcome, minimised = _maximal(travel, start, control), "uncovered"
    distances = problem.distances.nearest(outcome.sites)[0]
    covered = float(problem.weights[near.of(distances) == 0].sum())
    details: dict[str, float | str] = {
        "minimised": minimised,
        "within": options.within,
        "covered": int(covered) if covered.is_integer() else covered,
        "covered_share": covered / float(problem.weights.sum()),
    }
    if options.percentile is not None:
        details["percentile"] = options.percentile
    if problem.p is None and problem.opening_costs is not None:
        details["opening_cost"] = math.fsum(problem.opening_costs[outcome.sites])
    stopped = None if outcome.proven else "size" if travel.exact else "precision"
    return replace(outcome, stopped=stopped, details=details)


def _maximal(travel: Travel, start: Ints, control: Control) -> Outcome:
    near, weights = travel.classes, travel.weights.astype(float)
    whole = np.bincount(travel.problem.customers, weights, len(travel.problem.weights))
    problem = replace(travel.problem, weights=whole.astype(float))
    reach = near.breaks[0] * (1 + TOLERANCE)
    exact = limits.pairs(problem) <= limits.COVER_PAIRS

    def beyond(distances: Floats) -> Floats:
        return np.where(np.isinf(distances).any(axis=1), np.inf, (distances > reach) @ weights)

    def value(sites: Ints) -> float:
        return float(beyond(travel.distances.nearest(sites)[0][None])[0])

    sites, bound = first_plan(problem, control), 0.0
    start = np.union1d(start, travel.required)
    if len(start) and travel.allows(start):
        sites = min(completed(travel, start), sites, key=value)
    with suppress(Stopped):
        log.info("Finding the candidates within %s of each point", Length(near.breaks[0]))
        cover, columns = _model(problem, *_rows(problem, reach, exact, control))
        chosen, bound = most_covered(cover, control, prove=exact)
        sites = min(
            completed(travel, np.union1d(columns[chosen], travel.required)), sites, key=value
        )
    if bound < value(sites):
        sites = completed(travel, relocated(problem, travel.distances, sites, beyond, control))
    control.improved(sites)
    proven = bound >= value(sites) and travel.exact
    return Outcome(sites, proven, min(bound, value(sites)) * travel.person)


def _rows(problem: Problem, reach: float, exact: bool, control: Control) -> tuple[Packed, Floats]:
    """The distinct sets of near candidates that the required sites miss, and their people.

    Each set of candidates that somebody can reach at all is a row that outweighs everyone.
    """
    people: dict[bytes, float] = {}
    ways: dict[bytes, float] = {}
    required, everyone = list(problem.required), float(problem.weights.sum())
    for block, weights in _blocks(problem, exact):
        control.check()
        control.spend(len(block) * 15 * block.shape[1] / UNIT)
        near, finite = block <= reach, np.isfinite(block)
        missed = ~near[:, required].any(axis=1)
        for row, weight in zip(np.packbits(near[missed], axis=1), weights[missed], strict=True):
            people[row.tobytes()] = people.get(row.tobytes(), 0.0) + weight
        for row in np.packbits(finite[~finite[:, required].any(axis=1)], axis=1):
            ways[row.tobytes()] = everyone + 1
    packed = np.frombuffer(b"".join([*people, *ways]), dtype=np.uint8)
    width = -(-problem.distances.shape[1] // 8)
    return packed.reshape(-1, width), np.array([*people.values(), *ways.values()])


def _blocks(problem: Problem, exact: bool) -> Iterator[tuple[Floats, Floats]]:
    """Rows of distances with their people: a customer's, or the least of a group's."""
    distances = problem.distances
    if exact:
        for block in distances.blocks(problem.customers):
            yield distances.rows(block), problem.weights[block]
        return
    count = max(GROUP_PAIRS // distances.shape[1], MIN_GROUPS)
    groups = Aggregation.of(replace(problem, zones=None), count).group[problem.customers]
    order = np.argsort(groups, kind="stable")
    for members in np.split(problem.customers[order], np.flatnonzero(np.diff(groups[order])) + 1):
        yield distances.nearest_point(members)[0][None], problem.weights[members].sum(keepdims=True)


def _model(problem: Problem, rows: Packed, weights: Floats) -> tuple[Cover, Ints]:
    """The model on the candidates that matter: the undominated ones, and today's."""
    assert problem.p is not None
    count = problem.distances.shape[1]
    bits, mask = _by_column(rows, count), bitsets.mask_of(np.ones(len(rows), dtype=bool))
    sizes = bitsets.column_sizes(bits, np.arange(count), mask)
    largest_first = np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes)]
    today = np.setdiff1d(problem.existing if problem.min_kept else (), problem.required)
    columns = bitsets.undominated(bits, largest_first, mask, np.full(count, -1))
    columns = np.union1d(columns, today).astype(np.int64)
    starts, entries = (part.astype(np.int64) for part in bitsets.listed(bits, columns, mask))
    matrix = sparse.csc_array((np.ones(len(entries)), entries, starts), (len(rows), len(columns)))
    quota = Quota(
        min(problem.p - len(problem.required), len(columns)),
        np.isin(columns, today),
        max(0, problem.min_kept - len({*problem.required} & {*problem.existing})),
    )
    return Cover(matrix.tocsr(), weights, quota), columns


def _by_column(rows: Packed, count: int) -> bitsets.Bits:
    """Turn packed rows into a bitset of rows per column."""
    bits = np.zeros((-(-len(rows) // 64) * 8, count), dtype=np.uint8)
    for k, row in enumerate(rows):
        bits[k // 8] |= np.unpackbits(row, count=count) << (k % 8)
    return np.ascontiguousarray(bits.T).view(np.uint64)
