"""A problem together with what people call its parts, from any kind of instance."""

import json
import logging
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from functools import cached_property
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from evenreach.solver import InfeasibleError, InputError, Plan, Problem
from evenreach.solver.methods import check_request
from evenreach.solver.model.plan import Outcome, make_plan
from evenreach.solver.planning.alternatives import check_alternatives
from evenreach.solver.planning.rollout import check_rollout
from evenreach.solver.util.arrays import Floats

from .scenario import Scenario, require_existing
from .settings import EVERYONE
from .units import in_unit

if TYPE_CHECKING:
    from ..instance import Direction, Instance

log = logging.getLogger(__name__)

# A plan, its JSON file, "today", or sites by id or name.
Sites = Plan | str | Path | Iterable[str]

TODAY = "today"
PLAN_VERSION = 1  # of a plan's JSON file; a file without one is read as this


@dataclass(frozen=True, eq=False)
class StackedBuild:
    """One of several builds. unreached: the people, by point, that its study leaves out."""

    name: str
    study: "Study"
    unreached: Mapping[str, float]

    @property
    def left_out(self) -> str:
        people = self.unreached
        return (
            f"{sum(people.values()):,.12g} of the people reach no site that all builds share, and "
            f"are left out, such as those at {max(people, key=people.__getitem__, default='')!r}."
        )


@dataclass(frozen=True, eq=False)
class Study:
    """`instance` is there only for a built region, which alone can be drawn.

    path, reading: the file or folder that it was read from, and how a benchmark file was read.
    groups: the people of each group at each demand point. group: the one that `problem` counts.
    builds: those whose points `problem` stacks, if it is for several; it then has no instance.
    """

    problem: Problem
    site_names: Sequence[str] = ()
    zone_names: Sequence[str] = ()
    instance: "Instance | None" = None
    direction: "Direction" = "to-facility"
    path: Path | None = None
    reading: str = ""
    groups: Mapping[str, Floats] = field(default_factory=dict)
    group: str | None = None
    builds: Sequence[StackedBuild] = ()

    @property
    def name(self) -> str:
        if self.builds:
            return self.builds[0].name
        if self.instance:
            return self.instance.name
        return self.path.resolve().stem if self.path else "problem"

    @property
    def unit(self) -> str:
        if self.builds:
            return self.builds[0].study.unit
        return self.instance.unit if self.instance else ""

    def site_ids(self, sites: Sites) -> tuple[str, ...]:
        return tuple(dict.fromkeys(site for word in words(sites) for site in self._meaning(word)))

    def knows(self, word: str) -> bool:
        """Whether a word is a site's id or name."""
        return word in self._ids or _plain(word) in self._by_name

    def plan(self, sites: Sites) -> Plan:
        """How some sites serve everyone, without the work of a lower bound."""
        indices = np.array(self.problem.site_indices(self.site_ids(sites)), dtype=np.int64)
        if not len(indices):
            raise InputError("No sites are given; name at least one.")
        outcome = Outcome(indices, proven=False, lower_bound=None)
        return self.marked(
            make_plan(self.problem, outcome, objective="evaluate", method="given", seconds=0)
        )

    def today(self) -> Plan | None:
        """The plan of today's sites, if there are any and everyone reaches one."""
        ids = [self.problem.site_ids[site] for site in self.problem.existing]
        try:
            return self.plan(ids) if ids else None
        except InfeasibleError as error:
            log.warning("Left out today's plan: %s", error)
            return None

    def marked(self, plan: Plan) -> Plan:
        """A plan that says which group it counts."""
        return replace(plan, details={**plan.details, "group": self.group}) if self.group else plan

    def for_group(self, group: str | None) -> "Study":
        """The study in which only one group counts; everyone is then a further group."""
        if group in (None, EVERYONE, self.group):
            return self
        if group not in self.groups:
            raise InputError(
                f"There is no group {group!r}. "
                + (
                    f"Use one of: {', '.join(self.groups)}."
                    if self.groups
                    else "Name it in `groups` under [population] and build again (in a CSV "
                    f"folder, add a column `weight_{group}` to demand.csv)."
                )
            )
        if not self.groups[group].any():
            raise InputError(f"The group {group!r} has no people in {self.name}. Use another.")
        return replace(
            self,
            problem=replace(self.problem, weights=self.groups[group], demands=None),
            groups={EVERYONE: self.problem.weights, **self.groups},
            group=group,
        )

    def names(self, plan: Plan) -> dict[str, str]:
        """The names of those of a plan's sites that have one, by id."""
        names = [self.site_names[k] if self.site_names else "" for k in plan.indices]
        return {site: name for site, name in zip(plan.sites, names, strict=True) if name}

    def resolve(self, scenario: Scenario) -> Scenario:
        """The scenario with ids for names and with bare numbers, or its refusal before any work."""
        if len(scenario.also) != len(self.builds[1:]):
            raise InputError("also is given, but the other builds are not opened; use `solve`.")
        scenario = in_unit(scenario, self.unit, self.name)
        options = replace(scenario.options, start=self.site_ids(scenario.options.start))
        scenario = replace(scenario, keep=self.site_ids(scenario.keep), options=options)
        problem = scenario.pose(self.problem)
        if self.builds and options.model_for(problem) != "uflp":
            raise InputError(
                "also does not combine with capacities or least sizes, since a person would take a "
                "place once in each build. Set them aside with the model uflp, or leave out also."
            )
        if scenario.rollout:
            check_rollout(problem, options)
        if scenario.alternatives:
            check_alternatives(options)
        if scenario.certificate:
            from evenreach.solver.certificate.writing import require_certifiable

            require_certifiable(problem, options)
        check_request(problem, options)
        return scenario

    def reversed(self) -> "Study":
        """The journeys back, which a table of distances holds only if it is square."""
        problem = self.problem
        if set(problem.site_ids) != set(problem.point_ids) or problem.service_costs is not None:
            raise InputError(
                "This instance has distances in one direction only, from its demand points to "
                "other sites, so from-facility does not apply. Leave the direction out."
            )
        row_of = {name: row for row, name in enumerate(problem.point_ids)}
        distances = problem.distances.transposed.subset(
            problem.site_indices(problem.point_ids), [row_of[name] for name in problem.site_ids]
        )
        return replace(self, problem=replace(problem, distances=distances))

    def _meaning(self, word: str) -> list[str]:
        """An id wins over a name, and both over `today`, a file or a list with commas."""
        word = word.strip()
        if word in self._ids:
            return [word]
        named = self._by_name.get(_plain(word), [])
        if len(named) > 1:
            raise InputError(
                f"{len(named)} sites are named {word!r}; use one of their ids: "
                f"{', '.join(named[:10])}."
            )
        if named or not word:
            return named
        if word == TODAY:
            require_existing(self.problem)
            return [self.problem.site_ids[site] for site in self.problem.existing]
        if word.lower().endswith(".json"):
            ids = _read_sites(Path(word))
            self.problem.site_indices(ids)
            return ids
        if "," in word:
            return [site for part in word.split(",") for site in self._meaning(part)]
        raise InputError(f"There is no candidate site {word!r}. {self._hint(word)}")

    def _hint(self, word: str) -> str:
        spelled = {_plain(name): name for name in self.site_names if name}
        if close := get_close_matches(_plain(word), spelled, n=1):
            return f"Did you mean {spelled[close[0]]!r}?"
        examples = [*self.problem.site_ids[:2], *list(spelled.values())[:2]]
        return f"Use an id{' or a name' if spelled else ''}, such as {', '.join(examples)}."

    @cached_property
    def _ids(self) -> frozenset[str]:
        return frozenset(self.problem.site_ids)

    @cached_property
    def _by_name(self) -> dict[str, list[str]]:
        sites: dict[str, list[str]] = {}
        for site, name in zip(self.problem.site_ids, self.site_names, strict=False):
            if name:
                sites.setdefault(_plain(name), []).append(site)
        return sites


