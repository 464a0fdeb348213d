"""HiGHS, set up for proofs: no gap, scaled costs, every status checked, and limits that hold."""

import logging
import threading
import time
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

import highspy
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from .arrays import Floats
from .control import Control

log = logging.getLogger(__name__)

GRACE_SECONDS = 1.5  # past a limit, before a run is left behind
THREAD_NAME = "evenreach-highs"

# HiGHS's tolerances are absolute, and it takes a cost of 1e20 for infinite.
WHOLE_COSTS, SCALED_COSTS, DEAREST = 2.0**30, 2.0**24, 1e13
# Work per nonzero of the model, between two of HiGHS's looks at its limits.
ROOT_WORK, TREE_WORK, SIMPLEX_WORK = 1e-5, 1e-6, 2e-9

# For a model that a search of our own has given a good plan already.
NO_HEURISTICS = {
    f"mip_heuristic_run_{name}": False
    for name in ("rins", "rens", "feasibility_jump", "root_reduced_cost")
}

Status = highspy.HighsModelStatus
INFEASIBLE = (Status.kInfeasible, Status.kObjectiveBound)
STOPPED = (Status.kTimeLimit, Status.kInterrupt, Status.kSolutionLimit, Status.kIterationLimit)


@dataclass(frozen=True)
class HighsResult:
    """How a run ended. `values` is None unless a feasible point is known.

    `infeasible` is also the answer where nothing beats a cutoff. `failed` proves nothing.
    """

    status: Literal["optimal", "infeasible", "stopped", "failed"]
    values: Floats | None = None
    bound: float = -np.inf


def minimise(
    costs: Floats,
    matrix: sparse.sparray,
    row_lower: ArrayLike,
    row_upper: ArrayLike,
    control: Control,
    *,
    lower: ArrayLike = 0.0,
    upper: ArrayLike = 1.0,
    integer: ArrayLike = False,
    start: Floats | None = None,
    cutoff: float = np.inf,
    options: Mapping[str, Any] | None = None,
    pace: float = 1.0,
) -> HighsResult:
    """Minimise costs @ x where row_lower <= matrix @ x <= row_upper. Scalars are broadcast.

    Costs are from 0 up, of any size, and what exceeds `cutoff` may be passed over.
    The costs are scaled to suit the largest, and once more if the optimum proves far smaller.
    `pace` scales the work that is counted, for a model that is quick for its size.
    """
    size, whole = min(float(costs.max(initial=0)), cutoff), (costs == np.floor(costs)).all()
    answer, columns = HighsResult("stopped"), sparse.csc_array(matrix)
    height, width = columns.shape
    while control.remaining:
        plain = size <= 0 or (whole and size <= WHOLE_COSTS)
        scale = 1.0 if plain else 2.0 ** np.ceil(np.log2(size / SCALED_COSTS))
        highs = _set_up({"objective_bound": cutoff / scale, **(options or {})})
        status = highs.passModel(
            width, height, columns.nnz,
            int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize), 0.0,
            np.minimum(costs / scale, DEAREST), _full(lower, width), _full(upper, width),
            _full(row_lower, height), _full(row_upper, height),
            columns.indptr.astype(np.int32), columns.indices.astype(np.int32),
            columns.data.astype(np.float64), _full(integer, width, np.int32),
        )  # fmt: skip
        if status == highspy.HighsStatus.kError:
            highs.clearModel()  # `run` reports it
        if start is not None:
            highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
        found = run(highs, control, pace)
        if found.values is None and answer.values is not None:
            break
        answer = replace(found, bound=found.bound * scale)
        if plain or answer.values is None:
            break
        value = float(costs @ np.where(answer.values > 1e-9, answer.values, 0))
        if not 0 < value < size / 2**10:
            break
        answer, size, start = HighsResult("stopped", answer.values), value, answer.values
    return answer


def _set_up(options: Mapping[str, Any]) -> highspy.Highs:
    highs = highspy.Highs()
    # The default gap of 1e-4 would accept a wrong count of people.
    for name, value in {"output_flag": False, "threads": 1, "mip_rel_gap": 0.0, **options}.items():
        if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise RuntimeError(f"HiGHS does not accept the option {name} = {value!r}")
    return highs


def _full(values: ArrayLike, size: int, dtype: type = np.float64) -> Any:
    return np.ascontiguousarray(np.broadcast_to(values, size), dtype=dtype)


def run(highs: highspy.Highs, control: Control, pace: float) -> HighsResult:
    """Solve a model until it is done or `control` says stop.

    HiGHS looks at its clock only now and then, so it runs in a thread that is left behind if it
    overruns.
    """
    highs.setOptionValue("time_limit", control.remaining)
    if not _run_in_thread(highs, control, pace):
        return HighsResult("stopped")

    status, info = highs.getModelStatus(), highs.getInfo()
    # No model here is unbounded, so a doubt between that and infeasible is none.
    if status in (*INFEASIBLE, Status.kUnboundedOrInfeasible):
        return HighsResult("infeasible", bound=np.inf)
    optimal, is_mip = status == Status.kOptimal, info.mip_node_count >= 0
    feasible = info.primal_solution_status == highspy.kSolutionStatusFeasible
    if not (status in STOPPED or (optimal and feasible)):
        log.warning("HiGHS gave up (%s), which proves nothing", highs.modelStatusToString(status))
        return HighsResult("failed")
    if not is_mip:
        control.spend(SIMPLEX_WORK * highs.getNumNz() * max(info.simplex_iteration_count, 0))
    bound = info.mip_dual_bound if is_mip else info.objective_function_value if optimal else -np.inf
    values = np.array(highs.getSolution().col_value) if feasible else None
    return HighsResult("optimal" if optimal else "stopped", values, bound)


def overrunning() -> bool:
    """Whether a run was left behind. A program should then leave through os._exit."""
    return any(thread.name == THREAD_NAME for thread in threading.enumerate())


def _run_in_thread(highs: highspy.Highs, control: Control, pace: float) -> bool:
    """HiGHS asks whether to stop at the same places in every run, so those count as its work."""
    size = pace * highs.getNumNz() + 300
    work = ROOT_WORK * size

    def interrupt(event: Any) -> None:
        nonlocal work
        work += size * (TREE_WORK if event.data_out.mip_node_count else ROOT_WORK)
        if work >= control.work_left or not control.remaining:
            event.interrupt()

    highs.cbMipInterrupt.subscribe(interrupt)
    worker = threading.Thread(target=highs.run, name=THREAD_NAME, daemon=True)
    worker.start()
    give_up = np.inf
    while worker.is_alive():
        worker.join(0.1)
        if not control.remaining:
            give_up = min(give_up, time.perf_counter() + GRACE_SECONDS)
            if time.perf_counter() > give_up:
                return False
    highs.cbMipInterrupt.unsubscribe(interrupt)
    control.spend(work)
    return True
