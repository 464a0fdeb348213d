import json
import subprocess
import sys

import pytest

from evenreach.pipeline.config.schema import SolveSection
from evenreach.pipeline.study.scenario import Scenario, combine
from evenreach.pipeline.study.settings import SETTINGS, as_data
from evenreach.pipeline.study.units import in_unit
from evenreach.solver import InputError, MatrixDistances, Options, Problem, solve


def resolved(unit, **settings):
    return in_unit(Scenario.of(settings | {"alternatives": 1}), unit, "town").settings


@pytest.mark.parametrize(
    ("name", "text", "unit", "value"),
    [
        ("within", "15min", "s", 900),
        ("within", "1.1 km", "m", 1100),
        ("within", "900", "s", 900),
        ("resolution", "30s", "s", 30),
        ("epsilon", "50m", "m", 50),
        ("apart", ".5H", "s", 1800),
        ("breaks", ["90s", 600, "1h"], "s", (90, 600, 3600)),
        ("percentile", "95%", "", 95),
    ],
)
def test_a_distance_takes_a_unit(name, text, unit, value, caplog):
    assert resolved(unit, **{name: text})[name] == value
    assert not caplog.text


@pytest.mark.parametrize(
    ("text", "unit", "message"),
    [
        ("5km", "s", "5km, but town measures travel times. Use s, min or h"),
        ("15min", "m", 'measure = "time"'),
        ("5km", "", "does not state its unit"),
        *((text, "m", "bare or with m, km") for text in ("5 miles", "-1km", "1,5km", "nan", "km")),
    ],
)
def test_a_unit_that_does_not_fit_is_refused(text, unit, message):
    with pytest.raises(InputError, match=message):
        resolved(unit, within=text)


def test_a_problem_has_no_unit_to_convert_to():
    with pytest.raises(InputError, match="within is 5km, but a Problem"):
        solve(Problem(MatrixDistances([[0]]), [1], 1), Options(objective="cover", within="5km"))


@pytest.mark.parametrize(
    ("settings", "unit", "advice"),
    [
        ({"within": 15}, "s", "Write 15min"),
        ({"within": 5}, "m", "Write 5km"),
        ({"breaks": [5, 10, 20]}, "s", "Write 20min"),
        ({"percentile": 0.95}, "", "For 95%, write 95"),
        ({"slack": 0.1}, "", "For 10%, write 10"),
    ],
)
def test_a_likely_slip_gets_a_warning_and_keeps_its_meaning(settings, unit, advice, caplog):
    assert resolved(unit, **settings) == resolved("", **settings)
    assert advice in caplog.text


def test_a_config_key_takes_units_and_other_names():
    section = SolveSection(p=2, objective=["cover", "efficient"], within=["5km", 8000])
    scenarios = combine({name: values for name, values in section if values})
    asked = {(s.options.objective, s.options.within) for s in scenarios.values()}
    assert asked == {(o, within) for o in ("cover", "median") for within in (5000, 8000)}


def test_the_declaration_is_plain_data():
    data = json.loads(json.dumps(as_data(), allow_nan=False))
    assert list(data) == list(SETTINGS)
    assert data["slack"]["objectives"] == ["balanced"] and data["slack"]["default"] == 10


def test_the_flags_are_made_without_numpy():
    code = "import sys, evenreach.pipeline.cli as c; c.make_parser(); exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
