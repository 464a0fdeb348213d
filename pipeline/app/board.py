"""The region behind the page: it changes drafts, and measures and draws them."""

from dataclasses import replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import shapely
from scipy.spatial import KDTree

from evenreach.solver import InputError, Plan
from evenreach.solver.model.measures import percentile_distance
from evenreach.solver.model.plan import Outcome, make_plan
from evenreach.solver.util.arrays import Ints

from ..instance import Finding, Instance
from ..output import Annex, list_doubts, wording
from ..output.comparison import compare_trips
from ..output.doubts import plainly
from ..output.map_data import MapData, legend
from ..output.view import PlanView
from ..running.results import todays_plan
from ..study.study import Study
from . import figures
from .drafts import Draft, Edit, Spot


class Board:
    """In a draft that no solve gave, people go to their nearest site.

    solved: the plan of each draft that a solve gave. choices: those that were found beside it.
    inherited: by its sites, the doubts that a run wrote down with a plan.
    """

    def __init__(self, study: Study) -> None:
        if study.instance is None:
            raise InputError(
                f"{study.path or study.name} has no map to show; give a file that "
                "`evenreach build` wrote."
            )
        self.study, self.instance = study, study.instance
        self.maps = MapData(self.instance, study.direction)
        self.solved: dict[Draft, Plan] = {}
        self.choices: dict[Draft, dict[str, Plan]] = {}
        self.inherited: dict[tuple[str, ...], list[str]] = {}
        self._index = {site: k for k, site in enumerate(study.problem.site_ids)}
        self._candidates = KDTree(self.instance.candidates.get_coordinates().to_numpy())
        self._given = lru_cache(maxsize=16)(self._evaluate)

    def answer(self, edit: Edit) -> dict[str, Any]:
        """The draft after an edit, with its map and its figures beside those of the other."""
        draft, opened = self._edited(edit)
        view, before = self.view(draft), self.view(edit.against)
        plans, trips = (before.plan, view.plan), (before.trips, view.trips)
        changes = compare_trips(plans, trips, None, None, self.instance.unit).sentences
        if joined := view.people[(before.plan.assignment < 0) & (view.plan.assignment >= 0)].sum():
            changes[0] += f" A first site in reach for {wording.people(joined)}."
        if cut := view.people[(before.plan.assignment >= 0) & (view.plan.assignment < 0)].sum():
            changes[1] += f" No site in reach any more for {wording.people(cut)}."
        return {
            "draft": draft.model_dump(),
            "opened": opened,
            "plan": self.maps.plan(view),
            "before": self.maps.plan(before) if edit.drawn else None,
            "bands": legend(before.bands),
            "figures": figures.against(view, before, draft),
            "changes": changes,
            "about": None if edit.moving else figures.about(view, self.doubts(view)),
        }

    def view(self, draft: Draft) -> PlanView:
        if plan := self.solved.get(draft):
            choices, moves = self.choices.get(draft, {}), draft.setting("move")
            annex = Annex(kept=draft.pinned, moves=moves, choices=choices)
            return PlanView(self.instance, plan, self.study.direction, annex)
        return self._given(draft.sites, draft.percentile, draft.setting("site_capacity"))

    def doubts(self, view: PlanView) -> list[str]:
        plan = view.plan
        found = [
            *map(plainly, _unreached(plan)),
            *list_doubts(self.instance, plan, annex=view.annex),
        ]
        if plan.objective == "evaluate":
            found[:0] = self.inherited.get(tuple(sorted(plan.sites)), [])
        return [*dict.fromkeys(found)]

    def for_files(self, plan: Plan) -> Instance:
        """The instance, with a finding on the people whom a plan leaves out."""
        found = _unreached(plan)
        return (
            replace(self.instance, findings=(*found, *self.instance.findings))
            if found
            else self.instance
        )

    @cached_property
    def today(self) -> Plan | None:
        return todays_plan(self.study)

    def indices(self, sites: tuple[str, ...]) -> Ints:
        for site in sites:
            if site not in self._index:
                raise InputError(f"{self.instance.name} has no candidate site {site!r}.")
        return np.array([self._index[site] for site in sites], dtype=np.int64)

    def avoided(self, draft: Draft) -> Ints:
        """The candidates in the areas to avoid, but for the pinned sites."""
        inside = np.zeros(self._candidates.n, dtype=bool)
        for outline in draft.avoid:
            area = shapely.make_valid(shapely.Polygon(self.maps.position(outline)))
            inside |= shapely.intersects_xy(area, self._candidates.data)
        inside[self.indices(draft.pinned)] = False
        return np.flatnonzero(inside)

    def _edited(self, edit: Edit) -> tuple[Draft, str | None]:
        """A pin moves with its site."""
        draft = edit.draft
        sites = {*draft.sites} - {edit.close}
        opened = self._nearest_free(edit.open, sites) if edit.open else None
        pinned = {opened if site == edit.close else site for site in draft.pinned}
        sites |= {opened} if opened else set()
        if not sites:
            raise InputError("A plan needs a site. Add another before you close this one.")
        kept = sorted(site for site in sites if site in pinned)
        return draft.changed(sites=tuple(sorted(sites)), pinned=tuple(kept)), opened

    def _nearest_free(self, spot: Spot, taken: set[str]) -> str:
        count = min(len(taken) + 1, self._candidates.n)
        near = np.atleast_1d(self._candidates.query(self.maps.position(spot), count)[1])
        free = [site for k in near if (site := self.study.problem.site_ids[k]) not in taken]
        if not free:
            raise InputError("Every candidate site is open already.")
        return free[0]

    def _evaluate(self, sites: tuple[str, ...], share: float, capacity: float | None) -> PlanView:
        """Only those who reach no site today may be left with no way to any."""
        problem, indices = self.study.problem, self.indices(sites)
        details: dict[str, Any] = {"site_capacity": capacity} if capacity else {}
        if self.today and self.today.details.get("unreached"):
            left = (self.today.assignment < 0) & np.isinf(problem.distances.nearest(indices)[0])
            details["unreached"] = float(problem.weights[left].sum())
            problem = replace(problem, weights=problem.weights * ~left)
        outcome = Outcome(indices, proven=False, lower_bound=None)
        plan = make_plan(problem, outcome, objective="evaluate", method="given", seconds=0)
        if share < 100:
            trips, people = plan.distances[problem.customers], problem.weights[problem.customers]
            limit = percentile_distance(trips, people, share)
            details |= {"percentile": share, "percentile_distance": limit}
            details["exempt_population"] = float(people[trips > limit].sum())
        plan = self.study.marked(replace(plan, details=details))
        return PlanView(self.instance, plan, self.study.direction)


def _unreached(plan: Plan) -> list[Finding]:
    people = plan.details.get("unreached", 0)
    text, mend = f"No site is in reach of {wording.people(people)}.", "Add a site where they live."
    return [Finding("unreached", text, people, "people", True, "solve.p", mend)] * bool(people)
