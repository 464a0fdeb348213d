import json
import time
from dataclasses import replace

import pytest
import requests

from evenreach.pipeline.app import search
from evenreach.pipeline.app.board import Board
from evenreach.pipeline.app.server import open_server
from evenreach.pipeline.app.shelf import Shelf
from evenreach.pipeline.app.starts import _sites_to_reach_all, starts
from evenreach.pipeline.output.wording import length
from evenreach.solver import InputError, MatrixDistances, Options, Problem, solve

INF = float("inf")


@pytest.fixture
def http():
    with requests.Session() as session:
        session.trust_env = False  # no proxy
        yield session


@pytest.fixture(scope="module")
def today(study):
    return list(study.site_ids("today"))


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
    edit = {"draft": {"sites": today, "pinned": today[:1]}, "against": today}
    answer = http.post(url + "measure", json=edit | {"close": today[0], "open": [0, 0]}).json()
    assert answer["draft"]["sites"] == sorted([answer["opened"], today[1]])
    assert answer["draft"]["pinned"] == [answer["opened"]] != today[:1]
    new, old = study.plan(answer["draft"]["sites"]), study.plan(today)
    longest = answer["figures"][0]
    assert longest["value"] == length(new.max_distance, "m")
    assert longest["change"].endswith(f"than {length(old.max_distance, 'm')}")
    assert not answer["proof"]


@pytest.mark.parametrize(
    ("draft", "words"),
    [({"sites": ["nowhere"]}, "no candidate site 'nowhere'"), ({"sites": []}, "draft.sites"),
     ({"sites": ["a"], "percentile": 0}, "draft.percentile"),
     ({"sites": ["a"], "avoid": [[[0, 0]]]}, "draft.avoid")],
)  # fmt: skip
def test_a_bad_draft_is_refused_in_words(http, url, today, draft, words):
    response = http.post(url + "measure", json={"draft": draft, "against": today})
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
        edit = {"draft": found | change, "against": today}
        assert http.post(url + "measure", json=edit).json()["verdict"] == verdict


def test_a_solve_for_a_percentile_draws_the_exempt(http, url, study, today):
    http.post(url + "solve", json={"draft": {"sites": today, "percentile": 90}, "p": 2})
    edit = {"draft": finished(http, url)["draft"], "against": today}
    answer = http.post(url + "measure", json=edit).json()
    best = solve(replace(study.problem, p=2), Options(percentile=90))
    assert answer["figures"][1]["value"] == length(best.details["percentile_distance"], "m")
    assert answer["plan"]["exempt"] and "farthest 10%" in answer["proof"]


def test_cancel_ends_a_solve_with_its_best_plan(http, url, today, monkeypatch):
    def slow(problem, options, *, on_plan, cancel):
        plan = solve(problem, Options(levels=1))
        on_plan(list(plan.sites))
        assert cancel.wait(30)
        return replace(plan, stopped="interrupt")

    monkeypatch.setattr(search, "solve", slow)
    question = {"draft": {"sites": today}, "p": 4}
    assert http.post(url + "solve", json=question).json()["running"]
    assert http.post(url + "solve", json=question).status_code == 409
    http.delete(url + "solve")
    edit = {"draft": finished(http, url)["draft"], "against": today}
    answer = http.post(url + "measure", json=edit).json()
    assert len(answer["draft"]["sites"]) == 4
    assert answer["verdict"] == "not proven optimal" and "interrupted" in answer["proof"]


def test_scenarios_outlast_the_server_and_a_damaged_file_is_left_alone(http, url, study, today):
    draft = {
        "sites": today,
        "pinned": [],
        "avoid": [[[0, 0], [900, 0], [0, 700]]],
        "percentile": 99,
    }
    assert http.post(url + "scenarios", json={"name": "Žilina", "draft": draft}).ok
    assert not http.post(url + "scenarios", json={"name": "Žilina", "draft": draft}).ok
    shelf = Shelf(Board(study), study.path)
    assert json.loads(shelf.kept()["Žilina"].model_dump_json()) == draft
    shelf.path.write_text('{"version": 2}')
    assert shelf.path.name in http.post(url + "scenarios", json={"name": "Žilina"}).json()["error"]
    assert shelf.path.read_text() == '{"version": 2}'


def test_it_starts_as_asked_or_from_today_or_a_runs_plan(study, today, tmp_path):
    (tmp_path / "plans").mkdir()
    for name, sites in (("town-p1", today[:1]), ("town-old", ["gone"])):
        (tmp_path / "plans" / f"{name}.json").write_text(json.dumps({"sites": sites}))
    board = Board(study)
    plans = Shelf(board, tmp_path / "town.evenreach").plans()
    assert list(starts(board, plans, (), None)) == ["Today", "Plan p1"]
    assert len(starts(board, {}, (), 3)["Start"].sites) == 3
    islands = MatrixDistances([[0, 1, INF], [1, 0, INF], [INF, INF, 0]])
    assert _sites_to_reach_all(Problem(islands, [1, 1, 1])) == 2


def test_a_taken_port_and_an_instance_without_a_map_are_explained(study, url, server):
    with pytest.raises(InputError, match="Cannot listen on port"):
        open_server(study, port=int(server.effective_port))
    with pytest.raises(InputError, match="has no map"):
        open_server(replace(study, instance=None))
