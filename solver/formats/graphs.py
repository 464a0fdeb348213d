"""Formats that list the edges of an undirected graph."""

import re
from pathlib import Path

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from ..distances import Distances, MatrixDistances
from ..distances.network import NetworkDistances
from ..model import Problem
from ..util import Floats
from .tokens import FileError, Reading, Tokens, as_ids, numbered, read_text

MATRIX_NODES = 3000  # up to here, all shortest paths are computed at once

Edges = dict[tuple[int, int], float]


def read_pmed(reading: Reading) -> Problem:
    """`n edges p`, then rows `i j length`. Of repeated edges the last counts."""
    tokens = Tokens(reading.path)
    n, count = tokens.count("the number of nodes"), tokens.count("the number of edges", least=0)
    p = tokens.count("p")
    if n > 2 * count + p:
        raise FileError(f"{reading.path} announces {n:,} nodes for {count:,} edges. Check it.")
    ids = numbered(n)
    edges = dict(_edges(tokens, count, ids))
    distances = _shortest_paths(edges, n, list(range(n)))
    return Problem(distances, np.ones(n), p, site_ids=ids, point_ids=ids)


def read_uniza(reading: Reading) -> Problem:
    """NAME_nodes.txt and NAME_edges.txt; where present also NAME_p.txt and NAME_current.txt.

    The municipalities are the customers and the candidates; the junctions only carry roads.
    """
    stem = re.sub(r"_(nodes|edges|current|p)\.txt$", "", reading.path.name)
    nodes, roads, count, current = (
        reading.path.parent / f"{stem}_{part}.txt" for part in ("nodes", "edges", "p", "current")
    )
    if not (nodes.exists() and roads.exists()):
        raise FileError(
            f"The uniza format needs {nodes} and {roads}. Give the path of a NAME_nodes.txt "
            "that has its NAME_edges.txt beside it."
        )
    ids, towns, weights = _uniza_nodes(nodes)
    tokens = Tokens(roads)
    listed = _edges(tokens, tokens.count("the number of edges", least=0), ids)
    shortest_last = sorted(listed, key=lambda edge: -edge[1])
    names = [ids[town] for town in towns]
    return Problem(
        _shortest_paths(dict(shortest_last), len(ids), towns),
        weights,
        Tokens(count).count("p") if count.exists() else None,
        site_ids=names,
        point_ids=names,
        existing=_stations(current, len(towns)) if current.exists() else (),
    )


def _uniza_nodes(path: Path) -> tuple[list[str], list[int], Floats]:
    """A count, then a line per node: `id weight name`, or a junction's bare `id`."""
    lines = [words for line in read_text(path).splitlines() if (words := line.split())]
    count, rows = Tokens(path, lines[0] if lines else []).count("the number of nodes"), lines[1:]
    if count != len(rows):
        raise FileError(f"{path} announces {count:,} nodes and lists {len(rows):,}. Check it.")
    towns = [k for k, row in enumerate(rows) if len(row) > 1]
    ids = as_ids(Tokens(path, [row[0] for row in rows]).numbers(count, "the ids"))
    if len(set(ids)) < count:
        twice = next(name for k, name in enumerate(ids) if name in ids[:k])
        raise FileError(f"{path} lists node {twice} twice; make each id unique.")
    return ids, towns, Tokens(path, [rows[k][1] for k in towns]).numbers(len(towns), "the weights")


def _stations(path: Path, towns: int) -> list[int]:
    tokens = Tokens(path)
    tokens.count("the number of municipalities")
    stations = tokens.numbers(towns, "the stations per municipality")
    tokens.finish()
    return [int(town) for town in np.flatnonzero(stations)]


def _edges(tokens: Tokens, count: int, ids: list[str]) -> list[tuple[tuple[int, int], float]]:
    """The rest of a file, as ((lower node, higher node), length)."""
    rows = tokens.table(count, 3, "the edges (from to length)")
    tokens.finish()
    index = {float(name): k for k, name in enumerate(ids)}
    edges = []
    for tail, head, length in rows.tolist():
        if tail not in index or head not in index or length < 0:
            raise FileError(
                f"{tokens.path} has the edge '{tail:g} {head:g} {length:g}'; an edge joins two "
                f"of the {len(ids):,} nodes and has a length from 0 up."
            )
        u, v = index[tail], index[head]
        edges.append(((min(u, v), max(u, v)), length))
    return edges


def _shortest_paths(edges: Edges, nodes: int, points: list[int]) -> Distances:
    tails, heads = np.array(list(edges), dtype=np.int32).reshape(-1, 2).T
    lengths = np.array(list(edges.values()), dtype=np.float64)
    if nodes > MATRIX_NODES:
        both = np.r_[tails, heads], np.r_[heads, tails], np.r_[lengths, lengths]
        return NetworkDistances(*both, points)
    graph = sparse.csr_array((lengths, (tails, heads)), shape=(nodes, nodes))
    return MatrixDistances(dijkstra(graph, directed=False, indices=points)[:, points])
