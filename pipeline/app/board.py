"""The region behind the page: it changes drafts, and measures and draws them."""

from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
import shapely
from scipy.spatial import KDTree

from evenreach.solver import InputError, Plan
from evenreach.solver.model.exemption import percentile_distance
from evenreach.solver.model.plan import Outcome, make_plan
from evenreach.solver.util.arrays import Ints

from ..output import wording
from ..output.comparison import compare_trips
from ..output.map_data import MapData, legend
from ..output.view import PlanView
from ..study.study import Study
from .drafts import Draft, Edit, Spot

USUAL_PERCENTILE = 95


class Board:
    """People go to their nearest site. `solved` holds each draft's plan that came with a proof."""

    def __init__(self, study: Study) -> None:
        if study.instance is None:
            raise InputError(
                f"{study.path or study.name} has no map to show; give a file that "
                "`evenreach build` wrote."
            )
        self.study, self.instance = study, study.instance
        self.maps = MapData(self.instance, study.direction)
        self.solved: dict[Draft, Plan] = {}
        self._index = {site: k for k, site in enumerate(study.problem.site_ids)}
        self._candidates = KDTree(self.instance.candidates.get_coordinates().to_numpy())
        self._given = lru_cache(maxsize=8)(self._evaluate)

    def answer(self, edit: Edit) -> dict[str, Any]:
        """The draft after an edit, with its map and its figures beside those of the other sites."""
        draft, opened = self._edited(edit)
        view, before = self.view(draft), self._given(edit.against, draft.percentile)
        plans, trips = (before.plan, view.plan), (before.trips, view.trips)
        proof = wording.proof(view.plan, self.instance.unit) if draft in self.solved else []
        return {
            "draft": draft.model_dump(),
            "opened": opened,
            "plan": self.maps.plan(view),
            "before": self.maps.plan(before) if edit.drawn else None,
            "bands": legend(before.bands),
            "figures": self._figures(view, before, draft.percentile),
            "changes": compare_trips(plans, trips, None, None, self.instance.unit).sentences,
            "verdict": wording.verdict(view.plan),
            "proof": " ".join(proof),
        }

    def view(self, draft: Draft) -> PlanView:
        if draft in self.solved:
            return PlanView(self.instance, self.solved[draft], self.study.direction)
        return self._given(draft.sites, draft.percentile)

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

    def _evaluate(self, sites: tuple[str, ...], percentile: float) -> PlanView:
        problem = self.study.problem
        outcome = Outcome(self.indices(sites), proven=False, lower_bound=None)
        plan = make_plan(problem, outcome, objective="evaluate", method="given", seconds=0)
        if percentile < 100:
            trips, people = plan.distances[problem.customers], problem.weights[problem.customers]
            limit = percentile_distance(trips, people, percentile)
            details = {"percentile": percentile, "percentile_distance": limit}
            details["exempt_population"] = float(people[trips > limit].sum())
            plan = replace(plan, details=details)
        return PlanView(self.instance, self.study.marked(plan), self.study.direction)

    def _figures(self, view: PlanView, before: PlanView, percentile: float) -> list[dict[str, str]]:
        share, unit = percentile if percentile < 100 else USUAL_PERCENTILE, self.instance.unit
        pairs = {
            "Longest trip": [v.plan.max_distance for v in (view, before)],
            f"{share:g}% of people within": [v.trips.within_for(share) for v in (view, before)],
            "Average trip": [v.plan.mean_distance for v in (view, before)],
        }
        figures = []
        for name, (new, old) in pairs.items():
            way = "same" if abs(new - old) <= 0.5 else "shorter" if new < old else "longer"
            change = (
                f"{wording.length(abs(new - old), unit)} {way} than {wording.length(old, unit)}"
            )
            figures.append(
                {
                    "name": name,
                    "value": wording.length(new, unit),
                    "way": way,
                    "change": "no change" if way == "same" else change,
                }
            )
        return figures
