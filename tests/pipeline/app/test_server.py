import base64
import json
import shutil
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import requests

from evenreach.pipeline.app import solving
from evenreach.pipeline.app.board import Board
from evenreach.pipeline.app.drafts import Draft, Edit, Keeping, Question, Upload
from evenreach.pipeline.app.server import open_server
from evenreach.pipeline.app.shelf import Shelf
from evenreach.pipeline.app.starts import _sites_to_reach_all
from evenreach.pipeline.app.workbench import Workbench
from evenreach.pipeline.instance import TravelMatrix
from evenreach.pipeline.output.wording import length
from evenreach.pipeline.study.opening import open_study
from evenreach.solver import InfeasibleError, InputError, MatrixDistances, Options, Problem, solve
from tests.pipeline.town import lonlat

STORED = Path(__file__).parents[1] / "stored"
INF = float("inf")


@pytest.fixture
def http():
    with requests.Session() as session:
        session.trust_env = False  # no proxy
        yield session


@pytest.fixture(scope="module")
def today(study):
    return list(study.site_ids("today"))


@pytest.fixture
def own(study, tmp_path):
    """The study in a folder of its own."""
    (tmp_path / "town.evenreach").write_bytes(study.path.read_bytes())
    return replace(study, path=tmp_path / "town.evenreach")


def solved(bench, p, choices=False, **draft):
    draft = Draft(sites=bench.starts["Today"].sites, **draft)
    work = solving.BackgroundSolve(bench.board, Question(draft=draft, p=p, choices=choices))
    return work.run(), work.progress()


def about(bench, draft):
    return bench.board.answer(Edit(draft=draft, against=draft))["about"]


def upload(name, text):
    return Upload(files={name: base64.b64encode(text.encode())})


def finished(http, url):
    for _ in range(3000):
        if not (progress := http.get(url + "solve").json())["running"]:
            return progress
        time.sleep(0.02)
    raise TimeoutError


def test_it_answers_only_its_own_page_on_loopback(http, url, server):
    assert server.effective_host == "127.0.0.1"
    own = url.rstrip("/")
    assert http.get(url, headers={"Origin": own}).ok
    assert http.get(url, headers={"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document"}).ok
    for headers in (
        {"Host": f"other.example:{server.effective_port}"},
        {"Origin": "http://other.example"},
        {"Origin": own + "0"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "same-site"},
    ):
        assert http.get(url, headers=headers).status_code == 403
        assert http.post(url + "scenarios", json={"name": "x"}, headers=headers).status_code == 403
    assert http.post(url + "scenarios", data='{"name": "x"}').status_code == 415
    for path in ("town.evenreach", "static/whatif.js", "templates/whatif.js"):
        assert http.get(url + path).status_code == 404


def test_a_moved_site_is_measured_as_evaluate_measures_it(http, url, study, today):
    edit = {"draft": {"sites": today, "pinned": today[:1]}, "against": {"sites": today}}
    answer = http.post(url + "measure", json=edit | {"close": today[0], "open": [0, 0]}).json()
    assert answer["draft"]["sites"] == sorted([answer["opened"], today[1]])
    assert answer["draft"]["pinned"] == [answer["opened"]] != today[:1]
    new, old = study.plan(answer["draft"]["sites"]), study.plan(today)
    longest = answer["figures"][0]
    assert longest["value"] == length(new.max_distance, "m")
    assert longest["change"].endswith(f"than {length(old.max_distance, 'm')}")
    assert not answer["about"]["proof"]


@pytest.mark.parametrize(
    ("draft", "words"),
    [({"sites": ["nowhere"]}, "no candidate site 'nowhere'"), ({"sites": []}, "draft.sites"),
     ({"sites": ["a"], "settings": {"percentile": 0}}, "percentile is 0; use"),
     ({"sites": ["a"], "settings": {"method": "olex"}}, "no setting 'method'"),
     ({"sites": ["a"], "avoid": [[[0, 0]]]}, "draft.avoid")],
)  # fmt: skip
def test_a_bad_draft_is_refused_in_words(http, url, today, draft, words):
    response = http.post(url + "measure", json={"draft": draft, "against": {"sites": today}})
    assert 400 <= response.status_code < 500
    assert words in response.json()["error"]


