"""A solve in the background, which the page watches and may cancel."""

import logging
import threading
import time
from dataclasses import replace
from functools import partial
from typing import Any

from evenreach.solver import InfeasibleError, InputError, Plan, solve
from evenreach.solver.planning.restricting import without

from ..output.annex import MOST
from ..output.question import plan_name
from ..running.choices import SHARED, find_choices
from ..running.results import Result
from ..study.scenario import Scenario
from ..study.units import in_unit
from .board import Board
from .drafts import Draft, Question
from .form import in_its_words
from .overhearing import overhearing

log = logging.getLogger(__name__)


class BackgroundSolve:
    """The best plan for a draft's settings, with its pinned sites and its areas to avoid."""

    def __init__(self, board: Board, question: Question, time_limit: float | None = None) -> None:
        self._board, self._question, self._time_limit = board, question, time_limit
        self.cancel = threading.Event()
        self.best: Draft | None = None
        self._choices: dict[str, Draft] = {}
        self._warnings: list[str] = []
        self._running, self._error, self._started = True, "", time.monotonic()

    def progress(self) -> dict[str, Any]:
        unit = self._board.study.unit
        return {
            "running": self._running,  # read first: once it is False, the rest is final
            "seconds": round(time.monotonic() - self._started),
            "draft": self.best and self.best.model_dump(),
            "choices": [[name, draft.model_dump()] for name, draft in self._choices.items()],
            "warnings": [in_its_words(warning, unit) for warning in self._warnings],
            "error": in_its_words(self._error, unit),
        }

    def start(self) -> None:
        threading.Thread(target=self._work, daemon=True).start()

    def run(self) -> Draft:
        board, draft, p = self._board, self._question.draft, self._question.p
        asked = {"time_limit": self._time_limit, **draft.settings, "p": p, "keep": draft.pinned}
        scenario = in_unit(Scenario.of(asked), board.study.unit, board.study.name)
        plan = board.solved.get(draft) if self._question.choices else None
        if plan is None or p not in (None, plan.p):
            plan = self._solve(scenario, on_plan=self._improved)
        found = draft.changed(sites=sorted(plan.sites))
        board.solved[found] = plan
        board.choices.pop(found, None)
        self.best = found
        if self._question.choices and not self.cancel.is_set():
            self._set_beside(Result(board.study, plan, scenario=scenario), found)
        return found

    def _solve(self, scenario: Scenario, **how: Any) -> Plan:
        study, options = self._board.study, scenario.options
        problem, avoided = scenario.pose(study.problem), self._board.avoided(self._question.draft)
        if problem.p is not None:  # costs then count for nothing, which a warning would repeat
            problem = replace(problem, opening_costs=None)
        restricted = without(problem, avoided)
        plan = restricted.lifted(solve(restricted.problem, options, cancel=self.cancel, **how))
        ruled_out = {"ruled_out": len(avoided)} if len(avoided) else {}
        return study.marked(replace(plan, details={**plan.details, **ruled_out}))

    def _set_beside(self, result: Result, found: Draft) -> None:
        """The choices of a run, each as a draft with the settings that ask for it."""
        results = find_choices([result], lambda scenario: partial(self._solve, scenario))
        plans = {kind: each.plan for kind, each in results.items()}
        shared = {k: v for k, v in found.settings.items() if k in (*SHARED, "model", "move")}
        drafts = {}
        for kind, plan in plans.items():
            aim = {"percentile": MOST} if kind == "fair-99" else {"objective": plan.objective}
            draft = found.changed(sites=sorted(plan.sites), settings=shared | aim)
            drafts[plan_name(plan)] = draft = found if plan is result.plan else draft
            self._board.solved[draft], self._board.choices[draft] = plan, plans
        self._board.choices[found], self._choices = plans, drafts

    def _improved(self, sites: list[str]) -> None:
        self.best = self._question.draft.changed(sites=sorted(sites))

    def _work(self) -> None:
        try:
            with overhearing(self._warnings):
                self.run()
        except KeyboardInterrupt:
            self._error = "" if self.best else "Cancelled before any plan was found."
        except (InputError, InfeasibleError) as error:
            self._error = str(error)
        except Exception:
            log.exception("The solve failed.")
            self._error = "The solve failed; the terminal says why."
        finally:
            self._running = False
