from itertools import pairwise

import networkx as nx
import numpy as np
import osmnx
import pytest

from evenreach.pipeline.roads.graphs import to_networkx
from evenreach.solver import InputError
from tests.pipeline.osm.maps import build_map, distance, new_map, with_houses
from tests.pipeline.town import CRS, ORIGIN, Map, build, build_town


def random_streets(drawn):
    """A ring of two-way streets around a grid with bends, gaps and one-way streets."""
    random = np.random.default_rng(1)
    lines = range(550, 3000, 400)
    for across in lines:
        for a, b in pairwise(lines):
            for flip in (1, -1):
                bend = (a + 200, across + int(random.integers(-90, 90)))
                inner = across not in (lines[0], lines[-1])
                oneway = random.choice(["no", "no", "yes", "-1", "gap"]) if inner else "no"
                if oneway != "gap":
                    points = (point[::flip] for point in ((a, across), bend, (b, across)))
                    drawn.road(*points, oneway=oneway, maxspeed=random.choice([30, 50]))
    return drawn


def compare(instance, graph, weight):
    """The candidates and the demand points stand on the graph's nodes."""
    nodes = [int(site) for site in instance.problem().site_ids]
    rows = instance.problem().distances.rows(range(len(instance.demand)))
    at = instance.candidates.sindex.nearest(instance.demand.geometry)[1]
    for row, k in zip(rows, at, strict=True):
        expected = nx.single_source_dijkstra_path_length(graph, nodes[k], weight=weight)
        assert row == pytest.approx([expected[node] for node in nodes], abs=0.1)


@pytest.mark.parametrize("origin", ["extract", "object", "projected", "graphml"])
@pytest.mark.parametrize("weight", ["length", "travel_time"])
def test_distances_agree_with_networkx_on_an_osmnx_graph(tmp_path, origin, weight):
    graph = osmnx.graph_from_xml(
        random_streets(Map()).write(tmp_path / "roads.osm"), simplify=False
    )
    graph = osmnx.add_edge_travel_times(osmnx.add_edge_speeds(graph))
    graph = osmnx.truncate.largest_component(osmnx.simplify_graph(graph), strongly=True)
    crossings = osmnx.graph_to_gdfs(graph, edges=False).to_crs(CRS).get_coordinates() - list(ORIGIN)
    crossings = crossings[(crossings.round() % 400 == 150).all(axis=1)]
    rows = [f"{n},{graph.nodes[n]['x']},{graph.nodes[n]['y']}" for n in crossings.index]
    (tmp_path / "sites.csv").write_text("\n".join(["id,lon,lat", *rows]))
    travel = {"measure": "time" if weight == "travel_time" else "distance"}
    drawn = with_houses(new_map(), *crossings.to_numpy())
    given = {"object": graph, "projected": osmnx.project_graph(graph)}.get(origin)
    if origin == "graphml":
        osmnx.save_graphml(graph, tmp_path / "roads.graphml")
        travel["graph"] = "roads.graphml"
    if origin == "extract":
        random_streets(drawn)
        travel["traffic"] = "none"
        travel["speeds"] = {"residential": 50}  # at the limit, as osmnx has it
    instance = build_map(
        tmp_path, drawn, graph=given, travel=travel, sites={"candidates": "sites.csv"}
    )
    assert len(instance.demand) > 30
    compare(instance, graph, weight)


def test_real_roads_agree_with_networkx(tmp_path, shared_data):
    source = shared_data / "osm" / "bratislava-mlynska-dolina.osm"
    graph = osmnx.graph_from_xml(source, simplify=False, retain_all=True)
    graph = graph.edge_subgraph(
        (u, v, k)
        for u, v, k, data in graph.edges(keys=True, data=True)
        if data.get("highway") in ("residential", "service", "tertiary", "secondary", "primary")
        and "access" not in data
    )
    graph = osmnx.truncate.largest_component(graph.copy(), strongly=True)
    nodes = [
        n for n in sorted(graph) if not any("tunnel" in e for *_, e in graph.edges(n, data=True))
    ][::5]
    rows = [f"{n},{graph.nodes[n]['x']},{graph.nodes[n]['y']}" for n in nodes]
    (tmp_path / "sites.csv").write_text("\n".join(["id,lon,lat", *rows]))
    settings = {"osm": {"source": str(source)}, "sites": {"candidates": "sites.csv"}}
    instance = build(tmp_path, {"name": "b", "population": {"total": 99}, **settings}, graph=graph)
    ours = to_networkx(instance)
    for start, node in zip(nodes, instance.candidates["node"], strict=True):
        expected = nx.single_source_dijkstra_path_length(graph, start, weight="length")
        found = nx.single_source_dijkstra_path_length(ours, node, weight="length")
        assert [found[n] for n in instance.candidates["node"]] == pytest.approx(
            [expected[n] for n in nodes], abs=0.01
        )


def test_an_exported_network_has_the_same_distances_and_can_come_back(tmp_path):
    instance = build_town(tmp_path, '[travel]\nmeasure = "time"')
    osmnx.save_graphml(to_networkx(instance), tmp_path / "out.graphml")
    graph = osmnx.load_graphml(tmp_path / "out.graphml")
    rows = instance.problem().distances.rows([0, 7])
    found = nx.single_source_dijkstra_path_length(graph, 7, weight="travel_time")
    assert rows[1] == pytest.approx([found[node] for node in instance.candidates["node"]])
    again = build_town(tmp_path, '[travel]\nmeasure = "time"\ngraph = "out.graphml"')
    assert again.problem().distances.rows([0, 7]) == pytest.approx(rows, abs=0.05)


def line_graph(**edge):
    graph = nx.Graph(crs=CRS)
    for name, x in (("a", 550), ("b", 1550)):
        graph.add_node(name, x=ORIGIN[0] + x, y=ORIGIN[1] + 550)
    graph.add_edge("a", "b", **edge)
    return graph


def test_a_plain_graph_needs_no_extract(tmp_path):
    instance = build_map(tmp_path, None, graph=line_graph(length=3000), osm={}, area={}, demand={})
    assert distance(instance, (1050, 550), (750, 550)) == pytest.approx(900, rel=1e-3)
    with pytest.raises(InputError, match=r"area\.relation needs OpenStreetMap data"):
        build_map(tmp_path, None, graph=line_graph(), osm={})


def test_wrong_graphs(tmp_path):
    no_crs, no_position = line_graph(), line_graph()
    del no_crs.graph["crs"], no_position.nodes["a"]["x"]
    cases = {
        "their CRS": no_crs,
        "Node 'a'": no_position,
        "length -1": line_graph(length=-1),
        "is no line": line_graph(geometry="curvy"),
        "at least one edge": nx.Graph(),
    }
    for message, graph in cases.items():
        with pytest.raises(InputError, match=message):
            build_map(tmp_path, new_map(), graph=graph)
    with pytest.raises(InputError, match="as GraphML"):
        build_map(tmp_path, new_map(), travel={"graph": "grid.tif"})
