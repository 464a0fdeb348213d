"""Take configs through all stages: inputs, instance, plans, report and manifest."""

import logging
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from evenreach.solver import InfeasibleError, InputError, Plan

from .. import output
from ..config.loading import ConfigFile
from ..files import atomic
from ..instance import Instance
from ..roads.matrix import write_route_ends
from ..sources.fetcher import Fetcher, Locking
from ..sources.lock import fingerprint
from ..storage import save_instance
from ..study.opening import open_study
from ..study.scenario import Scenario, check_unused, combine, file_word
from ..study.settings import EVERYONE
from ..study.study import Study
from ..workers import Workers, open_workers
from . import screen
from .builds import in_builds, with_builds
from .checkpoints import Checkpoint, digest_of
from .choices import among, find_choices, question_of
from .curve import find_curve
from .manifest import write_manifest
from .results import Result, dispensable, follow_up, todays_plan
from .solving import start_solving
from .workspace import Workspace, data_folder

log = logging.getLogger(__name__)


@dataclass(eq=False)
class Run:
    """What `run_region` or `build_region` made.

    results: the plans by label, such as `p10-exact`.
    infeasible: why there is no plan, for each label that has none.
    files: `instance`, `manifest`, and `report`, `brief` and the like once there are plans.
    interrupted: Ctrl-C ended the run early.
    choices: for each question, under the label of its first plan, the results to choose from,
        by kind.
    """

    instance: Instance = field(repr=False)
    results: dict[str, Result] = field(default_factory=dict)
    infeasible: dict[str, str] = field(default_factory=dict)
    files: dict[str, Path] = field(default_factory=dict)
    interrupted: bool = False
    choices: dict[str, dict[str, Result]] = field(default_factory=dict)

    def to_dict(self) -> dict[str, Any]:
        instance = self.instance
        content = {
            "name": instance.name,
            "demand_points": len(instance.demand),
            "population": int(instance.demand["population"].sum()),
            "zones": len(instance.zones),
            "candidates": len(instance.candidates),
            "unit": instance.unit,
            "population_is_estimate": instance.population_is_estimate,
            "notes": list(instance.notes),
            **{kind: str(path) for kind, path in self.files.items()},
        }
        if self.results or self.infeasible or self.interrupted:
            plans = [{"label": label, **result.to_dict()} for label, result in self.results.items()]
            content |= {"plans": plans, "infeasible": self.infeasible}
            content["interrupted"] = self.interrupted
            content["choices"] = [
                {"kind": choice.kind, "beside": label, "gives_up": choice.gives_up}
                | results[choice.kind].to_dict()
                for label, results in self.choices.items()
                for choice in self.results[label].side_by_side
                if choice.kind
            ]
        return content


def build_regions(
    sources: Sequence[ConfigFile],
    out: str | Path | None,
    *,
    lock: Locking = "check",
    scheduler: str | None = None,
    graph: Any = None,
    points: bool = False,
) -> list[Run]:
    """points: write the ends of all journeys. A region that awaits its matrix gets only these."""
    runs = []
    with _workspaces(sources, out) as spaces, open_workers(scheduler) as workers:
        for space in spaces:
            awaiting = points and space.source.config.travel.matrix is not None
            instance, fetcher = (space.by_road() if awaiting else space).build(lock, workers, graph)
            run = Run(instance)
            if not awaiting:
                save_instance(instance, space.instance_path)
                path, outputs = space.path("build-manifest.json"), [space.instance_path]
                write_manifest(path, space.source.config, fetcher, outputs)
                run.files = {"instance": space.instance_path, "manifest": path}
            if points:
                ends = write_route_ends(instance, space.folder)
                run.files["origins"], run.files["destinations"] = ends
            runs.append(run)
    return runs


