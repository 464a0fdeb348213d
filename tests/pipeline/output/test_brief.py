"""The brief, and the words that it shares with the picture."""

import re
from dataclasses import replace

import numpy as np
import pytest

from evenreach.pipeline.instance import Finding, Travel
from evenreach.pipeline.output import Annex, lettering, list_doubts, state_question, write_brief
from evenreach.pipeline.output.lettering import Lettering, width
from evenreach.solver import Options, evaluate, solve
from tests.pipeline.output.browser import chromium
from tests.pipeline.output.names import SCRIPT

THAANA = "މާލެ"
TOPICS = (
    "people-moved", "far-from-road", "roads-left-out", "buildings-mapped", "coarse-grid",
    "on-barrier", "cut-off", "site-figures", "journeys-unit", "unheard-of",
)  # fmt: skip
SPILLS = """[...document.querySelectorAll("#sheet, #sites")].some(
  (box) => box.scrollHeight > box.clientHeight + 1 || box.scrollWidth > box.clientWidth + 1)"""


@pytest.fixture(scope="module")
def page():
    with chromium() as browser:
        yield browser.new_page(offline=True)


def opened(page, path):
    """The brief's text, once it is known to print whole on one page."""
    page.goto(path.as_uri())
    assert not page.evaluate(SPILLS)
    for paper in ("A4", "Letter"):
        assert len(re.findall(rb"/Type /Page\b", page.pdf(format=paper))) == 1
    return page.inner_text("body")


def test_it_says_what_to_build_and_what_that_costs(page, mapped_town, fair, today, tmp_path):
    efficient = solve(mapped_town.problem(3), Options(objective="median"))
    annex = Annex(choices={"fair": fair, "efficient": efficient}, today=today)
    write_brief(mapped_town, fair, tmp_path / "brief.html", annex=annex)
    text, people = opened(page, tmp_path / "brief.html"), mapped_town.people()
    losing = people[fair.distances > today.distances + 1e-6].sum()
    slower = people[fair.distances > efficient.distances + 1e-6].sum()
    for words in (
        "3 new sites open", "2 sites close", "West Hospital", "Trips are by car", "spread evenly",
        f"{losing:,} people travel more", f"for that, {slower:,} people travel on average",
        SCRIPT,
    ):  # fmt: skip
        assert words in text
    assert not re.search(r"a\.b|solve\.|--|minimax|median|optimal|Translated", text)


def test_many_sites_long_names_and_many_doubts_fit_the_page(page, mapped_town, today, tmp_path):
    names = [f"{'Centre hospitalier universitaire ' * 3}{k}" for k in mapped_town.candidates.index]
    crowded = replace(
        mapped_town,
        name="Communauté d'agglomération " * 3,
        candidates=mapped_town.candidates.assign(name=names),
        findings=tuple(Finding(t, "Odd. " * 30, 0.6, "share", True, "", "") for t in TOPICS),
    )
    plan = evaluate(crowded.problem(), crowded.candidates["id"][:39])
    annex = Annex(choices={"fair": today, "efficient": plan}, today=today)
    write_brief(crowded, plan, tmp_path / "brief.html", annex=annex, language="fr")
    text = opened(page, tmp_path / "brief.html")
    assert page.locator("#doubts li").count() >= len(TOPICS)
    assert "2 sites ferment" in text and re.search(r"et \d+ autres", text)
    assert "modèle de langage" in text


@pytest.mark.parametrize(
    ("travel", "words"),
    [
        (
            Travel("walk", "free-flow", slopes=True),
            "on foot, along the roads, allowing for slopes.",
        ),
        (Travel("drive", "free-flow", closed=True), "with no traffic, with some ways closed."),
        (Travel("drive", "calibrated", hour=8), "observed trips, starting between 8:00 and 9:00."),
        (Travel("cycle", "own", off_road=True), "open country, and cycle where there is a road"),
        (Travel(), "not recorded"),
    ],
)
def test_the_question_says_how_people_travel(town, travel, words):
    assert words in state_question(replace(town, travel=travel))


def test_the_question_says_what_is_kept(town, fair):
    asked = state_question(town, fair, annex=Annex(kept=fair.sites[:1], moves=1))
    assert asked.endswith("1 site is kept. At most 1 of today's sites may close.")


def test_sites_over_their_capacity_and_idle_ones_are_named(town, today):
    west = town.candidates["name"] == "West Hospital"
    served = town.people()[today.assignment == np.flatnonzero(west)[0]].sum()
    room = np.where(west, served / 2.5, town.people().sum() - served / 2.5 - 50)
    sized = replace(town, candidates=town.candidates.assign(capacity=room))
    assert list_doubts(sized, today) == [
        "1 site is over its capacity: West Hospital (250%). 50 places are lacking in all."
    ]
    people = np.where(west.to_numpy()[today.assignment], town.people(), 0)
    emptied = replace(town, demand=town.demand.assign(population=people))
    assert list_doubts(emptied, today) == ["1 site serves next to nobody: East Clinic (0 people)."]
    assert list_doubts(emptied, today, annex=Annex(kept=today.sites)) == []


def test_a_name_that_no_font_has_is_never_printed_as_boxes(mapped_town, monkeypatch, caplog):
    monkeypatch.setattr(lettering, "_installed", dict)
    places = mapped_town.places.assign(name=[THAANA, "Žilina"], name_en=["Male", "Zilina"])
    letters = Lettering(replace(mapped_town, places=places))
    assert letters.legible(f"Near {THAANA}, Žilina") == "Near Male, Žilina"
    assert not caplog.text
    assert Lettering(mapped_town).legible(f"{THAANA}, Mill ({THAANA})") == "Mill"
    assert "no installed font" in caplog.text


def test_long_names_are_broken_and_not_cut(town):
    name = "Llanfairpwllgwyngyllgogerychwyrndrobwllllantysiliogogogoch Surgery, 12 km away"
    lines = Lettering(town).lines(name, 1.5, 9)
    assert "".join(lines).replace(" ", "") == name.replace(" ", "")
    assert max(width(line, 9) for line in lines) <= 1.5
    assert any("12 km" in line for line in lines)
