"""The real streets and dwellings of Košice, one of the re-aggregation paper's regions."""

from pathlib import Path
from tempfile import TemporaryDirectory

import networkx as nx
import pandas as pd

from evenreach.pipeline import Instance, build_region

from .common import DATA


def build_kosice() -> Instance:
    folder = DATA / "kosice"
    graph = nx.DiGraph(crs="EPSG:4326")
    for node, x, y in pd.read_csv(folder / "intersections.csv", sep=";").itertuples(index=False):
        graph.add_node(node, x=x, y=y)
    graph.add_edges_from(pd.read_csv(folder / "roads.csv", sep=";").itertuples(index=False))
    with TemporaryDirectory() as scratch:
        config = Path(scratch, "kosice.toml")
        config.write_text('name = "kosice"\n[population]\ncolumn = "dwellings"\ntotal = 229040\n')
        dwellings = folder / "dwellings.csv"
        return build_region(config, out=scratch, population=dwellings, graph=graph).instance
