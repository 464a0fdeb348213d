"""Small problems that reach the kernels, so that they compile before a real one needs them."""

from collections.abc import Callable
from functools import partial
from tempfile import TemporaryDirectory

import numpy as np

from evenreach.solver import MatrixDistances, NetworkDistances, Options, Problem, solve
from evenreach.solver.covering import schedule

from ..api import build_region

SIDE = 14
RARER = (
    Options(),
    Options(percentile=95, levels=1),
    Options(objective="center", percentile=20),  # so many are exempt that they form groups
    Options(objective="cover", within=4),
    Options(method="reagg-v2"),
    Options(objective="median"),
    Options(objective="balanced"),
    Options(objective="median", method="reagg-v1"),
    Options(objective="median", method="pmbbdual"),
)


def _solve_a_grid(*requests: Options, as_matrix: bool = False) -> None:
    random = np.random.default_rng(0)
    grid = np.arange(SIDE * SIDE).reshape(SIDE, SIDE)
    starts = np.concatenate([grid[:-1].ravel(), grid[:, :-1].ravel()])
    ends = np.concatenate([grid[1:].ravel(), grid[:, 1:].ravel()])
    lengths = np.tile(random.uniform(1, 3, len(starts)), 2)
    network = NetworkDistances(np.r_[starts, ends], np.r_[ends, starts], lengths, grid.ravel())
    distances = MatrixDistances(network.matrix()) if as_matrix else network
    weights = random.integers(1, 50, grid.size).astype(float)
    xy = np.column_stack(np.divmod(grid.ravel(), SIDE)).astype(float)
    for options in requests:
        solve(Problem(distances, weights, 7, coordinates=xy), options)


def _solve_a_road(length: int, options: Options) -> None:
    """It is long enough for the searches of a region, which a small problem does not reach."""
    ends = np.arange(length - 1), np.arange(1, length)
    road = NetworkDistances(np.r_[ends], np.r_[ends[::-1]], [1] * 2 * (length - 1), range(length))
    solve(Problem(road, np.repeat([1.0, 2.0], length // 2), 2), options)


def _solve_with_capacities() -> None:
    _solve_a_road(200, Options(objective="median", site_capacity=155, work_limit=2))
    _solve_a_road(
        200, Options(objective="center", site_capacity=155, assign="nearest", work_limit=2)
    )
    _solve_a_road(1500, Options(objective="median"))
    random = np.random.default_rng(0)
    problem = Problem(
        MatrixDistances(random.uniform(1, 9, (12, 4))),
        np.ones(12),
        capacities=np.full(4, 5.0),
        opening_costs=np.full(4, 9.0),
    )
    solve(problem, Options(objective="cost", model="cflp"))


def _build() -> None:
    with TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        build_region("example", out=folder)


WARM_UPS: dict[str, Callable[[], None]] = {
    "fair": partial(_solve_a_grid, Options()),
    "tree": schedule.warm_up,
    "efficient": partial(_solve_a_grid, Options(objective="median")),
    "roads": partial(_solve_a_grid, *RARER),
    "build": _build,
    "capacities": _solve_with_capacities,
    "matrices": partial(_solve_a_grid, *RARER, as_matrix=True),
}
