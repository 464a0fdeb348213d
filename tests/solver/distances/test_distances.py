import networkx as nx
import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from evenreach.solver import InputError, MatrixDistances, NetworkDistances, PlanarDistances
from evenreach.solver.distances import contraction
from evenreach.solver.model.classes import UNREACHABLE, Classes


def random_network(seed):
    """Sparse or dense, with parallel arcs, loops, zero lengths and unreachable nodes."""
    rng = np.random.default_rng(seed)
    nodes = int(rng.integers(2, 90))
    tails, heads = rng.integers(0, nodes, (2, nodes * rng.choice([1, 2, 3, 12])))
    lengths = rng.integers(0, 6, len(tails)) * rng.choice([1, 0.1])
    return nodes, tails, heads, lengths


@pytest.mark.parametrize("seed", range(40))
def test_sweeps_agree_with_networkx(seed):
    nodes, tails, heads, lengths = random_network(seed)
    graph = nx.MultiDiGraph()
    graph.add_nodes_from(range(nodes))
    graph.add_weighted_edges_from(zip(tails, heads, lengths, strict=True))
    expected = np.full((nodes, nodes), np.inf)
    for source, reached in nx.all_pairs_dijkstra_path_length(graph):
        expected[source, list(reached)] = list(reached.values())
    found = NetworkDistances(tails, heads, lengths, np.arange(nodes)).matrix()
    np.testing.assert_allclose(found, expected, atol=1e-9)


@pytest.mark.parametrize("seed", range(40))
def test_rows_columns_and_nearest_agree_to_the_last_bit(seed):
    nodes, *arcs = random_network(seed)
    rng = np.random.default_rng(seed)
    network = NetworkDistances(*arcs, rng.integers(0, nodes, 30), rng.integers(0, nodes, 20))
    matrix, sites = MatrixDistances(network.matrix()), [17, 3, 8, 11]
    np.testing.assert_array_equal(network.columns(sites), matrix.columns(sites))
    np.testing.assert_array_equal(network.nearest(sites), matrix.nearest(sites))
    np.testing.assert_array_equal(
        network.subset([5, 2], sites).columns([1]), matrix.subset([5, 2], sites).columns([1])
    )


def test_the_shorter_of_two_ways_counts_and_zero_lengths_survive():
    network = NetworkDistances([0, 0, 1], [1, 1, 2], [7, 4, 0], [0, 1, 2])
    assert network.rows([0]).tolist() == [[0, 4, 4]]


@pytest.mark.parametrize(("rounding", "expected"), [("floor", 2), ("nearest", 3), ("ceil", 3)])
def test_planar_rounding(rounding, expected):
    assert PlanarDistances([(0, 0), (2, 2)], rounding=rounding).rows([0])[0, 1] == expected


def test_a_huge_matrix_is_refused_before_memory_is_taken():
    with pytest.raises(InputError, match="70,000 points"):
        PlanarDistances(np.zeros((70_000, 2))).matrix()


def test_a_class_includes_its_upper_edge_despite_rounding():
    assert Classes(0.1).of([0, 0.1 + 0.2, 0.31, np.inf]).tolist() == [0, 3, 4, UNREACHABLE]
    assert Classes(breaks=(5, 10)).of([0, 5, 6, 11]).tolist() == [0, 0, 1, 2]


@pytest.mark.parametrize("rounding", ["none", "floor", "ceil"])
def test_the_spatial_index_agrees_with_the_matrix_on_every_tie(rounding):
    rng = np.random.default_rng(0)
    planar = PlanarDistances(rng.integers(0, 24, (300, 2)) / 4, rounding=rounding)
    sites = rng.choice(300, 120, replace=False)
    ours, plain = planar.nearest(sites), MatrixDistances(planar.matrix()).nearest(sites)
    assert [part.tolist() for part in ours] == [part.tolist() for part in plain]


@pytest.mark.parametrize("long", [7, 900, 1e9, 1e30])
def test_a_long_arc_neither_lengthens_nor_blurs_a_short_path(long):
    network = NetworkDistances([0, 1, 2, 3], [1, 2, 3, 4], [0.3, 0.3, 0.4, long], [0], [3, 4])
    near, far = network.rows([0])[0]
    assert 1 - 1e-12 < near <= 1
    assert far == pytest.approx(1 + long)


def grid_arcs(seed, side=22):
    """Eight neighbours, with holes and one-way arcs; the lengths tie often, and some are 0."""
    rng = np.random.default_rng(seed)
    cells = np.argwhere(rng.random((side, side)) < 0.9)
    tails, heads = np.nonzero(np.abs(cells[:, None] - cells).max(axis=2) == 1)
    kept = rng.random(len(tails)) < 0.95
    return tails[kept], heads[kept], rng.integers(seed % 2, 2 + seed, kept.sum()), len(cells)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("core_stays", [False, True])
def test_sweeps_on_a_grid_agree_with_scipy(seed, core_stays, monkeypatch):
    if core_stays:
        monkeypatch.setattr(contraction, "MAX_SHORTCUTS", 100)
    tails, heads, lengths, nodes = grid_arcs(seed)
    expected = dijkstra(sparse.csr_array((lengths * 1.0, (tails, heads)), (nodes, nodes)))
    network, sites = NetworkDistances(tails, heads, lengths, np.arange(nodes)), [300, 7, 150]
    assert (network._graph.eliminated < nodes) == core_stays
    np.testing.assert_array_equal(network.matrix(), expected)
    np.testing.assert_array_equal(network.columns(sites[:2]), expected.T[sites[:2]])
    np.testing.assert_array_equal(network.nearest(sites), MatrixDistances(expected).nearest(sites))


@pytest.mark.parametrize("radius", [0, 3, 12, np.inf])
def test_sweeps_within_a_radius_stop_just_past_it(radius):
    *arcs, nodes = grid_arcs(3)
    network, some = NetworkDistances(*arcs, np.arange(nodes)), np.arange(0, nodes, 19)
    cut = MatrixDistances(np.where(network.matrix() <= radius, network.matrix(), np.inf))
    np.testing.assert_array_equal(network.within(radius).rows(some), cut.rows(some))
    np.testing.assert_array_equal(network.within(radius).nearest(some), cut.nearest(some))
