import re
from dataclasses import replace

import pytest

from evenreach.pipeline.output import write_report
from evenreach.pipeline.output.wording import length, percent
from evenreach.solver import Options, evaluate, solve
from tests.pipeline.output.browser import chromium
from tests.pipeline.output.names import FORMULA, SCRIPT

PICTURE = "document.getElementById('map').toDataURL()"


@pytest.fixture(scope="module")
def efficient(town):
    return solve(town.problem(3), Options(objective="median"))


@pytest.fixture(scope="module")
def report(mapped_town, fair, efficient, today, lenient, annex, tmp_path_factory):
    town = mapped_town
    path = tmp_path_factory.mktemp("report") / "report.html"
    plans = [fair, solve(town.problem(2), Options(levels=1))]
    choices = {"fair": fair, "fair-99": lenient, "efficient": efficient}
    write_report(town, plans, path, annexes={fair: replace(annex, choices=choices, today=today)})
    return path


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def page(browser, report):
    """The open report. It must raise no error and ask for nothing outside itself."""
    page, faults = browser.new_page(offline=True), []
    page.on("pageerror", faults.append)
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("request", lambda r: r.url.startswith(("data:", report.as_uri())) or faults.append(r))
    page.goto(report.as_uri())
    page.wait_for_selector("#map[data-scale]")
    yield page
    page.close()
    assert faults == []


def redrawn(page, action):
    before = page.evaluate(PICTURE)
    action()
    page.evaluate("new Promise((done) => requestAnimationFrame(() => setTimeout(done)))")
    return page.evaluate(PICTURE) != before


def test_it_has_every_part_with_the_right_figures(page, fair, efficient, today):
    assert page.locator("h2:visible").all_inner_texts()[1:3] == ["The choice", "Doubts"]
    page.evaluate("document.querySelectorAll('details').forEach((fold) => fold.open = true)")
    text = page.inner_text("body")
    for part in (
        "People by distance", "Trips are by car", "What is proven", "The order in which to open",
        "Other good plans", "Room to choose", "Groups", "Who is exempt in the plan",
        "The same sites as the fair plan", "Can I trust this?", "these close: ",
        "Who has the longest trip", "Who gains and who loses, against today", "The trade-off",
        "Zones, the worst served first", "What more sites would bring", "OpenStreetMap",
    ):  # fmt: skip
        assert part in text
    row = page.locator(".choice:visible td:first-of-type")
    plans = (fair, fair, efficient, today)
    assert row.all_inner_texts() == [length(plan.max_distance, "m") for plan in plans]
    assert text.count("The grid is coarse. Set a.b.") == 1
    assert page.evaluate("[...document.images].every((image) => image.naturalWidth > 0)")
    assert not re.search(r"\b(nan|inf|infinity|undefined|null)\b", text, re.IGNORECASE)


def test_names_stay_text(page):
    page.click("summary:visible:has-text('Zones')")
    names = page.locator(".zones:visible tbody td:first-child").all_inner_texts()
    assert sorted(names) == [SCRIPT, FORMULA]
    assert page.title().startswith("Town")
    assert page.locator("script").count() == 2
    x, y = page.evaluate("map.onScreen(map.xy.slice(0, 2))")
    page.hover("#map", position={"x": x, "y": y})
    assert page.inner_text("#tip").startswith(SCRIPT)


def test_the_map_zooms_moves_and_switches(page):
    assert redrawn(page, lambda: page.click("#zoom-in"))
    assert redrawn(page, lambda: page.press("#map", "ArrowLeft"))
    ends = {"source_position": {"x": 200, "y": 200}, "target_position": {"x": 300, "y": 250}}
    assert redrawn(page, lambda: page.drag_and_drop("#map", "#map", **ends))
    assert redrawn(page, lambda: page.uncheck("[data-layer=roads]"))
    assert redrawn(page, lambda: page.select_option("#show", "Fair against today"))
    shares = page.locator("#legend span").all_inner_texts()
    assert sum(float(share.strip("<>%")) for share in shares) == pytest.approx(100, abs=0.3)


def test_the_map_draws_the_exempt_the_room_and_each_step(page, lenient):
    assert redrawn(page, lambda: page.check("[data-layer=room]"))
    assert redrawn(page, lambda: page.click(".rollout a"))
    assert page.evaluate("map.plan.sites.length") == 2
    page.select_option("#show", "Fair for 90%")
    share = percent(lenient.details["exempt_population"] / lenient.population)
    assert page.inner_text("#legend li:last-child").split() == ["Exempt", share]


def test_tabs_show_each_plan_and_only_what_is_proven_of_it(page):
    assert re.fullmatch(r"proven optimal, with \d doubts?", page.inner_text("h2:visible .badge"))
    assert redrawn(page, lambda: page.click("text=Fair, 2 sites"))
    assert page.inner_text("h2:visible .badge").startswith("not proven optimal")
    assert page.locator(".sites:visible tbody tr").count() == 2


def test_the_printed_map_keeps_its_proportions_and_has_no_controls(page):
    page.emulate_media(media="print")
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    box, drawn = page.locator("#map").bounding_box(), page.evaluate("[canvas.width, canvas.height]")
    assert box["width"] / box["height"] == pytest.approx(drawn[0] / drawn[1], rel=0.01)
    assert page.locator("select:visible, input:visible, button:visible").count() == 0


def test_tables_sort_by_number(page):
    for descending in (False, True):
        page.click(".sites:visible th:text-is('People')")
        cells = page.locator(".sites:visible td:nth-child(6)").all_inner_texts()
        people = [int(cell.replace(",", "")) for cell in cells]
        assert people == sorted(people, reverse=descending)


def test_an_estimate_in_seconds_says_so(timed_town, tmp_path):
    plan = evaluate(timed_town.problem(), timed_town.demand["id"][:1])
    write_report(timed_town, [plan], tmp_path / "report.html")
    text = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "People (estimate)" in text
    assert f"<dd>{plan.max_distance / 60:.1f} min</dd>" in text


def test_equal_plans_give_equal_bytes(town, split, tmp_path):
    write_report(town, [split], tmp_path / "a.html")
    write_report(town, [replace(split, seconds=99)], tmp_path / "b.html")
    assert (tmp_path / "a.html").read_bytes() == (tmp_path / "b.html").read_bytes()
