"""One plan for several builds, as it is reported: each build has its own figures and files."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from evenreach.solver.planning.builds import Compromise, compromises

from ..output import wording
from ..reading.forms import is_places_file
from ..study.opening import Subject, open_study
from ..study.scenario import Scenario, file_word
from ..study.stacking import stack
from ..study.study import Sites, StackedBuild, Study, words
from . import screen
from .places import with_sites
from .results import Result, with_report

log = logging.getLogger(__name__)


def with_builds(
    study: Study, also: Sequence[Subject], keep: Sites = (), **reading: Any
) -> tuple[Study, tuple[str, ...]]:
    """The study stacked with other builds, and the ids of the sites to keep.

    The places of a file among those sites join the candidates of every build.
    """
    files = [word for word in words(keep) if is_places_file(word) and not study.knows(word)]
    first, (kept,) = with_sites(study, keep)
    others = [open_study(one, study.direction, **reading).for_group(study.group) for one in also]
    return stack([first, *(with_sites(other, files)[0] for other in others)]), kept


@dataclass(frozen=True, eq=False)
class InBuild:
    """result: the common sites in this build, as `evaluate` gives them."""

    build: StackedBuild
    result: Result
    compromise: Compromise

    @property
    def cut_off(self) -> float:
        """The people whom closures or water part from the rest, or who reach no shared site."""
        instance = self.build.study.instance
        parted = [f.value for f in instance.findings if f.topic == "cut-off"] if instance else []
        return max([*parted, sum(self.build.unreached.values())])

    def to_dict(self) -> dict[str, Any]:
        found = self.compromise
        return {
            "name": self.build.name,
            **self.result.to_dict(),
            "cut_off": self.cut_off,
            "unreached": dict(self.build.unreached),
            "best": found.best and found.best.to_dict(),
            "judged_by": found.figure,
            "gives_up": found.gives_up,
        }


@dataclass(frozen=True, eq=False)
class JointResult(Result):
    """`plan` counts the people of all builds. Its map and GeoPackage are the first build's."""

    instances: Sequence[InBuild] = field(default=(), repr=False)

    def to_dict(self) -> dict[str, Any]:
        each = [one.to_dict() for one in self.instances]
        common = {
            key: each[0][key] for key in ("unit", "direction", "site_labels") if key in each[0]
        }
        return super().to_dict() | common | {"instances": each}

    def __str__(self) -> str:
        doubts = [
            screen.doubts(one.result.trust.doubts, f"Doubts on {one.build.name}")
            for one in self.instances
            if one.build.study.instance
        ]
        plain = Result.__str__(replace(self, files={}))
        paths = [
            *self.files.values(),
            *(p for i in self.instances for p in i.result.files.values()),
        ]
        return screen.page(plain, self.by_build(), *doubts, screen.written(dict.fromkeys(paths)))

    @cached_property
    def trust(self) -> Any:
        return self.instances[0].result.trust

    @property
    def question(self) -> str:
        names = " and ".join(one.build.name for one in self.instances)
        return f"One plan for {names}. A person counts once in each."

    def by_build(self) -> str:
        """A table of the builds, each above its own best plan, and who is cut off."""
        unit, rows, lines = self.study.unit, [], []
        for one in self.instances:
            name, plan, best = one.build.name, one.result.plan, one.compromise.best
            cells = screen.figures(plan, unit) | {"Gives up": _given_up(one.compromise, unit)}
            rows.append({"Build": name, "People": f"{plan.population:,.0f}", **cells})
            if best:
                own = {"Build": "  its own best plan", "People": "", **screen.figures(best, unit)}
                rows.append(own | {"Gives up": ""})
            if one.cut_off > sum(one.build.unreached.values()):
                lines.append(f"Cut off from the rest in {name}: {wording.people(one.cut_off)}.")
            if one.build.unreached:
                lines.append(f"In {name}, {one.build.left_out}")
        if what := screen.JUDGED_BY.get(self.instances[0].compromise.figure or ""):
            lines.insert(0, f"A build gives up so much in the {what}, against its own best plan.")
        return screen.wrapped(screen.table(rows), *lines)

    def written(self, stem: Path, *how: Any, **more: Any) -> Result:
        """STEM.json, and for each built region the files of a plan as STEM-NAME."""
        instances = []
        for one in self.instances:
            if one.build.study.instance:
                own = Path(f"{stem}-{file_word('build', one.build.name)}")
                result = one.result.written(own, *how, **more | {"room": False})
                one = replace(one, result=with_report(result, Path(f"{own}.html")))
            instances.append(one)
        joint = Result.written(replace(self, instances=instances), stem, *how, **more)
        return replace(joint, files={**instances[0].result.files, **joint.files})


def in_builds(result: Result) -> Result:
    """A result with the figures of each build, if it is for several."""
    study, scenario = result.study, result.scenario
    if not study.builds:
        return result
    log.info("Looking for the best plan of each build by itself")
    posed = scenario.pose(study.problem)
    kept, today = ([posed.site_ids[k] for k in some] for some in (posed.required, posed.existing))
    problems = [
        replace(
            (own := build.study.problem), p=posed.p, max_moves=posed.max_moves,
            required=own.site_indices(kept), existing=own.site_indices(today),
            resolution=posed.resolution,
        )
        for build in study.builds
    ]  # fmt: skip
    instances = []
    names = [build.name for build in study.builds]
    for build, found in zip(
        study.builds, compromises(problems, scenario.options, result.plan), strict=True
    ):
        plan = replace(found.plan, details={**found.plan.details, "builds": names})
        own_result = Result(build.study, build.study.marked(plan), scenario=Scenario(keep=kept))
        instances.append(InBuild(build, own_result, found))
    plain = {each.name: getattr(result, each.name) for each in fields(Result)}
    return JointResult(**plain, instances=instances)


def _given_up(found: Compromise, unit: str) -> str:
    if found.gives_up is None or found.best is None or found.figure is None:
        return "?" if found.figure else ""
    amount = wording.length(found.gives_up, unit * found.figure.endswith("_distance"))
    what = {"uncovered": " people", "p": " sites"}.get(found.figure, "")
    return amount + what + " or more" * (found.best.status != "optimal")
