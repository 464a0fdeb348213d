"""A plan's figures and words on the page."""

from typing import Any

import numpy as np

from ..output import list_choices, wording
from ..output.question import plan_name
from ..output.view import PlanView
from .drafts import Draft

USUAL_PERCENTILE = 95


def measures(view: PlanView, draft: Draft) -> dict[str, tuple[float, str]]:
    """By name, the figures that suit a draft's question, each with its unit; % is a share."""
    plan, trips, unit = view.plan, view.trips, view.instance.unit
    share = draft.percentile if draft.percentile < 100 else USUAL_PERCENTILE
    found = {
        "Longest trip": (plan.max_distance, str(unit)),
        f"{share:g}% of people within": (trips.within_for(share), unit),
        "Average trip": (plan.mean_distance, unit),
    }
    if (within := draft.setting("within")) is not None:
        near = trips.people_within(within) / view.people.sum()
        found[f"People within {wording.length(within, unit)}"] = near, "%"
    return found


def against(view: PlanView, before: PlanView, draft: Draft) -> list[dict[str, str]]:
    """Each figure, and whether it is better or worse than the other plan's."""
    cards, earlier = [], measures(before, draft)
    for name, (new, unit) in measures(view, draft).items():
        old = earlier[name][0]
        if unit == "%":
            same, better = abs(new - old) < 1e-9, new > old
            change = f"{'up' if better else 'down'} from {_said(old, unit)}"
        else:
            same, better = abs(new - old) <= 0.5, new < old
            word = "shorter" if better else "longer"
            change = f"{_said(abs(new - old), unit)} {word} than {_said(old, unit)}"
        way, change = ("same", "no change") if same else ("better" if better else "worse", change)
        cards.append({"name": name, "value": _said(new, unit), "way": way, "change": change})
    return cards


def about(view: PlanView, doubts: list[str]) -> dict[str, Any]:
    """A plan's name, its whole question, what is proven of it, and what it gives up."""
    plan = view.plan
    given, sites = plan.objective == "evaluate", wording.count(plan.p, "site")
    today = given and {*plan.indices} == {*np.flatnonzero(view.instance.candidates["existing"])}
    name = "Today's network" if today else "Proposed plan" if given else plan_name(plan)
    return {
        "title": f"{name} with {sites}",
        "question": view.question,
        "proof": "" if given else " ".join(wording.proof(plan, view.instance.unit)),
        "gives_up": "".join(choice.gives_up for choice in list_choices(view) if choice.own),
        "verdict": wording.verdict(plan, len(doubts)),
        "tone": _tone(view, doubts),
        "doubts": doubts,
    }


def row(view: PlanView, draft: Draft, doubts: list[str]) -> dict[str, Any]:
    """A line of the table of scenarios, with the figures of `draft`'s question."""
    plan = view.plan
    proof = "proven" if plan.status == "optimal" else "not proven"
    verdict = ["as given" if plan.objective == "evaluate" else proof]
    return {
        "cells": [str(plan.p), *(_said(*figure) for figure in measures(view, draft).values())],
        "verdict": ", ".join(verdict + [wording.count(len(doubts), "doubt")] * bool(doubts)),
        "tone": _tone(view, doubts),
        "doubts": doubts,
        "question": view.question,
    }


def _tone(view: PlanView, doubts: list[str]) -> str:
    """Only a plan that is proven and has no doubt is shown in green."""
    return "caution" if doubts else "proven" if view.plan.status == "optimal" else ""


def _said(value: float, unit: str) -> str:
    return wording.percent(value) if unit == "%" else wording.length(value, unit)
