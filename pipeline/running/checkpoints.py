"""Keep a solve's best plan so far, and its finished plan, so that a killed run loses little."""

import hashlib
import json
import logging
from collections.abc import Callable
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from evenreach.solver import InputError, Options, Plan, Problem
from evenreach.solver.methods import relevant
from evenreach.solver.model.plan import Flows, Outcome, make_plan

from ..files import atomic
from ..sources.lock import fingerprint
from ..study.scenario import Scenario
from ..study.study import Study
from ..versions import solver_version

log = logging.getLogger(__name__)

VERSION = 1
BY_THE_CLOCK = ("time-limit", "interrupt")
# A question's name always holds these settings, and later ones only where they are set, so that
# a new setting leaves the stored files valid.
FIRST_SETTINGS = {
    "p", "keep", "add", "move", "direction", "objective", "method", "resolution", "breaks",
    "levels", "time_limit", "epsilon", "split", "initial_share", "max_share", "max_iterations",
    "model", "within", "power", "exchange", "start",
}  # fmt: skip


class Checkpoint:
    """The files of one scenario on one instance, which `instance_digest` identifies."""

    def __init__(self, folder: Path, instance_digest: str, scenario: Scenario) -> None:
        usual = Scenario().settings
        settings = {
            name: value
            for name, value in (
                scenario.settings | {"time_limit": None, "work_limit": None}
            ).items()
            if name in FIRST_SETTINGS or value != usual[name]
        }
        question = [VERSION, instance_digest, settings]
        answer = [question, scenario.options.work_limit, solver_version()]
        self._best = folder / f"{_digest(question)}.best.json"
        self._finished = folder / f"{_digest(answer)}.json"
        self._writable, self._resumed = True, False

    def finished(self) -> Callable[[Problem], Plan] | None:
        """What makes the plan of an earlier solve that the clock did not cut short."""
        record = _read(self._finished)
        if record is None:
            return None
        sites, flows = np.array(record.pop("indices")), record.pop("flows")
        outcome = Outcome(
            sites, flows=flows and Flows(*map(np.array, flows)), **record.pop("outcome")
        )
        return lambda problem: make_plan(problem, outcome, **record)

    def resuming(self, options: Options) -> Options:
        """The options, starting from the best plan of an unfinished solve if there was one.

        A solve that only work limits starts afresh, since it must end where a clean run does.
        """
        sites = _read(self._best)
        if not sites or (options.work_limit and not options.time_limit):
            return options
        log.info("Resuming from the best plan of an unfinished solve")
        self._resumed = True
        return relevant(replace(options, start=sites))

    def improved(self, sites: list[str]) -> None:
        self._write(self._best, sites)

    def ended(self, plan: Plan) -> None:
        if plan.stopped in BY_THE_CLOCK or (self._resumed and plan.stopped == "work-limit"):
            self.improved(list(plan.sites))
            return
        shared = {field.name for field in fields(Outcome)} - {"sites", "proven", "flows"}
        outcome = {name: getattr(plan, name) for name in shared}
        record = {name: getattr(plan, name) for name in ("objective", "method", "seconds")}
        record["outcome"] = outcome | {"proven": plan.status == "optimal"}
        record["indices"] = plan.indices.tolist()
        record["flows"] = plan.flows and [part.tolist() for part in plan.flows]
        self._write(self._finished, record)
        if self._writable:
            self._best.unlink(missing_ok=True)

    def _write(self, path: Path, value: Any) -> None:
        """A solve goes on though it cannot be saved."""
        if not self._writable:
            return
        text = json.dumps(value)
        try:
            with atomic(path) as draft:
                draft.write_text(f"{_digest(text)}\n{text}\n", encoding="utf-8")
        except InputError as error:
            self._writable = False
            log.warning("This solve cannot be resumed if it is killed. %s", error)


def digest_of(*studies: Study) -> str:
    """Of the files that some studies were read from."""
    digest = ""
    for study in studies:
        assert study.path
        files = sorted(study.path.glob("*.[cC][sS][vV]")) if study.path.is_dir() else [study.path]
        digest += "".join(fingerprint(file).sha256 for file in files) + study.reading
    return digest


def _read(path: Path) -> Any:
    """What was written, or None if the file is absent or damaged."""
    try:
        checksum, text = path.read_text(encoding="utf-8").splitlines()
    except (OSError, ValueError):
        return None
    return json.loads(text) if checksum == _digest(text) else None


def _digest(value: Any) -> str:
    text = json.dumps(value, sort_keys=True, default=str)
    return hashlib.sha256(text.encode()).hexdigest()[:24]
