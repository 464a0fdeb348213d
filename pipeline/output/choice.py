"""The plans to choose from, side by side, and what each gives up."""

from dataclasses import dataclass

import numpy as np

from evenreach.solver import Plan

from . import wording
from .annex import KINDS, MOST
from .language import ENGLISH, Language
from .question import plan_name
from .trips import SAME
from .view import PlanView


@dataclass(frozen=True)
class Choice:
    """kind: one of `KINDS`, or "" for a plan of another aim. own: it is the plan at hand."""

    kind: str
    name: str
    view: PlanView
    gives_up: str
    own: bool

    @property
    def plan(self) -> Plan:
        return self.view.plan

    @property
    def settled(self) -> bool:
        """Whether the figure that the plan was made for is proven."""
        return self.plan.status == "optimal" or self.plan.proven_down_to is not None

    @property
    def most(self) -> float:
        """The trip within which 99% of the people stay."""
        return self.view.trips.within_for(MOST)


def list_choices(view: PlanView, words: Language = ENGLISH) -> list[Choice]:
    """The choices of the view's annex, after its own plan if that is not among them."""
    plans = view.annex.choices
    views = {kind: view.of(plans[kind]) for kind in KINDS if kind in plans}
    choices = [
        Choice(kind, plan_name(v.plan, words), v, _gives_up(kind, views, words), v is view)
        for kind, v in views.items()
    ]
    if choices and not any(choice.own for choice in choices):
        name = plan_name(view.plan, words)
        if name in [choice.name for choice in choices]:
            name = words.say("This plan")
        choices.insert(0, Choice("", name, view, _gives_up("", views | {"": view}, words), True))
    return choices


def unreached(today: Plan, words: Language = ENGLISH) -> str:
    """Whom today's figures leave out."""
    count = today.details.get("unreached", 0)
    return bool(count) * words.count(
        "{n} person reaches no site today, and is not in today's figures.",
        "{n} people reach no site today, and are not in today's figures.",
        count,
    )


def _gives_up(kind: str, views: dict[str, PlanView], words: Language) -> str:
    view, fair, efficient = views[kind], views.get("fair"), views.get("efficient")
    twin = next(other for other in views if _alike(views[other].plan, view.plan))
    same = {
        "fair": words.say("The same sites as the fair plan, so it gives up the same."),
        "balanced": words.say("The same sites as the balanced plan, so it gives up the same."),
    }
    if twin != kind and twin in same:
        return same[twin]
    if kind == "fair-99":
        return _leaves_out(view, words)
    if kind in ("fair", "") or not fair:
        return _slower_than(view, efficient, words) if efficient else ""
    return _farther_than(view, fair, words)


def _alike(plan: Plan, other: Plan) -> bool:
    """Under capacities, the same sites may serve different people."""
    return plan.sites == other.sites and np.array_equal(plan.distances, other.distances)


def _slower_than(view: PlanView, efficient: PlanView, words: Language) -> str:
    unit, plan = view.instance.unit, view.plan
    loss = view.against(efficient).loss
    if not loss.population:
        return words.say("Gives up nothing: nobody travels longer than in the efficient plan.")
    return words.count(
        "Keeps every trip within {longest}; for that, {n} person travels {more} more than in the "
        "efficient plan.",
        "Keeps every trip within {longest}; for that, {n} people travel on average {more} more "
        "than in the efficient plan.",
        loss.population,
        longest=words.length(plan.max_distance, unit),
        more=words.length(loss.mean, unit),
    )


def _farther_than(view: PlanView, fair: PlanView, words: Language) -> str:
    unit, plan, trips = view.instance.unit, view.plan, view.trips
    saving = words.length(max(fair.plan.mean_distance - plan.mean_distance, 0), unit)
    limit, longest = (words.length(each.max_distance, unit) for each in (fair.plan, plan))
    beyond = trips.people[trips.distances > fair.plan.max_distance + SAME].sum()
    if beyond and limit != longest:
        return words.count(
            "Cuts the fair plan's average trip by {saving}; for that, {n} person travels over "
            "{limit}, up to {longest}.",
            "Cuts the fair plan's average trip by {saving}; for that, {n} people travel over "
            "{limit}, up to {longest}.",
            beyond,
            saving=saving,
            limit=limit,
            longest=longest,
        )
    loss = view.against(fair).loss
    if not loss.population:
        return words.say("Gives up nothing: nobody travels longer than in the fair plan.")
    return words.count(
        "Cuts the fair plan's average trip by {saving}; for that, {n} person travels {more} more.",
        "Cuts the fair plan's average trip by {saving}; for that, {n} people travel on average "
        "{more} more.",
        loss.population,
        saving=saving,
        more=words.length(loss.mean, unit),
    )


def _leaves_out(view: PlanView, words: Language) -> str:
    unit, plan = view.instance.unit, view.plan
    within = words.length(plan.details["percentile_distance"], unit)
    if not view.exempt.any():
        return words.say("Leaves nobody out: everyone is within {trip}.", trip=within)
    return words.count(
        "Brings {share} of people within {trip}; for that, {n} person travels up to {longest}.",
        "Brings {share} of people within {trip}; for that, {n} people travel up to {longest}.",
        view.people[view.exempt].sum(),
        share=words.percent((wording.percentile(plan) or 100) / 100),
        trip=within,
        longest=words.length(plan.max_distance, unit),
    )
