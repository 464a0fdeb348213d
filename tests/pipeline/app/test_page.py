"""The what-if page in Chromium."""

import pyogrio
import pytest

from tests.pipeline.output.browser import chromium
from tests.pipeline.output.names import SCRIPT
from tests.pipeline.town import lonlat


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def page(browser, url):
    """The open page. It must raise no error and ask for nothing outside its server."""
    page, faults = browser.new_page(viewport={"width": 1280, "height": 900}), []
    page.on("pageerror", faults.append)
    page.on("request", lambda r: r.url.startswith(("data:", "blob:", url)) or faults.append(r))
    page.goto(url)
    page.wait_for_selector("#map[data-scale]")
    yield page
    page.close()
    assert faults == []


def draft(page):
    """Once the page has dealt with all that it was given."""
    return page.evaluate("queue.then(() => draft)")


def spot(page, at):
    x, y = page.evaluate(f"map.onScreen({at})")
    return {"x": x, "y": y}


def test_with_a_mouse_from_a_drag_to_a_geopackage(page, tmp_path):
    start = draft(page)
    ends = spot(page, "map.plan.sites[0].at"), spot(page, "[150, 150]")
    page.drag_and_drop("#map", "#map", source_position=ends[0], target_position=ends[1])
    moved = draft(page)
    assert len({*moved["sites"]} - {*start["sites"]}) == 1
    assert "longer than" in page.inner_text("#figures")
    page.fill("#name", SCRIPT)
    page.click("#keeping button")
    page.click("#add")
    page.click("#map", position=spot(page, "[1500, 800]"))
    assert len(draft(page)["sites"]) == 3
    page.get_by_label(f"Compare with {SCRIPT}").check()
    draft(page)
    assert "Longer trips for nobody" in page.inner_text("#changes")
    with page.expect_download() as download:
        page.click("#download")
    download.value.save_as(tmp_path / "plan.gpkg")
    written = pyogrio.read_dataframe(tmp_path / "plan.gpkg", layer="facilities")
    assert sorted(written["site"]) == draft(page)["sites"]
    for expected in (moved, start):
        page.click("#undo")
        assert draft(page) == expected
    assert page.title().startswith("Town")


def test_with_the_keyboard_from_a_move_to_a_solve(page):
    def press(*keys):
        for key in keys:
            page.keyboard.press(key)
        return draft(page)

    start = draft(page)
    page.focus("#sites input")
    [pinned] = press("Space")["pinned"]
    moved = press("Tab", "Enter", *["ArrowRight"] * 3, "Enter")
    assert pinned not in moved["sites"] and len(moved["pinned"]) == 1
    page.focus("#avoid")
    corners = ["Enter", *["ArrowLeft"] * 3, "Enter", *["ArrowUp"] * 3, "Enter"]
    assert [len(area) for area in press("Enter", *corners, "f")["avoid"]] == [3]
    page.fill("#p", "4")
    solved = press("Enter")
    assert len(solved["sites"]) == 4 and moved["pinned"][0] in solved["sites"]
    assert page.inner_text("#verdict").startswith("proven optimal")
    doubts = page.locator("#doubts li").count()
    assert (f"with {doubts} doubt" in page.inner_text("#verdict")) == bool(doubts)
    page.focus("[aria-label='Open Today']")
    assert press("Enter") == start
    page.focus("[aria-label^=Close]")
    press("Enter")
    assert len(press("Enter")["sites"]) == 1
    assert "A plan needs a site" in page.inner_text("#error")


def test_a_standard_its_brief_and_the_work_outlast_a_reload(page, tmp_path):
    start = draft(page)
    assert "by car" in page.inner_text("#question")
    page.check("[value=cover]")
    page.fill("#within", "0.6")
    page.fill("#p", "3")
    page.click("#solve")
    solved = draft(page)
    assert solved["settings"] == {"objective": "cover", "within": "0.6km"}
    shown = [page.inner_text(part) for part in ("#about", "#figures", "#scenarios")]
    assert all("within 600 m" in text for text in shown)
    page.reload()
    assert draft(page) == solved and page.input_value("#within") == "0.6"
    assert [page.inner_text(part) for part in ("#about", "#figures", "#scenarios")] == shown
    with page.expect_download() as download:
        page.click("#brief")
    download.value.save_as(tmp_path / "brief.html")
    assert "Coverage plan with 3 sites" in (tmp_path / "brief.html").read_text("utf-8")
    page.click("#undo")
    assert draft(page)["sites"] == start["sites"]


def test_a_search_and_todays_sites_from_a_file(page, tmp_path):
    start, whole = draft(page), page.evaluate("map.left")
    page.fill("#find", "east")
    page.keyboard.press("Enter")
    page.wait_for_function("() => marked")
    assert page.evaluate("map.left") < whole
    (tmp_path / "now.csv").write_text("name,lon,lat\nOld school,{},{}".format(*lonlat(333, 371)))
    with page.expect_navigation():
        page.set_input_files("#file", tmp_path / "now.csv")
    assert len(draft(page)["sites"]) == 1 and "Old school" in page.inner_text("#sites")
    page.click("#undo")
    assert draft(page) == start and page.inner_text("#title").startswith("Proposed")
    with page.expect_navigation():
        page.click("#unload")
    assert draft(page) == start and page.inner_text("#title").startswith("Today")
