"""Slopes on the roads."""

import numpy as np
import pytest
from scipy.optimize import brentq

from evenreach.pipeline.terrain import paces
from tests.pipeline.terrain.land import ramp, trip, write_raster
from tests.pipeline.town import Map, build_town

WEST, EAST = (50, 550), (1950, 550)


def built(folder, mode, heights, *stretches):
    """A straight road; each stretch is its points' eastings and its tags."""
    town = Map()
    town.boundary("Town", 6, (0, 0, 2000, 1000))
    for eastings, tags in stretches or [((50, 1950), {})]:
        town.road(*((x, 550) for x in eastings), **tags)
    write_raster(folder / "dem.tif", heights, pixel=50, corner=(-500, -500))
    extra = f'[travel]\nmode = "{mode}"\n[terrain]\nelevation = "dem.tif"'
    return build_town(folder, extra, town=town)


def tobler(slope):
    return 5 / 3.6 * np.exp(-3.5 * abs(slope + 0.05) + 0.175)


def bicycle(flat, slope):
    def power(speed, slope):
        return 0.5 * 1.2 * 0.445 * speed**3 + 95 * 9.8 * (0.012 + slope) * speed

    return min(brentq(lambda v: power(v, slope) - power(flat, 0), 1e-6, 200), 2 * flat)


@pytest.mark.parametrize("flat", [1, 4, 12])
def test_a_cyclist_keeps_the_power_of_the_flat(flat):
    slopes = np.linspace(-1, 1, 201)
    found = 1 / paces.cycling(np.full(len(slopes), 1 / flat), slopes)
    assert found == pytest.approx([bicycle(flat, slope) for slope in slopes], rel=1e-6)


@pytest.mark.parametrize(
    ("mode", "speed"), [("walk", tobler), ("cycle", lambda s: bicycle(15 / 3.6, s))]
)
def test_up_and_down_a_ramp(tmp_path, mode, speed):
    town = built(tmp_path, mode, ramp(0.08))
    assert trip(town, WEST, EAST) == pytest.approx(1900 / speed(0.08), rel=0.005)
    assert trip(town, EAST, WEST) == pytest.approx(1900 / speed(-0.08), rel=0.005)
    assert (town.travel.slopes, town.travel.off_road) == (True, False)


def test_a_hill_between_two_nodes_counts_where_it_is(tmp_path):
    town = built(tmp_path, "walk", np.minimum(ramp(0.2), ramp(0.2)[:, ::-1]))
    assert trip(town, WEST, (950, 550)) == pytest.approx(900 / tobler(0.2), rel=0.01)
    assert trip(town, WEST, EAST) == pytest.approx(950 / tobler(0.2) + 950 / tobler(-0.2), rel=0.03)


@pytest.mark.parametrize(("tag", "relief"), [("bridge", -150), ("tunnel", 150)])
def test_bridges_and_tunnels_of_several_ways_do_not_follow_the_ground(tmp_path, tag, relief):
    heights = ramp(0)
    heights[:, 26:34] += relief
    spans = [((650, 900, 1000), {tag: "yes", "name": "A"}), ((1000, 1350), {tag: "yes"})]
    town = built(tmp_path, "walk", heights, ((50, 650), {}), *spans, ((1350, 1950), {}))
    assert trip(town, WEST, EAST) == pytest.approx(1900 / tobler(0), rel=0.005)


def test_drivers_feel_no_slope_and_are_told(tmp_path):
    town = built(tmp_path, "drive", ramp(0.1))
    assert (town.unit, town.travel.slopes) == ("m", False)
    assert any("terrain.elevation has no effect" in note for note in town.notes)