def test_a_solve_keeps_pins_avoids_areas_and_proves_only_that(http, url, study, today):
    board = Board(study)
    west = [[-500, -500], [1000, -500], [1000, 2000], [-500, 2000]]
    draft = {"sites": today, "pinned": today[:1], "avoid": [west]}
    assert http.post(url + "solve", json={"draft": draft, "p": 3}).ok
    found = finished(http, url)["draft"]
    spots = board.maps.spot(study.instance.candidates.get_coordinates())
    allowed = [
        k for k, (x, _) in enumerate(spots) if x > 1000 or study.problem.site_ids[k] == today[0]
    ]
    problem = Problem(
        MatrixDistances(study.problem.distances.matrix()[:, allowed]),
        study.problem.weights,
        3,
        site_ids=[study.problem.site_ids[k] for k in allowed],
        resolution=100,
    )
    best = solve(replace(problem, required=problem.site_indices(today[:1])))
    assert found["sites"] == sorted(best.sites) != sorted(solve(replace(study.problem, p=3)).sites)
    for change, verdict in (({}, "proven optimal"), ({"avoid": []}, "sites as given")):
        edit = {"draft": found | change, "against": {"sites": today}}
        assert http.post(url + "measure", json=edit).json()["about"]["verdict"].startswith(verdict)


def test_a_solve_for_a_percentile_draws_the_exempt(http, url, study, today):
    http.post(
        url + "solve", json={"draft": {"sites": today, "settings": {"percentile": 90}}, "p": 2}
    )
    edit = {"draft": finished(http, url)["draft"], "against": {"sites": today}}
    answer = http.post(url + "measure", json=edit).json()
    best = solve(replace(study.problem, p=2), Options(percentile=90))
    assert answer["figures"][1]["value"] == length(best.details["percentile_distance"], "m")
    assert answer["plan"]["exempt"] and "farthest 10%" in answer["about"]["proof"]


def test_cancel_ends_a_solve_with_its_best_plan(http, url, today, monkeypatch):
    def slow(problem, options, *, on_plan, cancel):
        plan = solve(problem, Options(levels=1))
        on_plan(list(plan.sites))
        assert cancel.wait(30)
        return replace(plan, stopped="interrupt")

    monkeypatch.setattr(solving, "solve", slow)
    question = {"draft": {"sites": today}, "p": 4}
    assert http.post(url + "solve", json=question).json()["running"]
    assert http.post(url + "solve", json=question).status_code == 409
    http.delete(url + "solve")
    edit = {"draft": finished(http, url)["draft"], "against": {"sites": today}}
    answer = http.post(url + "measure", json=edit).json()
    assert len(answer["draft"]["sites"]) == 4
    assert answer["about"]["verdict"].startswith("not proven optimal")
    assert "interrupted" in answer["about"]["proof"]


def test_scenarios_outlast_the_server_and_a_damaged_file_is_left_alone(http, url, study, today):
    draft = {
        "sites": today,
        "pinned": [],
        "avoid": [[[0, 0], [900, 0], [0, 700]]],
        "settings": {"objective": "cover", "within": "1.5km"},
    }
    assert http.post(url + "scenarios", json={"name": "Žilina", "draft": draft}).ok
    assert not http.post(url + "scenarios", json={"name": "Žilina", "draft": draft}).ok
    shelf = Shelf(Board(study), study.path)
    assert json.loads(shelf.kept()["Žilina"].model_dump_json()) == draft
    shelf.path.write_text('{"version": 3}')
    assert shelf.path.name in http.post(url + "scenarios", json={"name": "Žilina"}).json()["error"]
    assert shelf.path.read_text() == '{"version": 3}'


