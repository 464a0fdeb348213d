"""One question to ask of a region, and the list of them that a config makes."""

import logging
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import product
from pathlib import Path
from typing import Any

from evenreach.solver import InputError, Options, Problem
from evenreach.solver.methods import readers, relevant
from evenreach.solver.planning.allowance import halved
from evenreach.solver.settings.setting import check_settings, either

from .settings import (
    BESIDES,
    CONDITIONS,
    EVERYONE,
    OPTIONS,
    QUESTION,
    FollowUpSettings,
    PlanSettings,
)

log = logging.getLogger(__name__)

MAX_SCENARIOS = 1000


@dataclass(frozen=True, kw_only=True)
class Scenario(FollowUpSettings, PlanSettings):
    """The fields are declared in settings.py. rollout: also find the order of opening."""

    options: Options = field(default_factory=Options)
    rollout: bool = False

    def __post_init__(self) -> None:
        check_settings(self)
        if self.apart is not None and not self.alternatives:
            raise InputError("apart is given, but no alternatives; say how many to find.")
        if self.p is not None and self.add is not None:
            raise InputError("Both p and add are given; keep one, since add decides p.")
        if not isinstance(self.options, Options):
            raise InputError(f"options is {self.options!r}; give evenreach.solver.Options(...).")
        if self.add is not None and self.options.budget is not None:
            raise InputError(
                "Both add and a budget are given, and each decides the number of sites. To add "
                "what a budget buys, give keep = today in place of add."
            )
        if self.rollout and (self.alternatives or self.certificate):
            raise InputError(
                "A rollout comes without alternatives or a certificate. Ask solve for those; it "
                "finds the same final plan."
            )
        object.__setattr__(self, "group", None if self.group == EVERYONE else self.group)

    @classmethod
    def of(cls, settings: Mapping[str, Any]) -> "Scenario":
        """The scenario of flat settings, in which None stands for the default."""
        given = {name: value for name, value in settings.items() if value is not None}
        options = Options(**{name: given[name] for name in OPTIONS if name in given})
        return cls(**{name: given[name] for name in given.keys() - OPTIONS}, options=options)

    @property
    def settings(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in QUESTION | BESIDES} | vars(self.options)

    @property
    def label(self) -> str:
        """A short name for files, such as `p10-exact` or `add2-percentile99-exact`."""
        settings, usual = self.settings, Scenario().settings
        names = ["p", "add", "move", "group", *CONDITIONS, "objective"]
        names += ["within"] * (self.options.objective == "median")
        words = [file_word(name, settings[name]) for name in names if settings[name] != usual[name]]
        words += [f"also-{file_word('build', Path(build).stem)}" for build in self.also]
        return "-".join([*words, self.options.method, *["rollout"] * self.rollout])

    @property
    def alone(self) -> "Scenario":
        """The question of the plan itself, with its share of the limits."""
        sharing = self.alternatives or self.certificate or self.rollout or self.also
        options = halved(self.options) if sharing else self.options
        return Scenario(**{name: getattr(self, name) for name in QUESTION}, options=options)

    @property
    def sized(self) -> bool:
        """Whether it says, or works out, how many sites to open."""
        counted = (self.p, self.add, self.move, self.options.budget) != (None,) * 4
        return counted or self.options.objective in ("cost", "cover")

    def pose(self, problem: Problem) -> Problem:
        """A problem with this scenario's p and the sites that must stay; `keep` holds ids."""
        options, today = self.options, problem.existing
        usual, required = problem.p, [*problem.required, *problem.site_indices(self.keep)]
        if self.add is not None or self.move is not None:
            require_existing(problem)
            usual = len(today) + (self.add or 0)
            if self.move is None:
                required += today
        standard = options.objective == "cover" and (options.percentile or options.minimise)
        if self.add is None and (standard or options.budget is not None):
            usual = None
        moves = problem.max_moves if self.move is None else self.move
        return replace(problem, p=self.p or usual, required=required, max_moves=moves)


def check_direction(direction: str) -> None:
    QUESTION["direction"].checked("direction", direction)


def require_existing(problem: Problem) -> None:
    if not problem.existing:
        raise InputError(
            "No sites are marked as today's. Set `existing` or `existing_tag` under [sites] and "
            "build again (in a CSV folder, add a column `existing`), or name the sites."
        )


def combine(choices: Mapping[str, Sequence[Any]]) -> dict[str, Scenario]:
    """A scenario for each combination of values, under a label that is fit for a file's name.

    Each method takes only the settings that apply to it, so some combinations coincide.
    """
    scenarios: dict[Scenario, None] = {}
    for count, values in enumerate(product(*choices.values())):
        if count == MAX_SCENARIOS:
            raise InputError(f"The lists make more than {MAX_SCENARIOS:,} plans; shorten them.")
        scenario = Scenario.of(dict(zip(choices, values, strict=True)))
        scenarios[replace(scenario, options=relevant(scenario.options))] = None
    alike: dict[str, list[Scenario]] = {}
    for scenario in scenarios:
        alike.setdefault(scenario.label.casefold(), []).append(scenario)
    labels = {s: label for some in alike.values() for s, label in _told_apart(some).items()}
    return {labels[scenario]: scenario for scenario in scenarios}


def check_unused(given: Mapping[str, Sequence[Any]], scenarios: Iterable[Scenario]) -> None:
    """Name each option that is set although no method in use reads it; refuse a condition."""
    used = [scenario.settings for scenario in scenarios]
    for name in OPTIONS:
        values = {OPTIONS[name].checked(name, value) for value in given.get(name, ())}
        if values <= {settings[name] for settings in used}:
            continue
        if name in CONDITIONS:
            able = dict.fromkeys(objective for objective, _ in readers(name))
            raise InputError(
                f"{name} does not combine with the objective {used[0]['objective']} by the method "
                f"{used[0]['method']}. Leave it out, or use the method exact with the objective "
                f"{either(able)}."
            )
        log.warning("%s is ignored: the chosen objective and method do not use it.", name)


def _told_apart(scenarios: list[Scenario]) -> dict[Scenario, str]:
    """Add to their common label each setting in which some scenarios differ."""
    labels = {scenario: scenario.label for scenario in scenarios}
    settings = [scenario.settings for scenario in scenarios]
    for name in settings[0]:
        values = list(dict.fromkeys(each[name] for each in settings))
        for scenario, each in zip(scenarios, settings, strict=True) if values[1:] else ():
            by_number = isinstance(each[name], tuple) or name == "group"
            value = values.index(each[name]) + 1 if by_number else each[name]
            labels[scenario] += f"-{file_word(name, value)}"
    return labels


def file_word(name: str, value: Any) -> str:
    """A setting as a part of a file's name."""
    if isinstance(value, str):
        return "-".join(re.findall(r"\w+", value))[:40] or name
    return f"{name}{value:.15g}"
