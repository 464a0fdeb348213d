"""A plan's certificate as a file, and the verdict on one."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from evenreach.solver import InputError, Plan
from evenreach.solver.certificate.checker import Refused, check, check_plan, read_claim
from evenreach.solver.certificate.writing import ground_of, make_certificate

from ..files import atomic
from ..output import wording
from ..study.scenario import Scenario
from ..study.settings import DIRECTIONS
from ..study.study import Sites, Study
from . import screen

if TYPE_CHECKING:
    from ..instance import Direction


@dataclass(frozen=True)
class Verdict:
    """claim: what the certificate proves, if it holds. text: that in words, or why it does not.

    plan: the `sites` and the `max_distance` of a plan that was checked with it.
    """

    holds: bool
    claim: dict[str, Any] | None
    text: str
    plan: dict[str, Any] | None = None

    def to_dict(self) -> dict[str, Any]:
        found = {"claim": self.claim} if self.holds else {"reason": self.text}
        return {"holds": self.holds} | found | ({"plan": self.plan} if self.plan else {})

    def __str__(self) -> str:
        return screen.wrapped(f"{'Proven' if self.holds else 'Not proven'}: {self.text}.")


def write_certificate(study: Study, scenario: Scenario, plan: Plan, path: Path) -> bool:
    """Whether the limits let it be written."""
    content = make_certificate(scenario.pose(study.problem), scenario.alone.options, plan)
    if content is None:
        return False
    content["claim"] |= {"direction": scenario.direction, "group": study.group}
    if study.builds:
        content["claim"]["also"] = [build.name for build in study.builds[1:]]
    classes = scenario.options.classes(study.problem)
    content |= {"breaks": classes.breaks} if classes.breaks else {"resolution": classes.resolution}
    with atomic(path) as draft:
        draft.write_text(json.dumps(content, separators=(",", ":")) + "\n", encoding="utf-8")
    return True


def judge(path: Path, opened: Callable[["Direction"], Study], plan: Sites | None = None) -> Verdict:
    """`opened` gives the instance in the direction that the certificate names."""
    try:
        content = _read(path)
        claim = read_claim(content)
        direction, group = claim.get("direction", DIRECTIONS[0]), claim.get("group")
        if direction not in DIRECTIONS:
            raise Refused(f"there is no direction {direction!r}")
        study = opened(direction)
        if (also := claim.get("also", [])) != [build.name for build in study.builds[1:]]:
            raise Refused(
                f"it is for several builds; give --also for {', then '.join(also)}"
                if also
                else "it is for one build; leave out --also"
            )
        if group not in [None, *study.groups]:
            raise Refused(f"{study.name} has no group {group!r}")
        problem = study.for_group(group).problem
        sites, ground = () if plan is None else study.site_ids(plan), ground_of(problem)
        text = _in_words(study, check(content, ground))
        if plan is None:
            return Verdict(True, claim, text)
        longest = check_plan(content, ground, {*problem.site_indices(sites)}, problem.resolution)
    except Refused as error:
        return Verdict(False, None, str(error))
    edges = ", ".join(_exactly(edge, study) for edge in content.get("breaks", ()))
    width = _exactly(content.get("resolution", problem.resolution), study)
    text += (
        f". The plan keeps these conditions, and its longest trip of {_exactly(longest, study)} "
        f"is in the next class, with {f'breaks at {edges}' if edges else f'classes of {width}'}"
    )
    return Verdict(True, claim, text, {"sites": list(sites), "max_distance": longest})


def _read(path: Path) -> Any:
    def once_each(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(dict(pairs)) < len(pairs):  # readers differ in which of the two they take
            raise Refused("it gives a field twice")
        return dict(pairs)

    try:
        return json.loads(path.read_bytes(), object_pairs_hook=once_each)
    except OSError as error:
        raise InputError(f"Cannot read the certificate {path}: {error.strerror}.") from None
    except (ValueError, RecursionError):
        raise Refused(f"{path} is not a certificate, as `solve --certificate` writes") from None


def _in_words(study: Study, claim: dict[str, Any]) -> str:
    within, conditions = claim["within"], []
    if within < 0:
        return "no trip is shorter than 0, which is all that the certificate claims"
    if claim["keep"]:
        kept = screen.labels(study, study.problem.site_indices(claim["keep"]))
        conditions.append(f"keeps {'; '.join(kept.values())}")
    if claim["move"] is not None:
        conditions.append(f"closes at most {claim['move']} of today's")
    plan = f"plan with {claim['p']:,} site{'s' * (claim['p'] != 1)}"
    plan += f" that {' and '.join(conditions)}" if conditions else ""
    trips = "trip from a site" if claim.get("direction") == DIRECTIONS[1] else "trip"
    trips += f" of the group {claim['group']}" if claim.get("group") else ""
    where = " and ".join(build.name for build in study.builds) or study.name
    where += " together, at the sites that they share" * bool(study.builds)
    return f"in {where}, no {plan} has every {trips} within {_exactly(within, study)}"


def _exactly(distance: float, study: Study) -> str:
    """Every digit, since a rounded claim may be false."""
    exact = f"{f'{distance:,}'.removesuffix('.0')} {study.unit}".strip()
    rounded = wording.length(distance, study.unit)
    return f"{exact} (about {rounded})" if study.unit and rounded != exact else exact
