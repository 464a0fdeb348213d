"""All that one server holds. It is laid out anew when today's sites change."""

import logging
import threading
from functools import cached_property
from pathlib import Path
from typing import Any

from evenreach.solver import InfeasibleError, InputError

from ..output.templating import FOLDER, page
from ..study.settings import LANGUAGES
from ..study.study import Sites, Study
from . import figures
from .board import Board
from .drafts import Draft, Edit, Listing, Upload
from .form import fields
from .gazetteer import Gazetteer
from .shelf import Shelf, read_scenarios, scenarios_path
from .solving import BackgroundSolve
from .starts import asked_start, offered, usual_start
from .today import Today

log = logging.getLogger(__name__)

OWN = Path(__file__).with_name("templates")
SCRIPTS = [FOLDER / "map.js", FOLDER / "viewer.js"]
SCRIPTS += [OWN / f"{name}.js" for name in ("editing", "asking", "scenarios", "whatif")]
LANGUAGE_NAMES = {"en": "English", "sk": "Slovenčina", "es": "Español", "fr": "Français"}


class Workbench:
    """It has measured its start, so that the first drag is quick. solve: the latest, if any."""

    def __init__(self, study: Study, sites: Sites = (), p: int | None = None) -> None:
        board = Board(study)
        if study.path is None:
            raise InputError("Give the instance as a file, beside which scenarios can be kept.")
        self._built, self._path = study, study.path
        self.lock = threading.Lock()
        self.solve: BackgroundSolve | None = None
        today = read_scenarios(scenarios_path(study.path)).today
        try:
            current = today.applied(study)
        except InputError as error:
            log.warning("%s", error)
            current = (today := Today(added=today.added)).applied(study)
        board = board if current is study else Board(current)
        self._asked = asked_start(board, sites, p)
        self._lay_out(board, today)

    def load_today(self, upload: Upload) -> dict[str, Any]:
        """Nothing changes unless the file can be used."""
        added = read_scenarios(self.shelf.path).today.added | self._today.added
        known = Today(added=added).applied(self._built).instance
        assert known
        today, warnings = Today(added=added).read(upload.files, known)
        board = Board(today.applied(self._built))
        if today.file and board.today is None:
            raise InputError(f"Nobody can reach the sites of {today.file}. Check their places.")
        self.shelf.keep_today(today)
        self._lay_out(board, today)
        draft = self.starts.get("Today")
        return {"draft": draft and draft.model_dump(), "warnings": warnings}

    def table(self, listing: Listing) -> list[dict[str, Any]]:
        """A scenario that no longer fits the instance says so in its row."""
        rows = []
        for draft in listing.others:
            try:
                view = self.board.view(draft)
                rows.append(figures.row(view, listing.draft, self.board.doubts(view)))
            except (InputError, InfeasibleError) as error:
                rows.append({"error": str(error)})
        return rows

    @cached_property
    def gazetteer(self) -> Gazetteer:
        return Gazetteer(self.board.instance, self.board.maps)

    def _lay_out(self, board: Board, today: Today) -> None:
        shelf, study = Shelf(board, self._path), board.study
        starts = self._asked | offered(board, shelf.plans())
        starts = starts or usual_start(board)
        first = next(iter(starts.values()))
        board.answer(Edit(draft=first, against=first))
        data = board.maps.region() | {
            "name": board.instance.name,
            "starts": listed(starts),
            "fields": fields(study),
            # The browser keeps its work under this name, and moves it if the map's corner moves.
            "work": f"{self._path.resolve()} {study.direction} {study.group} "
            + " ".join(site for draft in self._asked.values() for site in draft.sites),
            "origin": board.maps.spot(board.instance.boundary.bounds[:2]),
        }
        self.page = page(
            SCRIPTS,
            [FOLDER / "base.css", OWN / "whatif.css"],
            OWN / "whatif.html",
            instance=board.instance,
            group=study.group,
            today=today,
            languages={code: LANGUAGE_NAMES.get(code, code) for code in LANGUAGES},
            data=data,
        )
        self.board, self.shelf, self.starts, self._today = board, shelf, starts, today
        self.solve = None
        vars(self).pop("gazetteer", None)


def listed(drafts: dict[str, Draft]) -> list[Any]:
    return [[name, draft.model_dump()] for name, draft in drafts.items()]
