"""What the brief and the picture say of a plan, in the reader's language."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from evenreach.solver.util.arrays import Bools, Ints

from . import wording
from .choice import Choice, list_choices, unreached
from .doubts import list_doubts, verdict
from .labels import site_labels
from .language import Language
from .question import measure, plan_name, state_question
from .theme import COLOURS
from .view import PlanView

MOST_NUMBERED = 40  # sites on a map
MOST_BORDERED = 150  # sites; more service areas than these are a mesh that hides the people


class Figure(NamedTuple):
    """today: the same figure for today's sites, or ""."""

    name: str
    value: str
    today: str = ""


class Site(NamedTuple):
    """number: as on the map, or "". note: its load, or its step in a rollout."""

    number: str
    label: str
    people: str
    note: str


class Sites(NamedTuple):
    """symbol: a key of `Digest.symbols`."""

    symbol: str
    heading: str
    sites: list[Site]


@dataclass(frozen=True, eq=False)
class Digest:
    """bordered: whether the map shows where the sites' areas meet."""

    view: PlanView
    words: Language
    bordered: bool = False

    @property
    def region(self) -> str:
        return wording.place(self.view.instance.name)

    @property
    def title(self) -> str:
        words, plan = self.words, self.view.plan
        name = words.say("Today's network") if self.is_today else plan_name(plan, words)
        return words.count("{plan} with {n} site", "{plan} with {n} sites", plan.p, plan=name)

    @property
    def is_today(self) -> bool:
        given = self.view.plan.objective == "evaluate" and "builds" not in self.view.plan.details
        return given and self.view.facilities["existing"].all() and not len(self.view.closing)

    @property
    def question(self) -> str:
        view, words = self.view, self.words
        people = words.people(view.plan.population)
        if view.instance.population_is_estimate:
            people = words.say("{people} (an estimate)", people=people)
        asked = state_question(
            view.instance, view.plan, direction=view.direction, annex=view.annex, words=words
        )
        stranded = unreached(self.today.plan, words) if self.today else ""
        return f"{people}. {asked} {stranded}".strip()

    @property
    def measure(self) -> str:
        return measure(self.view.instance, self.view.direction, self.words)

    @cached_property
    def today(self) -> PlanView | None:
        """Today's sites, where they differ from the plan's."""
        today = self.view.annex.today
        return self.view.of(today) if today and today.sites != self.view.plan.sites else None

    @cached_property
    def choices(self) -> list[Choice]:
        return list_choices(self.view, self.words)

    @cached_property
    def doubts(self) -> list[str]:
        view = self.view
        return list_doubts(view.instance, view.plan, annex=view.annex, words=self.words)

    @property
    def verdict(self) -> str:
        return verdict(self.view.plan, len(self.doubts), self.words)

    @property
    def small_print(self) -> str:
        translated = self.words.say("Translated from English by a language model.")
        credits = "; ".join(self.view.instance.credits)
        return " · ".join(filter(None, [credits, translated * (self.words.code != "en")]))

    @property
    def figures(self) -> list[Figure]:
        """The plan's own aim, if it has another, and then the longest and the average trip."""
        own = self._figures(self.view)
        before = self._figures(self.today) if self.today else {}
        details, words, rest = self.view.plan.details, self.words, {}
        if self.view.backup:
            trip = words.length(details["backup_distance"], self.view.instance.unit)
            rest[words.say("Everyone has two sites within")] = trip
        if details.get("opening_cost") is not None:
            rest[words.say("Cost of opening")] = words.length(details["opening_cost"], "")
        return [Figure(name, value, before.get(name, "")) for name, value in (own | rest).items()]

    def _figures(self, view: PlanView) -> dict[str, str]:
        words, unit, asked, figures = self.words, view.instance.unit, self.view.plan, {}
        if asked.objective == "cover":
            within = asked.details["within"]
            name = words.say("People within {trip}", trip=words.length(within, unit))
            figures[name] = words.percent(view.trips.people_within(within) / asked.population)
        elif (share := wording.percentile(asked)) and not wording.has_backup(asked):
            name = words.say("{share} of people within", share=words.local(f"{share:g}%"))
            figures[name] = words.length(view.trips.within_for(share), unit)
        figures[words.say("Longest trip")] = words.length(view.plan.max_distance, unit)
        return figures | {words.say("Average trip"): words.length(view.plan.mean_distance, unit)}

    @property
    def bands(self) -> list[tuple[str, str, str]]:
        """The colour, the name and the share of the people of each band of trips."""
        view, words, bands = self.view, self.words, self.view.bands
        exempt = view.exempt[view.trips.points]
        band = np.where(exempt, len(bands.edges), bands.of(view.trips.distances))
        people = np.bincount(band, view.trips.people, len(bands.edges) + 1)
        colours = [*bands.colours[:-1], COLOURS["exempt"]]
        names = [*map(words.local, bands.labels[:-1]), words.say("The farthest")]
        rows = list(zip(colours, names, map(words.percent, people / people.sum()), strict=True))
        return [row for row, count in zip(rows, people, strict=True) if count]

    @cached_property
    def symbols(self) -> dict[str, str]:
        """What the map shows besides the people and the sites, each with its name."""
        view, words = self.view, self.words
        bordered = self.bordered and 1 < view.plan.p <= MOST_BORDERED
        names = {
            "route": words.say("Longest trip"),
            "border": words.say("Edge of a site's area") * bordered,
            "closed": words.say("Closed to travel") * ("closed" in {*view.instance.water["kind"]}),
            "directed": words.say("Sent past the nearest site") * bool(view.directed.any()),
            "alternative": words.say("Site of an alternative") * bool(view.annex.alternatives),
        }
        return {symbol: name for symbol, name in names.items() if name}

    @cached_property
    def numbered(self) -> Bools:
        """The sites that bear their number on the map: all, the new ones, or none."""
        new = ~self.view.facilities["existing"].to_numpy()
        return (len(new) <= MOST_NUMBERED) | (new & (new.sum() <= MOST_NUMBERED))

    @cached_property
    def sites(self) -> list[Sites]:
        """What opens, what closes and what stays. Of too many to number, the busiest first."""
        view, words, frame = self.view, self.words, self.view.facilities
        labels, kept = self._labels(view.plan.indices), frame["existing"].to_numpy()
        notes = [""] * len(frame)
        if "step" in frame:
            steps = frame["step"].fillna(0)
            notes = [words.say("step {number}", number=step) * bool(step) for step in steps]
        elif "load" in frame:
            notes = [words.say("{share} full", share=words.percent(load)) * (load == load)
                     for load in frame["load"]]  # fmt: skip
        order = np.lexsort((np.where(self.numbered, frame["number"], -frame["population"]),))
        numbers = np.where(self.numbered, frame["number"].astype(str), "")
        people = frame["population"].to_numpy()
        new, old = (
            [Site(numbers[k], labels[k], words.number(people[k]), notes[k]) for k in some]
            for some in (order[~kept[order]], order[kept[order]])
        )
        closing = [Site("", label, "", "") for label in self._labels(view.closing)]
        groups = [
            Sites("new", words.count("{n} new site opens", "{n} new sites open", len(new)), new),
            Sites(
                "closing", words.count("{n} site closes", "{n} sites close", len(closing)), closing
            ),
            Sites("existing", words.count("{n} site stays", "{n} sites stay", len(old)), old),
        ]
        return [group for group in groups if group.sites]

    def _labels(self, indices: Ints) -> list[str]:
        """A site that its name, street or village does not tell gets its latitude and longitude."""
        instance = self.view.instance
        sites = instance.candidates.iloc[indices]
        told = sites.reindex(columns=["name", "street", "place"], fill_value="")
        village = (told["place"] != "") & ~told["place"].duplicated(keep=False)
        vague = (told["name"] == "") & (told["street"] == "") & ~village
        labels = site_labels(instance, indices, self.words)
        spots = sites.geometry.to_crs(4326).get_coordinates().to_numpy() if vague.any() else ()
        for k in np.flatnonzero(vague):
            labels[k] += f" · {spots[k][1]:.4f},\u00a0{spots[k][0]:.4f}"
        return labels
