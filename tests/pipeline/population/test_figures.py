"""Labels that change what a number means, figures in doubt, and cells on the border."""

from dataclasses import replace

import numpy as np
import pytest
import rasterio
import shapely

from evenreach.pipeline.config.population import PopulationSection
from evenreach.pipeline.population import Homes, weigh
from evenreach.solver import InputError
from tests.pipeline.population.samples import (
    PEOPLE,
    SOUTH,
    TOTAL,
    TRANSFORM,
    WEST,
    cells,
    weights,
    write_raster,
)


def table(folder, **columns):
    rows = cells()[["x", "y"]] + 500
    rows.assign(**{name: np.ravel(values) for name, values in columns.items()}).to_csv(
        folder / "grid.csv", index=False
    )
    return folder / "grid.csv"


def doubts(found):
    return {finding.topic: finding.text for finding in found.findings if finding.doubtful}


@pytest.mark.parametrize(
    ("header", "factor"),
    [
        ("Population (2021)", 1),
        ("pop_1000", 1),
        ("Einwohner (in Tsd.)", 1e-3),
        ("Population ('000)", 1e-3),
        ("hab/km²", 1),
        ("pop_ha", 1e-2),
        ("Population (mid-year)", 1),
        ("Población (miles)", 1e-3),
        ("Density (per ha)", 1e-2),
        ("people per sq mi", 2.589988),
    ],
)
def test_a_header_gives_the_unit(tmp_path, header, factor):
    found = weights(table(tmp_path, **{header: PEOPLE * factor}), crs_key="EPSG:3035")
    assert (found.total, doubts(found)) == (pytest.approx(TOTAL), {})


def test_a_raster_gives_its_own_unit(tmp_path):
    path = write_raster(tmp_path / "grid.tif", PEOPLE / 100)
    with rasterio.open(path, "r+") as raster:
        raster.units = ["persons ha-1"]
    assert weights(path).total == pytest.approx(TOTAL)
    overruled = weights(path, unit="people")
    assert overruled.total == pytest.approx(TOTAL / 100)
    assert "persons ha-1" in doubts(overruled)["population-figures"]


@pytest.mark.parametrize(
    ("header", "value"), [("share_young", 20), ("Anteil Kinder", 0.2), ("young (%)", "20 %")]
)
def test_a_group_named_as_a_share_is_one(tmp_path, header, value):
    path = table(tmp_path, population=PEOPLE, **{header: [value] * PEOPLE.size})
    found = weights(path, crs_key="EPSG:3035", groups={"young": header})
    assert (found.groups["young"].sum(), doubts(found)) == (pytest.approx(TOTAL / 5, abs=1), {})


def test_a_band_named_as_a_share_is_one(tmp_path):
    path = write_raster(tmp_path / "grid.tif", np.stack([PEOPLE, PEOPLE * 0 + 25]))
    with rasterio.open(path, "r+") as raster:
        raster.descriptions = ["people", "percent old"]
    assert weights(path, band=1, groups={"old": 2}).groups["old"].sum() == round(TOTAL / 4)


def test_unlikely_figures_are_findings_and_impossible_ones_refused(tmp_path):
    def read(people=PEOPLE, **group):
        path = table(tmp_path, population=people, **group)
        return doubts(weights(path, crs_key="EPSG:3035", groups=list(group)))

    assert "outnumbers" in read(young=PEOPLE * 2)["group-figures"]
    assert "looks like a share" in read(young=40 - PEOPLE / 100)["group-figures"]
    for mark, words in [(9999, "unknown"), ("n/a", "no number of people for line 10")]:
        people = [mark if k == 8 else value for k, value in enumerate(PEOPLE.ravel())]
        assert words in read(people)["population-figures"]
    assert "more than any city" in read(PEOPLE * 1000)["population-figures"]
    with pytest.raises(InputError, match="a share, but it reaches"):
        read(share_young=PEOPLE)


@pytest.mark.parametrize(
    ("inside", "outside", "expected"),
    [(10, 30, 100), (0, 40, 0), (40, 0, 400), (10, 0, 140), (0, 0, 0), (0.1, 0, 0)],
)
def test_a_border_cells_people_go_where_its_homes_are(tmp_path, inside, outside, expected):
    """Two cells have 400 people, at 10 to a home in the whole one. 35% of the other is inside."""
    path = write_raster(tmp_path / "grid.tif", np.full((1, 2), 400.0), TRANSFORM)
    corner = np.array([WEST, SOUTH + 3000])
    xy = corner + np.array([(500, 500), (1150, 500), (1800, 500)])
    floor = np.array([40, inside, outside]) * 1000.0
    homes = Homes(xy[floor > 0], floor[floor > 0], xy[:1], np.ones(1, bool))
    area = shapely.box(*corner, *(corner + np.array([1350, 1000])))
    section = PopulationSection(source=str(path), spread="buildings")
    found = weigh(xy[:2], area, 3035, [path], section, homes=homes)
    assert found.people.tolist() == [400, expected]
    if not outside:
        coast = replace(homes, sea=area.buffer(2000).difference(area))
        assert weigh(xy[:2], area, 3035, [path], section, homes=coast).people[1] == max(
            expected, 140
        )