@pytest.mark.parametrize(
    ("settings", "options"),
    [({"objective": "balanced", "slack": 20}, Options(objective="balanced", slack=20)),
     ({"objective": "efficient"}, Options(objective="median")),
     ({"objective": "cover", "within": "0.5km"}, Options(objective="cover", within=500))],
)  # fmt: skip
def test_each_aim_gives_the_solvers_plan(own, settings, options):
    bench = Workbench(own)
    found, _ = solved(bench, 2, settings=settings)
    assert found.sites == tuple(sorted(solve(replace(own.problem, p=2), options).sites))
    said = about(bench, found)
    assert "by car" in said["question"]
    assert ("doubt" in said["verdict"]) == bool(said["doubts"]) == (said["tone"] != "proven")


def test_a_standard_decides_the_number_of_sites(own):
    bench, standard = Workbench(own), {"objective": "cover", "within": "0.9km"}
    found, _ = solved(bench, None, settings=standard)
    assert len(found.sites) == solve(own.problem, Options(objective="cover", within=900)).p
    near = bench.board.answer(Edit(draft=found, against=found))["figures"][-1]
    assert (near["name"], near["value"]) == ("People within 900 m", "100.0%")


@pytest.mark.parametrize(
    ("p", "settings", "words"),
    [(1, {"objective": "median", "within": "0.1km"}, "within 100 m. Raise “Within” or “Number of"),
     (2, {"site_capacity": 9999, "percentile": 90}, ". Leave out “Share of the people”.")],
)  # fmt: skip
def test_a_refusal_uses_the_forms_words_and_units(http, url, today, p, settings, words):
    http.post(url + "solve", json={"draft": {"sites": today, "settings": settings}, "p": p})
    assert words in finished(http, url)["error"]


def test_the_aims_are_set_side_by_side_under_the_same_pins(own, today):
    bench = Workbench(own)
    _, progress = solved(bench, 3, choices=True, pinned=today[:1])
    drafts = {name: Draft(**draft) for name, draft in progress["choices"]}
    assert drafts.keys() >= {"Fair plan", "Balanced plan", "Efficient plan"}
    for name, draft in drafts.items():
        said = about(bench, draft)
        assert today[0] in draft.sites and "1 site is kept" in said["question"]
        assert said["title"] == f"{name} with 3 sites" and said["gives_up"]


def test_a_kept_plan_keeps_its_capacities_and_its_proof_for_the_next_server(own, today):
    bench, most = Workbench(own), round(0.52 * own.problem.weights.sum())
    found, _ = solved(
        bench, 2, pinned=today, settings={"objective": "median", "site_capacity": most}
    )
    bench.shelf.keep(Keeping(name="Small", draft=found))
    later = Workbench(own)
    draft = later.shelf.kept()["Small"]
    assert later.board.view(draft).facilities["population"].max() <= most
    assert about(later, draft) == about(bench, found)
    assert about(later, draft)["verdict"].startswith("proven optimal")
    alone = about(later, draft.changed(sites=draft.sites[:1], pinned=()))
    assert any("over its capacity" in doubt for doubt in alone["doubts"])


def test_todays_sites_from_a_file_outlast_the_server_and_a_bad_file_changes_nothing(own, today):
    bench = Workbench(own)
    rows = ["name,lon,lat", "Škola,{},{}".format(*lonlat(333, 371))]
    loaded = Draft(**bench.load_today(upload("školy.csv", "\n".join(rows)))["draft"])
    assert bench.board.view(loaded).facilities["name"].tolist() == ["Škola"]
    bench.shelf.keep(Keeping(name="Then", draft=loaded))
    with pytest.raises(InputError, match=r"^bad\.csv"):
        bench.load_today(upload("bad.csv", "name\nŠkola"))
    later = Workbench(own)
    assert later.starts["Today"] == bench.starts["Today"] == loaded
    assert about(later, loaded)["title"] == "Today's network with 1 site"
    assert sorted(later.load_today(Upload(files={}))["draft"]["sites"]) == sorted(today)
    assert about(later, later.shelf.kept()["Then"])["title"] == "Proposed plan with 1 site"


