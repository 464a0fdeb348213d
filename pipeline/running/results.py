"""A plan as it is reported: its JSON, its text and its files."""

import json
import logging
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from evenreach.solver import InputError, Plan
from evenreach.solver.model.measures import group_figures
from evenreach.solver.planning.alternatives import Alternatives, find_alternatives
from evenreach.solver.planning.rollout import Rollout, roll_out
from evenreach.solver.planning.room import Room, find_room

from .. import output
from ..files import atomic
from ..output.language import language_of
from ..study.scenario import Scenario
from ..study.study import PLAN_VERSION, Study
from . import screen

if TYPE_CHECKING:
    from ..output.choice import Choice

log = logging.getLogger(__name__)

MOST_WITH_ROOM = 200  # sites; the room of each takes two sweeps of the network before any limit


@dataclass(frozen=True, eq=False)
class Result:
    """A plan for a study. `files` holds what was written for it, by kind.

    alternatives, rollout: where they were asked for. room, today: where the plan was drawn.
    choices: by kind, the plans that a run set beside it.
    """

    study: Study = field(repr=False)
    plan: Plan
    files: Mapping[str, Path] = field(default_factory=dict)
    scenario: Scenario = field(default_factory=Scenario, repr=False)
    alternatives: Alternatives | None = field(default=None, repr=False)
    rollout: Rollout | None = field(default=None, repr=False)
    room: Room | None = field(default=None, repr=False)
    today: Plan | None = field(default=None, repr=False)
    choices: Mapping[str, Plan] = field(default_factory=dict, repr=False)

    def to_dict(self) -> dict[str, Any]:
        study = self.study
        content = self._figures(self.plan)
        if study.instance:
            content["unit"] = study.unit
            content["direction"] = study.direction
            content["population_is_estimate"] = study.instance.population_is_estimate
            content["radius"] = self.explanation.to_dict()
            content["trust"] = self.trust.to_dict()
            content["question"] = self.question
            content["doubts"] = output.list_doubts(study.instance, self.plan, annex=self.annex)
        if room := self.room:
            counts = {site: len(area) for site, area in room.areas.items()}
            content["room"] = {"distance": room.distance, "complete": room.complete}
            content["room"]["candidates"] = counts
        if others := self.alternatives:
            content["alternatives"] = [
                self._figures(other.plan)
                | {"without": list(other.without), "instead": list(other.instead)}
                | {"gives_up": other.gives_up, "proven": other.proven}
                for other in others.found
            ]
            content["choice"] = {
                "judged_by": others.figure,
                "apart": others.apart,
                "shared_sites": list(others.shared),
                "stopped": others.stopped,
            }
        if rollout := self.rollout:
            content["steps"] = [
                self._figures(step.plan)
                | {"opens": list(step.opens), "gives_up": step.gives_up}
                | {"best": step.best and step.best.to_dict()}
                for step in rollout.steps
            ]
            content["rollout"] = {
                "judged_by": rollout.figure,
                "order_proven": rollout.order_proven,
                "stopped": rollout.stopped,
            }
        return content | {kind: str(path) for kind, path in self.files.items()}

    def __str__(self) -> str:
        study, plan = self.study, self.plan
        doubts = self.trust.doubts if study.instance else []
        built = [build.study.instance for build in study.builds if build.study.instance]
        count = len(doubts) + sum(found.doubtful for each in built for found in each.findings)
        parts = [screen.headline(study, plan, self.question, count)]
        parts += [screen.sites(study, plan, self.room), screen.groups(study, plan)]
        if study.instance:
            parts += [screen.wrapped(*str(self.explanation).splitlines()), screen.doubts(doubts)]
        if self.alternatives:
            parts.append(screen.alternatives(study, plan, self.alternatives))
        if self.rollout:
            parts.append(screen.rollout(study, self.rollout))
        return screen.page(*parts, screen.written(self.files.values()))

    @cached_property
    def explanation(self) -> Any:
        assert self.study.instance
        return output.explain_radius(self.study.instance, self.plan)

    def written(
        self, stem: Path, language: str = "en", *, room: bool = True, tables: bool = True
    ) -> "Result":
        """Write STEM.json and, for a built region, the GeoPackage, tables, picture and brief."""
        instance, plan, direction = self.study.instance, self.plan, self.study.direction
        language_of(language)
        result = replace(self, today=self.today or todays_plan(self.study)) if instance else self
        if instance and room and plan.p <= MOST_WITH_ROOM:
            with dispensable("the room to choose"):
                problem = self.scenario.pose(self.study.problem)
                result = replace(result, room=find_room(problem, self.scenario.options, plan))
        content = {"version": PLAN_VERSION, **result.to_dict()}
        files = {"json": write_json(content, Path(f"{stem}.json"))}
        if instance:
            drawn: dict[str, Any] = {"direction": direction, "annex": result.annex}
            files["geopackage"] = Path(f"{stem}.gpkg")
            output.write_geopackage(instance, plan, files["geopackage"], **drawn)
            for path in (
                output.write_tables(instance, plan, stem, direction=direction) if tables else ()
            ):
                files[f"{path.stem.rpartition('-')[2]}_table"] = path
            for kind, path in ("map", Path(f"{stem}.png")), ("brief", Path(f"{stem}-brief.html")):
                with dispensable(f"the {kind}"):
                    write = getattr(output, f"write_{kind}")
                    write(instance, plan, path, **drawn, language=language)
                    files[kind] = path
        if self.scenario.certificate and plan.stopped != "interrupt":
            from .certificates import write_certificate

            path = Path(f"{stem}-certificate.json")
            if write_certificate(self.study, self.scenario, plan, path):
                files["certificate"] = path
        return replace(result, files=files)

    @cached_property
    def trust(self) -> Any:
        assert self.study.instance
        return output.check_trust(self.study.instance, self.plan, self.annex)

    @property
    def question(self) -> str:
        study = self.study
        if study.instance is None:
            return ""
        return output.state_question(
            study.instance, self.plan, direction=study.direction, annex=self.annex
        )

    @cached_property
    def side_by_side(self) -> "list[Choice]":
        """The choices, each with what it gives up."""
        from ..output.view import PlanView

        study = self.study
        assert study.instance
        return output.list_choices(PlanView(study.instance, self.plan, study.direction, self.annex))

    @cached_property
    def annex(self) -> "output.Annex":
        room, others, rollout = self.room, self.alternatives, self.rollout
        posed = self.scenario.pose(self.study.problem)
        return output.Annex(
            kept=[posed.site_ids[site] for site in posed.required],
            moves=posed.max_moves,
            choices=self.choices,
            today=self.today,
            room=room.areas if room else {},
            room_complete=room is None or room.complete,
            room_distance=room.distance if room else None,
            alternatives=[other.plan for other in others.found] if others else (),
            shared=others.shared if others and others.found else (),
            steps=[(step.plan, step.best) for step in rollout.steps] if rollout else (),
        )

    def _figures(self, plan: Plan) -> dict[str, Any]:
        study, content = self.study, plan.to_dict()
        if names := study.names(plan):
            content["site_names"] = names
        if study.instance:
            content["site_labels"] = screen.labels(study, plan.indices)
        if study.groups:
            content["groups"] = {
                name: group_figures(people, plan.distances) for name, people in study.groups.items()
            }
        return content


