"""The test town under awkward names, with plans of several kinds."""

from dataclasses import replace

import geopandas as gpd
import numpy as np
import pytest
import shapely

from evenreach.pipeline.instance import Finding
from evenreach.pipeline.output import Annex
from evenreach.solver import Options, evaluate, solve
from evenreach.solver.model.measures import percentile_distance
from evenreach.solver.model.plan import Flows, Outcome, make_plan
from tests.pipeline.output.names import FORMULA, SCRIPT
from tests.pipeline.town import build_town, town_map


@pytest.fixture(scope="session")
def town(tmp_path_factory):
    extra = '[sites]\nexisting_tag = "amenity=hospital"'
    return build_town(tmp_path_factory.mktemp("town"), extra, town=town_map(SCRIPT, FORMULA))


@pytest.fixture(scope="session")
def timed_town(tmp_path_factory):
    """In seconds, and labelled an estimate."""
    instance = build_town(tmp_path_factory.mktemp("timed"), '[travel]\nmeasure = "time"')
    return replace(instance, population_is_estimate=True)


@pytest.fixture(scope="session")
def fair(town):
    return solve(town.problem(3), Options())


@pytest.fixture(scope="session")
def today(town):
    return evaluate(town.problem(), town.candidates["id"][town.candidates["existing"]])


@pytest.fixture(scope="session")
def split(town, today):
    """A capacitated plan: a quarter of every point goes to one site, and the rest to the other."""
    problem = town.problem(2)
    points = problem.customers
    shares = np.repeat([0.25, 0.75], len(points))
    flows = Flows(np.tile(points, 2), np.repeat(today.indices, len(points)), shares)
    outcome = Outcome(today.indices, False, None, flows=flows)
    return make_plan(problem, outcome, objective="median", method="exact", seconds=0)


@pytest.fixture(scope="session")
def mapped_town(town):
    """With water, places, a doubt about its data, and a group that lives only in the west."""
    west, south, east, north = town.boundary.bounds
    lake = shapely.box(west + 50, north - 250, west + 300, north - 50)
    river = shapely.LineString([lake.centroid, (east, south)])
    spots = shapely.points([(west + 300, south + 150), (east - 300, south + 150)])

    def frame(kinds, names, shapes):
        return gpd.GeoDataFrame(
            {"kind": kinds, "name": names}, geometry=shapes, crs=town.demand.crs
        )

    doubt = Finding("coarse-grid", "The grid is coarse.", 1, "km", True, "a.b", "Set a.b.")
    return replace(
        town,
        water=frame(["lake", "river"], ["Mere", ""], [lake, river]),
        places=frame(["town", "village"], [SCRIPT, "Eastwick"], spots),
        groups={FORMULA: town.people() * (town.demand["zone"] == SCRIPT).to_numpy()},
        findings=(doubt,),
        notes=(f"{doubt.text} {doubt.mend}",),
    )


@pytest.fixture(scope="session")
def lenient(town, fair):
    """The fair sites, as a plan for 90%."""
    limit = percentile_distance(fair.distances, town.problem().weights, 90)
    exempt = int(town.people()[fair.distances > limit].sum())
    details = {"percentile": 90, "percentile_distance": limit, "exempt_population": exempt}
    return replace(fair, details=details)


@pytest.fixture(scope="session")
def annex(town, fair):
    first = evaluate(town.problem(), fair.sites[1:])
    return Annex(
        room={fair.sites[0]: np.union1d([0, 1, 2], fair.indices[:1])},
        alternatives=[evaluate(town.problem(), town.candidates["id"][[0, 9, 20]])],
        shared=fair.sites[:1],
        steps=[(first, None), (fair, fair)],
    )
