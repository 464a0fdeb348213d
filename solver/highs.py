"""HiGHS, set up for proofs: no optimality gap, one thread, and a time limit that holds."""

import threading
import time
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import highspy
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from .arrays import Floats
from .control import Control

GRACE_SECONDS = 1.5
THREAD_NAME = "evenreach-highs"

Status = highspy.HighsModelStatus


@dataclass(frozen=True)
class Answer:
    """How a run ended. `values` is None unless a feasible point is known."""

    status: Literal["optimal", "infeasible", "stopped"]
    values: Floats | None = None
    objective: float = np.inf
    bound: float = -np.inf


def new_model(
    costs: ArrayLike,
    matrix: sparse.sparray,
    row_lower: ArrayLike,
    row_upper: ArrayLike,
    *,
    lower: ArrayLike = 0.0,
    upper: ArrayLike = 1.0,
    integer: ArrayLike = False,
    options: Mapping[str, Any] | None = None,
) -> highspy.Highs:
    """Minimise costs @ x where row_lower <= matrix @ x <= row_upper. Scalars are broadcast."""
    highs = highspy.Highs()
    # The default gap of 1e-4 would accept a wrong count of people.
    defaults = {"output_flag": False, "threads": 1, "mip_rel_gap": 0.0}
    for name, value in {**defaults, **(options or {})}.items():
        if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise RuntimeError(f"HiGHS does not accept the option {name} = {value!r}")
    columns = sparse.csc_array(matrix)
    height, width = columns.shape

    def full(values: ArrayLike, size: int, dtype: type = np.float64) -> Any:
        return np.ascontiguousarray(np.broadcast_to(values, size), dtype=dtype)

    highs.passModel(
        width, height, columns.nnz,
        int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize), 0.0,
        full(costs, width), full(lower, width), full(upper, width),
        full(row_lower, height), full(row_upper, height),
        columns.indptr.astype(np.int32), columns.indices.astype(np.int32),
        columns.data.astype(np.float64), full(integer, width, np.int32),
    )  # fmt: skip
    return highs


def run(highs: highspy.Highs, control: Control, *, start: Floats | None = None) -> Answer:
    """Solve a model until it is done or `control` says stop.

    HiGHS looks at its clock only now and then, so it runs in a thread that is left behind if it
    overruns. After a `stopped` answer, do not touch the model again if `control` has run out.
    """
    if not control.remaining:
        return Answer("stopped")
    if start is not None:
        highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
    highs.setOptionValue("time_limit", highs.getRunTime() + control.remaining)
    if not _run_in_thread(highs, control):
        return Answer("stopped")

    status, info = highs.getModelStatus(), highs.getInfo()
    if status in (Status.kInfeasible, Status.kUnboundedOrInfeasible, Status.kObjectiveBound):
        return Answer("infeasible", bound=np.inf)
    optimal = status in (Status.kOptimal, Status.kModelEmpty)
    is_mip = info.mip_node_count >= 0
    bound = info.mip_dual_bound if is_mip else info.objective_function_value if optimal else -np.inf
    if not optimal and info.primal_solution_status != highspy.kSolutionStatusFeasible:
        return Answer("stopped", bound=bound)
    values = np.array(highs.getSolution().col_value)
    return Answer("optimal" if optimal else "stopped", values, info.objective_function_value, bound)


def overrunning() -> bool:
    """Whether a run was left behind. A program should then leave through os._exit."""
    return any(thread.name == THREAD_NAME for thread in threading.enumerate())


def _run_in_thread(highs: highspy.Highs, control: Control) -> bool:
    def interrupt(event: Any) -> None:
        if not control.remaining:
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
    return True
