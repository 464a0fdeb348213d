import codecs
import logging

import numpy as np
import pytest

from evenreach.solver import InputError, Options, read_benchmark, solve
from evenreach.solver.formats import FORMATS, graphs

COSTS = [[1.5, 2], [3, 4], [5, 6]]  # three customers by two sites
HOLMBERG = "2 3\n10 70\n20 80\n4 5 6\n1.5 3 5\n2 4 6\n"
SAMPLES = {
    "orlib-pmed": "3 3 2\n1 2 4\n2 3 0\n2 1 9\n",
    "orlib-pmedcap": "2\n1 0\n1 1 5\n1 0 0 1\n2 0\n2 1 9\n7 0 0 3\n8 1.5 2.5 4\n",
    "orlib-cap": "2 3\n10 70.\n20 80.\n4\n1.5 2\n5\n3 4\n6\n5 6\n",
    "lorena": "2 1\n0 0 9 3\n1.5 2.5 9 4\n",
    "spain": "2\t1\t\t\n-4.6\t40.2\t9\t3.5\n-5\t40\t9\t4\n",
    "tsplib": "NAME: t\nDIMENSION : 2\nEDGE_WEIGHT_TYPE : EUC_2D\nNODE_COORD_SECTION\n"
    "7 0 0\n8 1.5e+00 2.5\nEOF\n",
    "holmberg": HOLMBERG,
    "diaz": "3 2\n1.5 2\n3 4\n5 6\n4 5 6\n70 80\n10 20\n",
    "bocblp": HOLMBERG + "9 8 7\n6 5 4\n",
    "uniza": "3\n1 24 Liptovská Teplička \n2\n3 5 Čadca\n",
}


@pytest.fixture
def read(tmp_path):
    (tmp_path / "spain.grd").write_text("0\n36\n35\n0\n")
    (tmp_path / "x_edges.txt").write_text("3\n1 2 3\n3 2 4\n2 3 6\n")
    (tmp_path / "x_p.txt").write_text("1\n")
    (tmp_path / "x_current.txt").write_text("2\n0\n2\n")

    def read(format, content=None, **arguments):
        content = SAMPLES[format] if content is None else content
        path = tmp_path / "x_nodes.txt"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_benchmark(path, format, **arguments)

    return read


def test_of_repeated_pmed_edges_the_last_wins_and_a_zero_length_is_an_edge(read, monkeypatch):
    expected = [[0, 9, 9], [9, 0, 0], [9, 0, 0]]
    problem = read("orlib-pmed")
    assert (problem.p, problem.site_ids) == (2, ("1", "2", "3"))
    assert problem.distances.matrix().tolist() == expected
    monkeypatch.setattr(graphs, "MATRIX_NODES", 0)
    assert read("orlib-pmed").distances.matrix().tolist() == expected


def test_one_of_several_pmedcap_problems_is_chosen(read, caplog):
    assert read("orlib-pmedcap", number=2).site_ids == ("7", "8")
    assert not caplog.records
    assert read("orlib-pmedcap").site_ids == ("1",)
    assert "holds 2 problems" in caplog.text


def test_p_median_files_weigh_by_demand_and_bring_capacities_only_on_request(read):
    problem = read("lorena")
    assert (problem.weights.tolist(), problem.capacities) == ([3, 4], None)
    problem = read("lorena", capacitated=True, unit_weights=True)
    assert problem.weights.tolist() == [1, 1]
    assert (problem.demands.tolist(), problem.capacities.tolist()) == ([3, 4], [9, 9])


@pytest.mark.parametrize(
    ("rounding", "distance"), [(None, 2), ("nearest", 3), ("ceil", 3), ("none", 8.5**0.5)]
)
@pytest.mark.parametrize("format", ["lorena", "tsplib"])
def test_planar_distances_are_floored_unless_told_otherwise(read, format, rounding, distance):
    assert read(format, rounding=rounding).distances.matrix()[0, 1] == pytest.approx(distance)


def test_spain_takes_its_distances_from_the_grid_file(read, tmp_path):
    problem = read("spain")
    assert (problem.distances.matrix().tolist(), problem.weights[0]) == ([[0, 36], [35, 0]], 3.5)
    (tmp_path / "spain.grd").unlink()
    with pytest.raises(InputError, match=r"spain\.grd; put that file beside it"):
        read("spain")


def test_uniza_junctions_only_carry_roads(read):
    problem = read("uniza")
    assert (problem.site_ids, problem.p, problem.existing) == (("1", "3"), 1, (1,))
    assert problem.distances.matrix().tolist() == [[0, 7], [7, 0]]