def run_regions(
    sources: Sequence[ConfigFile],
    out: str | Path | None,
    *,
    lock: Locking = "check",
    scheduler: str | None = None,
    graph: Any = None,
    extras: bool = True,
) -> list[Run]:
    """On a cluster, the plans of one region are solved while the next is built."""
    scenarios = [_scenarios(source) for source in sources]
    with _workspaces(sources, out) as spaces, open_workers(scheduler) as workers:
        jobs = [
            _Job(space, workers, wanted, *space.build(lock, workers, graph))
            for space, wanted in zip(spaces, scenarios, strict=True)
        ]
        try:
            for job in jobs:
                job.write_plans(extras)
            for job in jobs:
                job.write_reports(extras)
        except KeyboardInterrupt:
            if not any(job.run.results for job in jobs):
                raise
            log.warning("Interrupted. The plans so far are written; run again to go on.")
            for job in jobs:
                job.run.interrupted = True
        for job in jobs:
            job.write_manifest()
    runs = [job.run for job in jobs]
    if not any(run.results for run in runs):
        raise InfeasibleError(next(iter(runs[0].infeasible.values())))
    return runs


def _scenarios(source: ConfigFile) -> dict[str, Scenario]:
    scenarios = combine(source.config.choices)
    check_unused(source.config.choices, scenarios.values())
    for scenario in scenarios.values():
        if not scenario.sized:
            raise InputError(
                f"{source.path} does not say how many sites to open. Add `p = 5` under [solve], "
                "or give -p."
            )
    return scenarios


@contextmanager
def _workspaces(sources: Sequence[ConfigFile], out: str | Path | None) -> Iterator[list[Workspace]]:
    names = [source.config.name for source in sources]
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"Several configs have the name {name!r}; give each its own.")
    root = Path(out or data_folder()).expanduser().absolute()
    spaces = [
        Workspace(source, root if out and len(sources) == 1 else root / source.config.name)
        for source in sources
    ]
    with ExitStack() as held:
        for space in sorted(spaces, key=lambda space: space.name):  # so no two runs deadlock
            held.enter_context(space.held())
        yield spaces


