"""Compile the numba kernels ahead of their first use, by working on small problems."""

import logging
from importlib.util import find_spec
from tempfile import TemporaryDirectory

import numpy as np

from evenreach.solver import MatrixDistances, NetworkDistances, Options, Problem, solve
from evenreach.solver.capacity import staged
from evenreach.solver.covering import schedule

from ..api import build_region

log = logging.getLogger(__name__)

SIDE = 14
METHODS = (
    Options(),
    Options(percentile=95, levels=1),
    Options(objective="center", percentile=20),  # so many are exempt that they form groups
    Options(method="reagg-v2"),
    Options(objective="median"),
    Options(objective="median", method="reagg-v1"),
    Options(objective="median", method="pmbbdual"),
)


def compile_kernels() -> None:
    """numba keeps what it compiles on disk, so later processes only load it."""
    quiet = logging.getLogger("evenreach")
    level = quiet.level
    log.setLevel(log.getEffectiveLevel())
    quiet.setLevel(logging.ERROR)
    try:
        _solve_a_grid()
        log.info("Compiling the hard proofs")
        schedule.warm_up()
        _solve_with_capacities()
        if find_spec("pyrosm"):
            log.info("Compiling the build")
            with TemporaryDirectory() as folder:
                build_region("example", out=folder)
    finally:
        quiet.setLevel(level)
        log.setLevel(logging.NOTSET)


def _solve_a_grid() -> None:
    random = np.random.default_rng(0)
    grid = np.arange(SIDE * SIDE).reshape(SIDE, SIDE)
    starts = np.concatenate([grid[:-1].ravel(), grid[:, :-1].ravel()])
    ends = np.concatenate([grid[1:].ravel(), grid[:, 1:].ravel()])
    lengths = np.tile(random.uniform(1, 3, len(starts)), 2)
    network = NetworkDistances(np.r_[starts, ends], np.r_[ends, starts], lengths, grid.ravel())
    weights = random.integers(1, 50, grid.size).astype(float)
    xy = np.column_stack(np.divmod(grid.ravel(), SIDE)).astype(float)
    for options in METHODS:
        log.info("Compiling %s by %s", options.objective, options.method)
        for distances in (network, MatrixDistances(network.matrix())):
            solve(Problem(distances, weights, 7, coordinates=xy), options)


def _solve_with_capacities() -> None:
    log.info("Compiling capacities")
    staged.warm_up()
    random = np.random.default_rng(0)
    problem = Problem(
        MatrixDistances(random.uniform(1, 9, (12, 4))),
        np.ones(12),
        capacities=np.full(4, 5.0),
        opening_costs=np.full(4, 9.0),
    )
    solve(problem, Options(objective="cost", model="cflp"))