@pytest.mark.parametrize("format", ["orlib-cap", "holmberg", "diaz"])
def test_the_cost_formats_agree_whichever_way_their_matrix_lies(read, format):
    problem = read(format)
    assert problem.distances.matrix().tolist() == COSTS
    assert (problem.capacities.tolist(), problem.opening_costs.tolist()) == ([10, 20], [70, 80])
    assert (problem.demands.tolist(), problem.p) == ([4, 5, 6], None)


def test_bocblp_floors_its_costs_and_has_times(read):
    problem = read("bocblp")
    assert problem.service_costs.tolist() == np.floor(COSTS).tolist()
    assert problem.distances.matrix().tolist() == [[9, 6], [8, 5], [7, 4]]
    assert read("bocblp", rounding="none").service_costs.tolist() == COSTS


def test_the_word_capacity_stands_for_one_that_the_user_gives(read):
    text = SAMPLES["orlib-cap"].replace("10 70", "capacity 70").replace("20 80", "capacity 80")
    assert read("orlib-cap", text).capacities is None
    assert read("orlib-cap", text, capacity=8).capacities.tolist() == [8, 8]


def test_holmberg_skips_a_few_surplus_values_with_a_warning(read, caplog):
    assert read("holmberg", HOLMBERG + "1 2").distances.matrix().tolist() == COSTS
    assert caplog.records[0].levelno == logging.WARNING


@pytest.mark.parametrize("format", FORMATS)
def test_line_ends_padding_and_encodings_change_nothing(read, format):
    text, plain = SAMPLES[format], read(format)
    for content in (
        text.replace("\n", "\r\n") + "\x1a",
        text.replace("\n", "\r") + "\0\0",
        codecs.BOM_UTF8 + text.encode(),
        text.encode("utf-16"),
        text.encode("cp1250"),
    ):
        problem = read(format, content)
        assert problem.distances.matrix().tolist() == plain.distances.matrix().tolist()
        assert problem.weights.tolist() == plain.weights.tolist()


@pytest.mark.parametrize("format", FORMATS)
def test_a_damaged_file_is_named_and_refused(read, format):
    text = SAMPLES[format]
    alike = [{"lorena", "spain"}, {"orlib-cap", "holmberg"}]  # as many values, in another order
    others = [other for name, other in SAMPLES.items() if {name, format} not in alike]
    damaged = ["", "<html>", b"\xff\xfe\xfd", text[: len(text) // 2], "99999999999 9999999999 9"]
    for content in damaged + [other for other in others if other != text]:
        with pytest.raises(InputError, match=r"x_(nodes|edges)\.txt"):
            read(format, content)


@pytest.mark.parametrize(
    ("format", "content", "arguments", "message"),
    [
        ("lorena", "1 1\n0 0 9 3,5", {}, "'3,5'"),
        ("lorena", "1 1\n0 0 9 nan", {}, "'nan'"),
        ("lorena", "1 1\n0 0 9 -3", {}, r"x_nodes\.txt: weights"),
        ("lorena", None, {"number": 2}, "holds one problem"),
        ("lorena", None, {"rounding": "up"}, "use floor"),
        ("lorena", None, {"capacity": 0}, "above 0"),
        ("orlib-pmedcap", None, {"number": 3}, "from 1 to 2"),
        ("orlib-pmed", "2 1 1\n1 5 3", {}, "edge '1 5 3'"),
        ("orlib-pmed", None, {"capacitated": True}, "no capacities"),
        ("tsplib", SAMPLES["tsplib"].replace("EUC_2D", "GEO"), {}, "GEO"),
        ("csv", "", {}, "use one of orlib-pmed"),
    ],
)
def test_refusals(read, format, content, arguments, message):
    with pytest.raises(InputError, match=message):
        read(format, content, **arguments)


def test_a_missing_file(tmp_path):
    with pytest.raises(InputError, match="Cannot read"):
        read_benchmark(tmp_path / "absent", "lorena")


@pytest.mark.parametrize(
    ("file", "format", "objective", "figure", "value"),
    [
        ("orlib_pmed/pmed1.txt", "orlib-pmed", "median", "total_distance", 5819),
        ("lorena/SJC1.dat", "lorena", "center", "max_distance", 316),
    ],
)
def test_published_values(shared_data, file, format, objective, figure, value):
    problem = read_benchmark(shared_data / "benchmarks" / file, format)
    assert getattr(solve(problem, Options(objective=objective)), figure) == value
