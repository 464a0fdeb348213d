"""One question to ask of a region, and the list of them that a config makes."""

import logging
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import product
from numbers import Integral
from typing import TYPE_CHECKING, Any

from evenreach.solver import InputError, Options, Problem
from evenreach.solver.methods import relevant

from .settings import DIRECTIONS, OPTIONS, QUESTION

if TYPE_CHECKING:
    from ..instance import Direction

log = logging.getLogger(__name__)

MAX_SCENARIOS = 1000


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """The fields are described in settings.py."""

    p: int | None = None
    keep: Sequence[str] = ()
    add: int | None = None
    move: int | None = None
    direction: "Direction" = "to-facility"
    options: Options = field(default_factory=Options)

    def __post_init__(self) -> None:
        for name, least in (("p", 1), ("add", 0), ("move", 0)):
            value = getattr(self, name)
            if value is not None and not (isinstance(value, Integral) and int(value) >= least):
                raise InputError(f"{name} is {value!r}; use a whole number from {least} up.")
        if self.p is not None and self.add is not None:
            raise InputError("Both p and add are given; keep one, since add decides p.")
        check_direction(self.direction)
        object.__setattr__(self, "keep", tuple(self.keep))

    @classmethod
    def of(cls, settings: Mapping[str, Any]) -> "Scenario":
        """The scenario of flat settings, in which None stands for the default."""
        given = {name: value for name, value in settings.items() if value is not None}
        options = Options(**{name: given[name] for name in OPTIONS if name in given})
        return cls(**{name: given[name] for name in QUESTION if name in given}, options=options)

    @property
    def settings(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in QUESTION} | vars(self.options)

    @property
    def label(self) -> str:
        """A short name for files, such as `p10-exact` or `add2-median-exact`."""
        counts = {"p": self.p, "add": self.add, "move": self.move}
        words = [f"{name}{count}" for name, count in counts.items() if count is not None]
        if self.options.objective != Options().objective:
            words.append(self.options.objective)
        return "-".join([*words, self.options.method])

    def pose(self, problem: Problem) -> Problem:
        """A problem with this scenario's p and the sites that must stay; `keep` holds ids."""
        p, today = self.p or problem.p, problem.existing
        required = [*problem.required, *problem.site_indices(self.keep)]
        if self.add is not None or self.move is not None:
            require_existing(problem)
            p = self.p or len(today) + (self.add or 0)
            if self.move is None:
                required += today
        moves = problem.max_moves if self.move is None else self.move
        return replace(problem, p=p, required=required, max_moves=moves)


def check_direction(direction: str) -> None:
    if direction not in DIRECTIONS:
        raise InputError(f"direction is {direction!r}; use {' or '.join(DIRECTIONS)}.")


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
    scenarios: list[Scenario] = []
    for count, values in enumerate(product(*choices.values())):
        if count == MAX_SCENARIOS:
            raise InputError(f"The lists make more than {MAX_SCENARIOS:,} plans; shorten them.")
        scenario = Scenario.of(dict(zip(choices, values, strict=True)))
        scenario = replace(scenario, options=relevant(scenario.options))
        if scenario not in scenarios:
            scenarios.append(scenario)
    return {_label(scenario, scenarios): scenario for scenario in scenarios}


def warn_of_unused(given: Mapping[str, Sequence[Any]], scenarios: Iterable[Scenario]) -> None:
    """Name each option that is set although no method in use reads it."""
    used = [scenario.settings for scenario in scenarios]
    for name in OPTIONS:
        values = [tuple(v) if isinstance(v, list) else v for v in given.get(name, ())]
        if any(all(settings[name] != value for settings in used) for value in values):
            log.warning("%s is ignored: the chosen objective and method do not use it.", name)


def _label(scenario: Scenario, scenarios: list[Scenario]) -> str:
    """Add each setting that tells a scenario from the others of its label."""
    words = [scenario.label]
    alike = [other.settings for other in scenarios if other.label == scenario.label]
    for name, value in scenario.settings.items():
        values = list(dict.fromkeys(settings[name] for settings in alike))
        if len(values) == 1:
            continue
        if isinstance(value, tuple):
            words.append(f"{name}{values.index(value) + 1}")
        else:
            words.append(value if isinstance(value, str) else f"{name}{value:.15g}")
    return "-".join(words)
