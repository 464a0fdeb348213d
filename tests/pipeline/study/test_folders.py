import pytest

from evenreach.pipeline.study.folders import read_folder
from tests.pipeline.commands import answer, command, refusal

DEMAND = "id,weight,zone\na,1,West\nb,5,West\n007,2,East\n"
LOOP = "u,v,length,oneway\na,b,1,1\nb,x,1,1\nx,007,1,1\n007,a,7,1\n"
MATRIX = "id,s,t\n007,9,1\na,1,8\nb,2,6\n"


@pytest.fixture
def folder(tmp_path):
    def write(**tables):
        for name, text in {"demand": DEMAND, **tables}.items():
            (tmp_path / f"{name}.csv").write_text(text, encoding="utf-8")
        return tmp_path

    return write


def test_a_one_way_loop_differs_by_direction(folder):
    there = answer("solve", folder(edges=LOOP), "-p", 1)
    back = answer("solve", folder(edges=LOOP), "-p", 1, "--direction", "from-facility")
    assert (there["sites"], there["max_distance"], there["total_distance"]) == (["007"], 3, 13)
    assert (back["sites"], back["max_distance"], back["total_distance"]) == (["a"], 3, 11)


def test_matrix_rows_are_matched_by_id(folder):
    plan = answer("evaluate", folder(distances=MATRIX), "--sites", "s")
    assert (plan["max_distance"], plan["total_distance"]) == (9, 1 + 10 + 18)


@pytest.mark.parametrize(
    "matrix",
    [
        MATRIX.removeprefix("id"),
        MATRIX.replace("id", "origin"),
        ",id,s,t\n0,007,9,1\n1,a,1,8\n2,b,2,6\n",
    ],
)
def test_a_matrix_as_pandas_writes_it(folder, matrix):
    assert answer("evaluate", folder(distances=matrix), "--sites", "s")["total_distance"] == 29


def test_further_weights_are_groups(folder):
    demand = "id,weight,Weight_children\na,1,0\nb,5,2\n007,2,1\n"
    groups = read_folder(folder(demand=demand, distances=MATRIX)).groups
    assert {name: people.tolist() for name, people in groups.items()} == {"children": [0, 2, 1]}


def test_a_square_matrix_can_be_read_from_the_facility(folder):
    square = folder(distances="id,b,007,a\na,1,3,0\nb,0,2,9\n007,8,0,7\n")
    plan = answer("evaluate", square, "--sites", "a", "--direction", "from-facility")
    assert plan["total_distance"] == 5 * 1 + 2 * 3
    oblong = folder(distances=MATRIX)
    assert "one direction" in refusal("solve", oblong, "-p", 1, "--direction", "from-facility")


def test_a_spreadsheets_dialect_reads_the_same(folder):
    saved = folder(distances="\ufeffDistances\r\nID;s;t\r\n007;9;1\r\n\r\na;1,5;8\r\nb;2;6\r\n")
    assert answer("evaluate", saved, "--sites", "s")["total_distance"] == 29.5


def test_candidates_bring_names_costs_and_todays_sites(folder):
    sites = "id,name,opening_cost,existing\nt,Top,100,yes\ns,Side,3,no\n"
    path = folder(distances=MATRIX, candidates=sites)
    cheapest = answer("solve", path, "--objective", "cost")
    assert (cheapest["site_names"], cheapest["cost"]) == ({"s": "Side"}, 3 + 29)
    assert answer("evaluate", path)["sites"] == ["t"]


def test_islands_need_a_site_each(folder):
    path = folder(edges="u,v,length\na,b,1\n")
    message = refusal("solve", path, "-p", 1, code=3)
    assert "'007'" in message
    assert "2" in message.partition("Error:")[2]
    assert command("solve", path, "-p", 2).code == 0


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({}, "either edges.csv or distances.csv"),
        ({"edges": LOOP, "distances": MATRIX}, "either edges.csv or distances.csv"),
        ({"edges": LOOP, "demand": DEMAND + "a,1,West\n"}, "line 5 (a): the id 'a' is on line 2"),
        ({"edges": LOOP, "demand": "id,weight\na,-1\n"}, "line 2 (a): weight is '-1'"),
        ({"edges": LOOP, "demand": "id,weight\n"}, "demand.csv"),
        ({"edges": "u,v,length\na,b,far\n"}, "line 2: length is 'far'"),
        ({"edges": "u,v,length\nA,B,1\n"}, "None of the ids"),
        ({"distances": "id,s\na,1\nb,2\n"}, "no row for the demand point '007'"),
        ({"distances": MATRIX + "c,1,1\n"}, "demand.csv has no row for the demand point 'c'"),
        ({"distances": MATRIX.replace("t", "s")}, "'s' is there twice"),
        ({"distances": MATRIX.replace("8", "")}, "t is empty"),
    ],
)
def test_a_fault_is_named(folder, tables, words):
    assert words in refusal("solve", folder(**tables), "-p", 1)


def test_ids_match_however_their_accents_are_stored(folder):
    path = folder(demand="id,weight\n\u017d,1\nb,1\n", edges="u,v,length\nZ\u030c,b,4\n")
    assert answer("evaluate", path, "--sites", "b")["max_distance"] == 4


def test_headers_with_units_are_read_and_the_others_named(folder, caplog):
    study = read_folder(
        folder(
            demand="id,Population (thousands),weight_share_old,income\na,1,10,7\nb,5,50,7\n",
            edges="u,v,Length (km)\na,b,2\n",
            candidates="id,Capacity (pupils)\na,n/a\nb,450\n",
        )
    )
    assert study.problem.weights.tolist() == [1000, 5000]
    assert study.groups["share_old"].tolist() == [100, 2500]
    assert study.problem.capacities.tolist() == [float("inf"), 450]
    assert "not used: 'income'" in caplog.text
    assert "'n/a', which is no number, and is read as unlimited" in caplog.text
