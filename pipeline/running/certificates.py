"""A plan's certificate as a file, and the verdict on one."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from evenreach.solver import InputError, Plan
from evenreach.solver.certificate.checker import Refused, check
from evenreach.solver.certificate.writing import ground_of, make_certificate

from ..files import atomic
from ..output import wording
from ..study.scenario import Scenario
from ..study.settings import DIRECTIONS
from ..study.study import Study
from . import screen

if TYPE_CHECKING:
    from ..instance import Direction


@dataclass(frozen=True)
class Verdict:
    """claim: what the certificate proves, if it holds. text: that in words, or why it does not."""

    holds: bool
    claim: dict[str, Any] | None
    text: str

    def to_dict(self) -> dict[str, Any]:
        return {"holds": self.holds} | (
            {"claim": self.claim} if self.holds else {"reason": self.text}
        )

    def __str__(self) -> str:
        return screen.wrapped(f"{'Proven' if self.holds else 'Not proven'}: {self.text}.")


def write_certificate(study: Study, scenario: Scenario, plan: Plan, path: Path) -> bool:
    """Whether the limits let it be written."""
    content = make_certificate(scenario.pose(study.problem), scenario.alone.options, plan)
    if content is None:
        return False
    content["claim"] |= {"direction": scenario.direction, "group": study.group}
    with atomic(path) as draft:
        draft.write_text(json.dumps(content, separators=(",", ":")) + "\n", encoding="utf-8")
    return True


def judge(path: Path, opened: Callable[["Direction"], Study]) -> Verdict:
    """`opened` gives the instance in the direction that the certificate names."""
    try:
        content = json.loads(path.read_bytes())
        direction = content["claim"].get("direction", DIRECTIONS[0])
        group = content["claim"].get("group")
    except OSError as error:
        raise InputError(f"Cannot read the certificate {path}: {error.strerror}.") from None
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        return Verdict(False, None, f"{path} is not a certificate, as `solve --certificate` writes")
    if direction not in DIRECTIONS:
        return Verdict(False, None, f"there is no direction {direction!r}")
    study = opened(direction)
    if group not in [None, *study.groups]:
        return Verdict(False, None, f"{study.name} has no group {group!r}")
    try:
        claim = check(content, ground_of(study.for_group(group).problem))
    except Refused as error:
        return Verdict(False, None, str(error))
    return Verdict(True, claim, _in_words(study, claim))


def _in_words(study: Study, claim: dict[str, Any]) -> str:
    within, conditions = claim["within"], []
    if within < 0:
        return "no trip is shorter than 0, which is all that the certificate claims"
    if claim["keep"]:
        kept = screen.labels(study, study.problem.site_indices(claim["keep"]))
        conditions.append(f"keeps {'; '.join(kept.values())}")
    if claim["move"] is not None:
        conditions.append(f"closes at most {claim['move']} of today's")
    plan = f"plan with {wording.count(claim['p'], 'site')}"
    plan += f" that {' and '.join(conditions)}" if conditions else ""
    trips = "trip from a site" if claim.get("direction") == DIRECTIONS[1] else "trip"
    trips += f" of the group {claim['group']}" if claim.get("group") else ""
    exactly = f"{within:,.12g} {study.unit}".strip()
    rounded = wording.at_least(within, study.unit)
    limit = f"{rounded} ({exactly})" if study.unit and rounded != exactly else exactly
    return f"in {study.name}, no {plan} has every {trips} within {limit}"