def test_those_whom_today_strands_are_a_doubt_and_others_may_not_join_them(own):
    instance = own.instance
    points, sites = instance.demand["node"].to_numpy(), instance.candidates["node"].to_numpy()
    ids, lived_in = instance.candidates["id"].tolist(), np.flatnonzero(instance.people())
    main, other, island = np.argsort(~instance.candidates["existing"].to_numpy(), kind="stable")[:3]
    islander, others = points[lived_in[0]], np.delete(points, lived_in[0])
    starts = np.r_[islander, others, others]
    ends = np.r_[sites[island], np.repeat(sites[[main, other]], len(others))]
    parted = replace(instance, matrix=TravelMatrix(starts, ends, np.full(len(starts), 500.0)))
    bench = Workbench(replace(open_study(parted), path=own.path))
    fewer = Draft(sites=(ids[main],))
    assert "can reach no site" in about(bench, fewer)["doubts"][0]
    assert bench.board.for_files(bench.board.view(fewer).plan).findings[0].topic == "unreached"
    answer = bench.board.answer(Edit(draft=Draft(sites=(ids[main], ids[island])), against=fewer))
    assert "A first site in reach" in answer["changes"][0]
    assert not any("can reach no site" in doubt for doubt in answer["about"]["doubts"])
    with pytest.raises(InfeasibleError, match="reach none"):
        bench.board.view(Draft(sites=(ids[island],)))


def test_a_version_2_file_of_scenarios(tmp_path):
    for name in ("v1/town.evenreach", "v2/town-scenarios.json"):
        shutil.copy(STORED / name, tmp_path)
    bench = Workbench(open_study(tmp_path / "town.evenreach"))
    draft = bench.shelf.kept()["Žilina"]
    assert draft.pinned == bench.starts["Today"].sites and len(draft.avoid) == 1
    assert (draft.setting("within"), draft.setting("site_capacity")) == (1500, 2000)
    assert "Škola" in bench.board.view(draft).facilities["name"].tolist()


def test_a_version_1_file_loses_nothing_when_a_scenario_is_added(own):
    bench = Workbench(own)
    bench.shelf.path.write_bytes((STORED / "v1" / "town-scenarios.json").read_bytes())
    old = bench.shelf.kept()["Žilina"]
    bench.shelf.keep(Keeping(name="New", draft=bench.starts["Today"]))
    assert bench.shelf.kept()["Žilina"] == old and old.settings == {"percentile": 99}


def test_a_name_is_found_without_its_accents(http, url):
    def find(name):
        return [one["name"] for one in http.get(url + "places", params={"name": name}).json()]

    assert find("EAST")[0] == "East Clinic" and find(" ") == find("nowhere") == []
    old = Workbench(open_study(STORED / "v2" / "town.evenreach"), p=1).gazetteer
    assert [one["name"] for one in old.find("dolna")][:2] == ["Dolná", "Hlavná, Dolná"]
    assert [one["kind"] for one in old.find("doln hlav")] == ["street"]


def test_it_starts_as_asked_or_from_today_or_a_runs_plan(own, today, tmp_path):
    (tmp_path / "plans").mkdir()
    for name, sites in (("town-p1", today[:1]), ("town-old", ["gone"])):
        plan = {"sites": sites, "objective": "lexminimax", "doubts": ["A hut decides it."]}
        (tmp_path / "plans" / f"{name}.json").write_text(json.dumps(plan))
    bench = Workbench(own, p=3)
    assert list(bench.starts) == ["Start", "Today", "Run: fair"]
    assert len(bench.starts["Start"].sites) == 3
    assert "A hut decides it." in about(bench, bench.starts["Run: fair"])["doubts"]
    islands = MatrixDistances([[0, 1, INF], [1, 0, INF], [INF, INF, 0]])
    assert _sites_to_reach_all(Problem(islands, [1, 1, 1])) == 2


def test_a_taken_port_and_an_instance_without_a_map_are_explained(study, url, server):
    with pytest.raises(InputError, match="Cannot listen on port"):
        open_server(study, port=int(server.effective_port))
    with pytest.raises(InputError, match="has no map"):
        open_server(replace(study, instance=None))
