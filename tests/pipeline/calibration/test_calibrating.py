"""A log is made by a real build with known settings, and calibrated from a config without them."""

import tomllib

import numpy as np
import pandas as pd
import pytest

from evenreach.pipeline.calibration import calibrate_config, screening
from evenreach.pipeline.config.loading import load_config
from evenreach.solver import InputError
from tests.pipeline.osm.maps import new_map, positions
from tests.pipeline.town import build_town, lonlat, write_town

TRUTH = {"trip_seconds": 80, "main_factor": 2.0, "street_factor": 1.3}
TRUTH |= {"junction_seconds": 6.0, "signal_seconds": 30.0}


def city():
    """A grid in which no point is equally near to two streets."""
    random, drawn = np.random.default_rng(0), new_map((0, 0, 2000, 1000))
    xs, ys = range(3, 2000, 240), range(14, 1000, 240)
    kinds = ({}, {"highway": "primary"}, {"oneway": "yes"}, {})
    marks = ({"highway": "traffic_signals"}, {}, {})
    nodes = {(x, y): drawn.node(x, y, **marks[random.integers(3)]) for x in xs for y in ys}
    for k, x in enumerate(xs):
        drawn.road(*(nodes[x, y] for y in ys), **kinds[k % 4])
    for k, y in enumerate(ys):
        drawn.road(*(nodes[x, y] for x in xs), **kinds[k % 4])
    return drawn


def times(folder, lines):
    town = build_town(folder, f"[travel]\n{lines}", town=city())
    return town.problem().distances.rows(range(len(town.demand))), positions(town.demand)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("city")


@pytest.fixture(scope="module")
def trips(folder):
    lines = "".join(f"{key} = {value}\n" for key, value in TRUTH.items())
    table, places = times(folder, f'traffic = "calibrated"\n{lines}')
    places, random = np.array(places), np.random.default_rng(1)
    a, b = random.integers(len(places), size=(2, 700))
    a, b = np.array([a, b])[:, np.hypot(*(places[a] - places[b]).T) > 250][:, :500]
    ends = np.array([*lonlat(*places[a].T), *lonlat(*places[b].T)])
    found = pd.DataFrame(ends.T, columns=["start_lon", "start_lat", "end_lon", "end_lat"])
    return found.assign(duration_s=table[a, b], a=a, b=b)


def calibrate(folder, trips, extra=""):
    trips.to_csv(folder / "trips.csv", index=False)
    config = load_config(write_town(folder, extra, town=city()))
    return calibrate_config(config, folder / "trips.csv", out=folder)


def noisy(trips, spread=0.25):
    noise = np.random.default_rng(2).lognormal(0, spread, len(trips))
    return trips.assign(duration_s=trips["duration_s"] * noise)


def test_the_settings_of_an_exact_log_are_found(folder, trips):
    result = calibrate(folder, trips)
    assert {key: result.settings[key] for key in TRUTH} == pytest.approx(TRUTH, rel=0.03)
    assert result.error_after < 0.005 < 0.4 < result.error_before
    assert (result.trips, result.trusted, result.warnings) == (500, True, [])
    assert "fast_factor" in result.notes[0]
    assert result.files["picture"].read_bytes().startswith(b"\x89PNG")


def test_a_build_with_the_lines_has_the_times_of_the_fit(folder, trips):
    hours = np.arange(len(trips)) % 24
    rush = np.where(np.isin(hours, (7, 8, 17)), 1.6, 1)
    log = noisy(trips, 0.1)
    result = calibrate(folder, log.assign(duration_s=log["duration_s"] * rush, hour=hours))
    assert tomllib.loads(result.files["config_lines"].read_text())["travel"] == result.settings
    built = times(folder, result.config_lines)[0][trips["a"], trips["b"]]
    assert built == pytest.approx(result.after, abs=0.01)
    assert "slower than usual at 7:00-9:00, 17:00-18:00." in str(result)
    assert result.error_after < result.error_all_day
    at_eight = times(folder, result.config_lines + "hour = 8")[0][trips["a"], trips["b"]]
    assert np.median(at_eight / trips["duration_s"]) == pytest.approx(1.6, rel=0.08)


def test_thirty_trips_help_but_are_not_trusted_and_chance_makes_no_rush_hour(folder, trips):
    result = calibrate(folder, noisy(trips)[:30].assign(hour=np.arange(30) % 24))
    built = times(folder, result.config_lines)[0][trips["a"], trips["b"]]
    assert np.median(np.abs(built / trips["duration_s"] - 1)) < 0.1
    assert "30 trips are too few to trust" in str(result)
    assert "hour_factors" not in result.settings


def test_a_trip_is_judged_by_a_fit_that_did_not_see_it(folder, trips):
    log = noisy(trips)[:30]
    first = calibrate(folder, log)
    log.loc[0, "duration_s"] *= 2
    second = calibrate(folder, log)
    assert second.unseen[0] == first.unseen[0]
    assert second.after[0] != first.after[0]


def test_bad_rows_are_left_out_with_their_reasons(folder, trips):
    log = trips[:60].assign(duration=trips["duration_s"] / 60).drop(columns="duration_s")
    log.loc[0, ["start_lon", "start_lat"]] = 0
    log.loc[1, "end_lat"] = np.nan
    log.loc[2, "end_lon"] += 1
    log.loc[3:5, "duration"] = [-1, 0.01, 300]
    log.loc[6, ["end_lon", "end_lat"]] = log.loc[6, ["start_lon", "start_lat"]].to_numpy()
    log.loc[7, ["end_lon", "end_lat"]] = log.loc[7, ["end_lat", "end_lon"]].to_numpy()
    result = calibrate(folder, log)
    words = ["zero", "missing", "outside", "negative", "km/h", "usual time", "apart"]
    assert all(word in reason for word, reason in zip(words, result.reasons[:7], strict=True))
    assert (result.trips, sum(result.left_out.values())) == (53, 7)
    assert "swapped, and put right: 1." in result.notes[0]
    assert "read as minutes" in result.notes[1]
    assert result.error_after < 0.01


def test_a_long_log_is_sampled_and_walkers_get_no_waits(folder, trips, monkeypatch):
    monkeypatch.setattr(screening, "ENOUGH", 120)
    result = calibrate(
        folder, trips.assign(duration_s=trips["duration_s"] * 2), '[travel]\nmode = "walk"'
    )
    assert result.left_out[screening.SPARE] == 380
    assert result.settings.keys().isdisjoint({"junction_seconds", "signal_seconds"})
    assert not any("left out" in warning for warning in result.warnings)
    assert build_town(folder, f'[travel]\nmode = "walk"\n{result.config_lines}').unit == "s"


def test_refusals(folder, trips):
    with pytest.raises(InputError, match=r"0 usable trips of 500.*outside the map: 500"):
        calibrate(folder, trips.assign(end_lon=trips["end_lon"] + 1))
    with pytest.raises(InputError, match=r"by duration_s, in seconds, the trips take 0\.03"):
        calibrate(folder, trips.assign(duration_s=trips["duration_s"] / 60))
    with pytest.raises(InputError, match=r"has travel\.matrix"):
        calibrate(folder, trips, '[travel]\nmatrix = "times.csv"')