class _Job:
    """A built region whose scenarios are checked, and then handed to the workers."""

    def __init__(
        self,
        space: Workspace,
        workers: Workers,
        scenarios: dict[str, Scenario],
        instance: Instance,
        fetcher: Fetcher,
    ) -> None:
        self._space, self._workers, self._fetcher = space, workers, fetcher
        self._output, self._begun = space.source.config.output, 0
        self.run = Run(instance, files={"instance": space.instance_path})
        self._studies = {
            (way, group, also): with_builds(open_study(instance, way).for_group(group), also)[0]
            for way, group, also in dict.fromkeys(
                (s.direction, s.group, s.also) for s in scenarios.values()
            )
        }
        self._scenarios = {label: self._study(s).resolve(s) for label, s in scenarios.items()}
        save_instance(instance, space.instance_path)
        self._digest = fingerprint(space.instance_path).sha256
        self._plans = {label: self._start(s.alone) for label, s in self._scenarios.items()}

    def write_plans(self, extras: bool) -> None:
        """Question by question, since a plan's files name the other choices."""
        questions: dict[Hashable, list[str]] = {}
        for label, scenario in self._scenarios.items():
            questions.setdefault(question_of(scenario), []).append(label)
        for labels in questions.values():
            solved: dict[str, Result] = {}
            choices: dict[str, Result] = {}
            try:
                for label in labels:
                    self._solve(label, solved)
                if self._scenarios[labels[0]].also:  # each build has its own files, and no choice
                    continue
                choices = among([*solved.values()])
                if solved and extras and self._output.extras:
                    choices = find_choices([*solved.values()], self._start)
            finally:
                self._write(solved, choices if len(choices) > 1 else {})

    def write_reports(self, extras: bool) -> None:
        for study in self._studies.values():
            if solved := [
                r for r in self.run.results.values() if r.study is study and study.instance
            ]:
                wanted = extras and self._output.extras
                self._write_report(study, solved, find_curve(solved, self._start) if wanted else [])

    def _solve(self, label: str, solved: dict[str, Result]) -> None:
        scenario, self._begun = self._scenarios[label], self._begun + 1
        which = self._begun, len(self._plans), self._space.name, screen.asked(scenario)
        log.info("Plan %d of %d for %s: %s", *which, extra={"unit": self.run.instance.unit})
        try:
            plan = self._plans[label]()
        except InfeasibleError as error:
            self.run.infeasible[label] = str(error)
            return
        solved[label] = result = in_builds(follow_up(self._study(scenario), scenario, plan))
        if "interrupt" in (plan.stopped, result.alternatives and result.alternatives.stopped):
            raise KeyboardInterrupt

    def _write(self, solved: dict[str, Result], choices: dict[str, Result]) -> None:
        """The results of one question. The first of them that is a choice leads the others."""
        if not solved:
            return
        log.info("Writing the maps and tables")
        run, space, language = self.run, self._space, self._output.language
        plans = {kind: result.plan for kind, result in choices.items()}
        lead = min(solved, key=lambda label: solved[label].plan not in plans.values())
        beside: dict[str, Any] = {"choices": plans, "today": todays_plan(solved[lead].study)}
        written = {}
        for label, result in solved.items():
            result = replace(result, **beside).written(space.plan_stem(label), language)
            run.results[label] = written[result.plan] = result
        run.results = {label: run.results[label] for label in self._plans if label in run.results}
        if "brief" not in run.files and (brief := run.results[lead].files.get("brief")):
            with atomic(space.path("brief.html")) as draft:
                draft.write_bytes(brief.read_bytes())
            run.files["brief"] = space.path("brief.html")
        for kind, result in choices.items():
            if result.plan not in written:
                stem = space.folder / "choices" / f"{space.name}-{lead}-{kind}"
                result = replace(result, **beside)
                written[result.plan] = result.written(stem, language, room=False, tables=False)
        if choices:
            run.choices[lead] = {kind: written[plan] for kind, plan in plans.items()}

    def write_manifest(self) -> None:
        run = self.run
        if not run.results:
            return
        # A plan's JSON holds the seconds that it took, so it differs from run to run.
        outputs = [
            *run.files.values(),
            *(p for r in run.results.values() for p in r.files.values()),
            *(p for some in run.choices.values() for r in some.values() for p in r.files.values()),
        ]
        run.files["manifest"] = write_manifest(
            self._space.path("manifest.json"),
            self._space.source.config,
            self._fetcher,
            [path for path in outputs if path.suffix != ".json"],
            plans={label: self._scenarios[label].settings for label in run.results},
        )

    def _study(self, scenario: Scenario) -> Study:
        return self._studies[scenario.direction, scenario.group, scenario.also]

    def _start(self, scenario: Scenario) -> Callable[[], Plan]:
        study = self._study(scenario)
        digest = self._digest + digest_of(*(build.study for build in study.builds[1:]))
        checkpoint = Checkpoint(self._space.cache / "plans", digest, scenario)
        wait = start_solving(study.problem, scenario, checkpoint, self._workers)
        return lambda: study.marked(wait())

    def _write_report(self, study: Study, solved: list[Result], curve: list[Plan]) -> None:
        instance, files = self.run.instance, self.run.files
        direction, first = study.direction, next(iter(self._studies.values()))
        suffix = f"-{direction}" * (direction != first.direction)
        if study.group != first.group:
            suffix += f"-{file_word('group', study.group or EVERYONE)}"
        annexes = {result.plan: result.annex for result in solved}
        # It opens on the first.
        plans = sorted(annexes, key=lambda plan: (plan.p, plan.status != "optimal"))
        for some in self.run.choices.values():
            annexes |= {result.plan: result.annex for result in some.values()}
        log.info("Writing the report")
        with dispensable("the report"):
            path = self._space.path(f"report{suffix}.html")
            output.write_report(
                instance, plans, path, direction=direction, annexes=annexes, curve=curve
            )
            files[f"report{suffix}"] = path
