"""A solve in the background, which the page watches and may cancel."""

import logging
import threading
import time
from dataclasses import replace
from typing import Any

from evenreach.solver import InfeasibleError, InputError, Options, solve
from evenreach.solver.planning.restricting import without

from .board import Board
from .drafts import Draft, Question

log = logging.getLogger(__name__)


class Search:
    """The fair plan under a draft's conditions. Capacities are set aside, as on the board."""

    def __init__(self, board: Board, question: Question, time_limit: float | None = None) -> None:
        draft, problem = question.draft, board.study.problem
        posed = replace(problem, p=question.p, required=board.indices(draft.pinned).tolist())
        self._board, self._draft = board, draft
        self._restricted = without(replace(posed, opening_costs=None), board.avoided(draft))
        self._options = Options(
            percentile=draft.percentile if draft.percentile < 100 else None,
            model="uflp",
            time_limit=time_limit,
        )
        self.cancel = threading.Event()
        self.best: Draft | None = None
        self._running, self._error, self._started = True, "", time.monotonic()

    def progress(self) -> dict[str, Any]:
        return {
            "running": self._running,  # read first: once it is False, the rest is final
            "seconds": round(time.monotonic() - self._started),
            "draft": self.best and self.best.model_dump(),
            "error": self._error,
        }

    def start(self) -> None:
        threading.Thread(target=self._work, daemon=True).start()

    def run(self) -> Draft:
        problem = self._restricted.problem
        plan = solve(problem, self._options, on_plan=self._improved, cancel=self.cancel)
        found = self._draft.changed(sites=tuple(sorted(plan.sites)))
        self._board.solved[found] = self._board.study.marked(self._restricted.lifted(plan))
        self.best = found
        return found

    def _improved(self, sites: list[str]) -> None:
        self.best = self._draft.changed(sites=tuple(sorted(sites)))

    def _work(self) -> None:
        try:
            self.run()
        except KeyboardInterrupt:
            self._error = "Cancelled before any plan was found."
        except (InputError, InfeasibleError) as error:
            self._error = str(error)
        except Exception:
            log.exception("The solve failed.")
            self._error = "The solve failed; the terminal says why."
        finally:
            self._running = False
