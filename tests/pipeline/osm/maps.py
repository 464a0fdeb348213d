"""Build a hand-drawn map, and measure between the demand points at given positions."""

import numpy as np

from tests.pipeline.town import ORIGIN, Map, build, write_grid


def new_map(*boxes):
    drawn = Map()
    drawn.boundary("Area", 4, *(boxes or [(0, 0, 5000, 5000)]))
    return drawn


def build_map(folder, drawn, *, graph=None, **tables):
    """Only buildings make demand points, unless the tables say otherwise."""
    if drawn is not None:
        drawn.write(folder / "map.osm")
    write_grid(folder / "grid.tif", np.full((5, 5), 400))
    settings = {
        "name": "map",
        "osm": {"source": "map.osm"},
        "area": {"relation": 1},
        "population": {"source": "grid.tif"},
        "demand": {"layers": ["buildings"]},
    }
    return build(folder, settings | tables, graph=graph)


def positions(layer):
    return [(round(x), round(y)) for x, y in layer.get_coordinates().to_numpy() - ORIGIN]


def distance(instance, start, end, **options):
    row = instance.problem(**options).distances.rows([positions(instance.demand).index(start)])[0]
    return row[positions(instance.candidates).index(end)]


def with_houses(drawn, *places):
    for place in places:
        drawn.house(*place)
    return drawn