def todays_plan(study: Study) -> Plan | None:
    """Today's sites for those who reach one; `unreached` in its details counts the others."""
    problem = study.problem
    if not problem.existing:
        return None
    reach = np.isfinite(problem.distances.nearest(np.array(problem.existing))[0])
    if not (unreached := problem.weights[~reach].sum()):
        return study.today()
    if not problem.weights[reach].any():
        return None
    plan = replace(study, problem=replace(problem, weights=problem.weights * reach)).today()
    return plan and replace(plan, details={**plan.details, "unreached": unreached})


def follow_up(study: Study, scenario: Scenario, plan: Plan) -> Result:
    """The result of the plan of `scenario.alone`, with what else the scenario asks for."""
    result = Result(study, plan, scenario=scenario)
    if scenario.alternatives:
        log.info("Looking for other good plans")
        others = find_alternatives(
            scenario.pose(study.problem),
            scenario.options,
            plan,
            scenario.alternatives,
            scenario.apart,
        )
        found = tuple(replace(other, plan=study.marked(other.plan)) for other in others.found)
        result = replace(result, alternatives=replace(others, found=found))
    if scenario.rollout:
        rollout = roll_out(scenario.pose(study.problem), scenario.options, plan)
        steps = tuple(
            replace(step, plan=study.marked(step.plan), best=step.best and study.marked(step.best))
            for step in rollout.steps
        )
        result = replace(result, rollout=replace(rollout, steps=steps))
    return result


def with_report(result: Result, path: Path) -> Result:
    """Write the report of one written plan on a built region."""
    study, plan = result.study, result.plan
    if study.instance:
        with dispensable("the report"):
            output.write_report(
                study.instance,
                [plan],
                path,
                direction=study.direction,
                annexes={plan: result.annex},
            )
            return replace(result, files={**result.files, "report": path})
    return result


def write_json(content: Mapping[str, Any], path: Path) -> Path:
    text = json.dumps(content, indent=2, ensure_ascii=False, allow_nan=False)
    with atomic(path) as draft:
        draft.write_text(text + "\n", encoding="utf-8", newline="\n")
    return path


@contextmanager
def dispensable(what: str) -> Iterator[None]:
    """Go on without something that no plan depends on. A disk that is full is still an error."""
    try:
        yield
    except Exception as error:
        if isinstance(error, InputError) and isinstance(error.__cause__, OSError):
            raise
        log.warning("Left out %s: %s", what, error or type(error).__name__)
        log.debug("The cause:", exc_info=True)
