"""The scenarios that the planner keeps, in a file beside the instance, and a run's plans."""

import codecs
import json
import logging
import threading
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

from pydantic import ValidationError

from evenreach.solver import InputError

from ..files import atomic
from ..output import wording
from ..running.checkpoints import Checkpoint, digest_of
from ..study.scenario import Scenario
from .board import Board
from .drafts import Draft, Keeping, Message
from .form import AIMS, OFFERED
from .today import Today

log = logging.getLogger(__name__)

_lock = threading.Lock()


class ScenarioFile(Message):
    """Areas to avoid are in the instance's CRS here, so that they outlast a new boundary.

    Version 1 had no `today`, and of the settings only the percentile.
    """

    version: Literal[1, 2]
    today: Today = Today()
    scenarios: dict[str, Draft]


def scenarios_path(instance_path: Path) -> Path:
    return instance_path.with_name(f"{instance_path.stem}-scenarios.json")


def read_scenarios(path: Path) -> ScenarioFile:
    try:
        return ScenarioFile.model_validate_json(path.read_bytes().removeprefix(codecs.BOM_UTF8))
    except FileNotFoundError:
        return ScenarioFile(version=2, scenarios={})
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(
            f"{path} is no file of scenarios that this evenreach reads "
            f"({'.'.join(map(str, first['loc'])) or 'its text'}: {first['msg']}). Upgrade "
            "evenreach, or move the file away."
        ) from None


class Shelf:
    """The file is read anew each time, since another server may keep scenarios there too.

    What is proven of a scenario goes to the cache, and holds only for this very build.
    """

    def __init__(self, board: Board, instance_path: Path) -> None:
        self._board, self._folder = board, instance_path.parent
        self.path = scenarios_path(instance_path)

    def kept(self) -> dict[str, Draft]:
        board, drafts = self._board, {}
        for name, stored in read_scenarios(self.path).scenarios.items():
            drafts[name] = draft = stored.changed(avoid=[*map(board.maps.spot, stored.avoid)])
            if draft not in board.solved and (finished := self._checkpoint(stored).finished()):
                board.solved[draft] = finished(board.study.problem)
        return drafts

    def keep(self, keeping: Keeping) -> None:
        board, draft = self._board, keeping.draft
        with _lock:
            scenarios = read_scenarios(self.path).scenarios
            if draft is None:
                scenarios.pop(keeping.name, None)
            elif keeping.name in scenarios:
                raise InputError(f"There is a scenario {keeping.name!r} already; use another name.")
            else:
                board.indices(draft.sites + draft.pinned)
                areas = [board.maps.position(area).round(2).tolist() for area in draft.avoid]
                scenarios[keeping.name] = stored = draft.changed(avoid=areas)
                if plan := board.solved.get(draft):
                    self._checkpoint(stored).ended(plan)
            self._write(scenarios=scenarios)

    def keep_today(self, today: Today) -> None:
        with _lock:
            self._write(today=today)

    def plans(self) -> dict[str, Draft]:
        """A run's plans, the smallest first, and then its choices; if they still fit."""
        found: dict[Draft, str] = {}
        for folder in ("plans", "choices"):
            read = [self._plan(path) for path in sorted((self._folder / folder).glob("*.json"))]
            for draft, names in sorted(filter(None, read), key=lambda one: len(one[0].sites)):
                free = [name for name in names if name not in found.values()]
                found.setdefault(draft, free[0] if free else f"{names[-1]} ({folder})")
        return {name: draft for draft, name in found.items()}

    def _plan(self, path: Path) -> tuple[Draft, list[str]] | None:
        """With names for it, from the shortest to the most exact."""
        board = self._board
        try:
            plan = json.loads(path.read_bytes())
            aim, share = plan.get("objective"), plan.get("percentile", 100)
            names = OFFERED if aim in AIMS else ("percentile",)
            settings = {name: plan[name] for name in names if plan.get(name) is not None}
            if aim == "balanced":
                settings.pop("within", None)  # which it works out
            draft = Draft(sites=tuple(sorted(plan["sites"])), settings=settings)
            board.indices(draft.sites)
            if plan.get("group") == board.study.group:
                board.inherited.setdefault(draft.sites, [*map(str, plan.get("doubts", []))])
            name = f"Run: {wording.lower(wording.KINDS.get(aim, 'Other'))}"
            name += f" for {share:g}%" * (share < 100)
        except (OSError, ValueError, KeyError, TypeError, AttributeError):
            log.debug("%s holds no plan of this instance", path, exc_info=True)
            return None
        label = path.stem.removeprefix(f"{board.instance.name}-")
        return draft, [name, f"{name}, {wording.count(len(draft.sites), 'site')}", f"Run: {label}"]

    def _write(self, **parts: Any) -> None:
        content = read_scenarios(self.path).model_copy(update={"version": 2, **parts})
        with atomic(self.path) as file:
            text = content.model_dump_json(indent=2)
            file.write_text(text + "\n", encoding="utf-8", newline="\n")

    def _checkpoint(self, stored: Draft) -> Checkpoint:
        question = self._build + stored.model_dump_json()
        return Checkpoint(self._folder / "cache" / "plans", question, Scenario())

    @cached_property
    def _build(self) -> str:
        study, sites = self._board.study, self._board.instance.candidates
        today, spots = study.problem.existing, sites["node"].tolist()
        return f"{digest_of(study)} {study.direction} {study.group} {[*map(int, today)]} {spots}"
