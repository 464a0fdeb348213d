import re
import tomllib
from pathlib import Path

import pytest

from evenreach.pipeline.config.loading import load_config, shipped_configs
from evenreach.pipeline.config.schema import Config, keys
from evenreach.pipeline.config.template import EXAMPLES, template
from evenreach.pipeline.study.scenario import combine
from evenreach.solver import InputError
from tests.pipeline.commands import answer, refusal
from tests.pipeline.town import PEOPLE, write_town

BASE = 'name = "Žilina"\n[osm]\nsource = "a.osm"\n[population]\nsource = "a.tif"\n'
KEYS = {(section, key) for section, key, _ in keys()}


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8", **replacements):
        (tmp_path / "c.toml").write_bytes(text.encode(encoding))
        return load_config(tmp_path / "c.toml", **replacements).config

    return load


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            BASE + "[solve]\nmethd = 'exact'",
            "`methd` under [solve] is not a known key. Did you mean `method`?",
        ),
        (BASE + "[solve]\ntime-limit = 5", "Did you mean `time_limit`?"),
        (BASE + "[solve]\nP = 5", "Did you mean `p`?"),
        (BASE + "p = 5", "Did you mean `p` under [solve]?"),
        (BASE + "[aera]\nrelation = 1", "Did you mean `area`?"),
        (BASE.replace("population", "populaton"), "Did you mean `population`?"),
        (BASE + "[output]\nxyz = 1", "The keys there are: extras, language."),
        (BASE + "[solve]\np = 2.5", "`p` under [solve] is 2.5"),
        (BASE + "[solve]\np = true", "`p` under [solve] is True"),
        (BASE + "[solve]\np = []", "`p` under [solve] is []"),
        (BASE + "[solve]\np = [5, 0]", "under [solve]: p is 0"),
        (BASE + "[solve]\nmethod = 'fast'", "method is 'fast'"),
        (BASE + "[area]\nrelation = 1\nname = 'x'", "under [area]: give only one of"),
        ("solve = 5\n" + BASE, "write [solve]"),
        (BASE.partition("\n")[2], "`name` is missing"),
        (BASE.replace("Žilina", "../x"), "It names files"),
        (BASE.replace("a.osm", r"C:\Users\me"), "Windows path"),
        (BASE + "total = true", "`total` under [population] is true. Use a number"),
        (BASE + "total = 5.000", "`total` under [population] would be read as 5."),
        (BASE + "[travel]\nspeeds = { track = false }", "`speeds` under [travel] is false"),
        (BASE + "[area]\nbbox = [0, 0, true, 1]", "`bbox` under [area] is true"),
        (BASE.replace('"', "“"), "straight"),
    ],
)
def test_a_fault_is_named_with_its_mend(load, text, words):
    with pytest.raises(InputError, match=re.escape(words)):
        load(text)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_config_from_notepad_reads_the_same(load, encoding):
    assert load(BASE.replace("\n", "\r\n"), encoding) == load(BASE)


@pytest.mark.parametrize(
    "written", [r'"in\new\Ž.osm"', r"'in\new\Ž.osm'", r'"in\\new\\\u017d.osm"', r'".\in\new\Ž.osm"']
)
def test_a_windows_path_is_read_however_it_is_quoted(load, tmp_path, written):
    config = load(BASE.replace('"a.osm"', written) + r'credit = "One\nsee example.org"')
    assert Path(config.osm.source) == tmp_path / "in" / "new" / "Ž.osm"
    assert config.population.credit == "One\nsee example.org"


def test_paths_start_at_the_config_but_stand_ins_at_the_working_folder(load, tmp_path):
    config = load(BASE, osm="mine.osm")
    assert Path(config.population.source) == tmp_path / "a.tif"
    assert Path(config.osm.source) == Path.cwd() / "mine.osm"


def test_a_grid_takes_the_place_of_an_estimate(load):
    estimated = BASE.replace('source = "a.tif"', "total = 5")
    assert load(estimated, population="a.tif").population.total is None


@pytest.mark.parametrize(
    ("settings", "labels"),
    [
        ("p = [5, 10, 5]", "p5-exact p10-exact"),
        (
            "p = 5\nmethod = ['reagg-v2', 'exact']\nepsilon = [0, 1000]",
            "p5-reagg-v2-epsilon0 p5-reagg-v2-epsilon1000 p5-exact",
        ),
        ("add = 1\nobjective = ['center', 'median']", "add1-center-exact add1-median-exact"),
        ("p = 5\nkeep = ['a', 7]\nbreaks = [1, 2]", "p5-exact"),
        ("p = 5\nkeep = [[], ['a', 'b']]", "p5-exact-keep1 p5-exact-keep2"),
        (
            "move = 1\ndirection = ['to-facility', 'from-facility']",
            "move1-exact-to-facility move1-exact-from-facility",
        ),
    ],
)
def test_a_list_makes_one_plan_per_value(load, settings, labels):
    assert list(combine(load(f"{BASE}[solve]\n{settings}").choices)) == labels.split()


@pytest.mark.parametrize("setting", ["add = 2", "budget = 100"])
def test_a_p_from_the_command_line_replaces_what_stands_for_it(load, setting):
    assert load(f"{BASE}[solve]\n{setting}", solve={"p": 5}).choices == {"p": (5,)}


def test_the_shipped_configs_are_valid():
    assert [*shipped_configs()] == ["example", "kosice", "liechtenstein", "partizanske", "zilina"]
    for name in shipped_configs():
        assert load_config(name).config.name == name
    assert load_config("zilina").config.choices["p"] == (5, 10, 20)
    assert "kosice" in refusal("run", "no-such-region")


NEEDS = {
    "land_cover": ["speeds"],
    "speeds": ["land_cover"],
    **dict.fromkeys(("roads", "barriers", "water", "moves", "layer"), ("land_cover", "speeds")),
    "elevation_unit": ["elevation"],
}


def test_the_template_shows_a_valid_value_for_every_key():
    shown = tomllib.loads(re.sub(r"(?m)^#(\w)", r"\1", template({".name": '"a"'}, full=True)))
    name = shown.pop("name")
    assert {("", "name")} | {(table, key) for table in shown for key in shown[table]} == KEYS
    assert EXAMPLES.keys() <= {".".join(key) for key in KEYS}
    for section, key in KEYS - {("", "name")}:
        tables = {"name": name, "population": {"total": 1}}
        needed = {
            other: shown[section][other] for other in NEEDS.get(key, ()) if section == "terrain"
        }
        if section == "travel" and key.endswith(("_factor", "_seconds", "_factors", "hour")):
            needed = {"measure": "time", "traffic": "calibrated"}
        tables[section] = tables.get(section, {}) | needed | {key: shown[section][key]}
        assert key in getattr(Config.model_validate(tables), section).model_fields_set


def test_init_writes_a_config_that_builds_and_overwrites_nothing(tmp_path, monkeypatch):
    write_town(tmp_path)
    monkeypatch.chdir(tmp_path)
    init = ["init", "plans/my town", "--osm", "town.osm", "--population", "town.tif"]
    assert answer("build", answer(*init)["config"], "--out", "out")["population"] == PEOPLE
    assert "exists already" in refusal(*init)
    assert len(Path("plans/my town.toml").read_text("utf-8").splitlines()) <= 25