def words(sites: Sites) -> list[str]:
    """Each id, name or file of some sites. One text or number is one word."""
    given = sites.sites if isinstance(sites, Plan) else sites
    listed = [given] if isinstance(given, str | Path | Integral) else given
    if not isinstance(listed, Iterable):
        raise InputError(
            f"The sites are a {type(sites).__name__}; give ids or names, a Plan, or a file."
        )
    listed = list(listed)
    if any(isinstance(word, bool | np.bool_) for word in listed):
        raise InputError("The sites are given as true and false; give their ids or names.")
    return [str(word) for word in listed]


def _read_sites(path: Path) -> list[str]:
    try:
        plan = json.loads(path.read_bytes())
        sites, version = [str(site) for site in plan["sites"]], plan.get("version", PLAN_VERSION)
    except OSError as error:
        raise InputError(f"Cannot read the plan {path}: {error.strerror}.") from None
    except (ValueError, KeyError, TypeError):
        raise InputError(
            f"{path} is not a plan; give a JSON file with a list of `sites`, as `solve` writes."
        ) from None
    if version != PLAN_VERSION:
        raise InputError(
            f"The plan {path} has version {version!r}, and this evenreach reads version "
            f"{PLAN_VERSION}. Upgrade evenreach."
        )
    return sites


def _plain(name: str) -> str:
    return " ".join(unicodedata.normalize("NFC", name).casefold().split())
