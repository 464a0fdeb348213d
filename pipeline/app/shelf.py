"""The scenarios that the planner keeps, in a file beside the instance, and a run's plans."""

import codecs
import json
import logging
import threading
from pathlib import Path
from typing import Literal

from pydantic import ValidationError

from evenreach.solver import InputError

from ..files import atomic
from .board import Board
from .drafts import Draft, Keeping, Message

log = logging.getLogger(__name__)


class Stored(Message):
    """Areas to avoid are in the instance's CRS here, so that they outlast a new boundary."""

    version: Literal[1]
    scenarios: dict[str, Draft]


class Shelf:
    """The file is read anew each time, since another server may keep scenarios there too."""

    def __init__(self, board: Board, instance_path: Path) -> None:
        self._board, self._lock = board, threading.Lock()
        self._plans = instance_path.with_name("plans")
        self.path = instance_path.with_name(f"{instance_path.stem}-scenarios.json")

    def kept(self) -> dict[str, Draft]:
        maps = self._board.maps
        return {
            name: draft.changed(avoid=tuple(tuple(map(tuple, maps.spot(a))) for a in draft.avoid))
            for name, draft in self._read().items()
        }

    def keep(self, keeping: Keeping) -> None:
        with self._lock:
            scenarios, draft = self._read(), keeping.draft
            if draft is None:
                scenarios.pop(keeping.name, None)
            elif keeping.name in scenarios:
                raise InputError(f"There is a scenario {keeping.name!r} already; use another name.")
            else:
                self._board.indices(draft.sites + draft.pinned)
                areas = [self._board.maps.position(area).round(2).tolist() for area in draft.avoid]
                scenarios[keeping.name] = Draft(**{**draft.model_dump(), "avoid": areas})
            text = Stored(version=1, scenarios=scenarios).model_dump_json(indent=2)
            with atomic(self.path) as file:
                file.write_text(text + "\n", encoding="utf-8", newline="\n")

    def plans(self) -> dict[str, Draft]:
        """The sites of the plans that a run left, if they still fit the instance."""
        found, prefix = {}, f"{self._board.instance.name}-"
        for path in sorted(self._plans.glob("*.json")):
            try:
                plan = json.loads(path.read_bytes())
                draft = Draft(
                    sites=tuple(sorted(plan["sites"])), percentile=plan.get("percentile", 100)
                )
                self._board.indices(draft.sites)
            except (OSError, ValueError, KeyError, TypeError, InputError):
                log.debug("%s holds no plan of this instance", path, exc_info=True)
            else:
                found[f"Plan {path.stem.removeprefix(prefix)}"] = draft
        return dict(sorted(found.items(), key=lambda entry: len(entry[1].sites)))

    def _read(self) -> dict[str, Draft]:
        try:
            text = self.path.read_bytes().removeprefix(codecs.BOM_UTF8)
            return Stored.model_validate_json(text).scenarios
        except FileNotFoundError:
            return {}
        except OSError as error:
            raise InputError(f"Cannot read {self.path}: {error.strerror}.") from None
        except ValidationError as error:
            first = error.errors()[0]
            raise InputError(
                f"{self.path} is no file of scenarios that this evenreach reads "
                f"({'.'.join(map(str, first['loc'])) or 'its text'}: {first['msg']}). Upgrade "
                "evenreach, or move the file away."
            ) from None
