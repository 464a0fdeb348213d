"""The packaging and the docs stay in step with the code."""

import re
import tomllib
from pathlib import Path

import pandas as pd
import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from docs import reference
from evenreach import pipeline, solver
from tests.manual import follow, page

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))


@pytest.fixture
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("EVENREACH_DATA", raising=False)


def applies(requirement):
    return not requirement.marker or requirement.marker.evaluate()


def test_the_lock_file_meets_every_requirement():
    lines = re.findall(r"(?m)^\w.*", (ROOT / "requirements.lock").read_text())
    pins = {pin.name: str(pin.specifier)[2:] for pin in map(Requirement, lines) if applies(pin)}
    project = PROJECT["project"]
    for group in (project["dependencies"], *project["optional-dependencies"].values()):
        for requirement in filter(applies, map(Requirement, group)):
            assert pins[canonicalize_name(requirement.name)] in requirement.specifier


def test_the_public_names_are_those_in_the_docs():
    for module in (pipeline, solver):
        section = page("python.md").partition(f"## {module.__name__}\n")[2].partition("\n## ")[0]
        cells = re.findall(r"(?m)^\| (`.*?) \|", section)
        names = {name for cell in cells for name in re.findall(r"`(\w+)", cell)}
        assert names == {*module.__all__}
        assert all(callable(getattr(module, name)) for name in names)


@pytest.mark.parametrize("name", ["commands.md", "config.md"])
def test_the_reference_is_as_the_declarations_have_it(name):
    assert reference.current(page(name)) == page(name), "run `make docs`"


def test_the_walkthrough_and_then_the_python_examples_run(empty_folder):
    answers = {words[0]: result for words, result in reversed(follow("walkthrough.md"))}
    assert [plan["p"] for plan in answers["run"]["plans"]] == [3, 4]
    assert answers["compare"]["loss"]["population"] == 0 < answers["compare"]["gain"]["population"]

    assert len(answers["frontier"]["points"]) > 1

    names = {}
    for block in re.findall(r"(?s)```python\n(.*?)```", page("python.md")):
        exec(block, names)
    assert (
        names["change"].to_dict()
        == pipeline.compare(
            answers["run"]["instance"], "today", answers["run"]["plans"][0]["json"]
        ).to_dict()
    )
    assert names["plan"].sites == ("1",)


def test_the_page_on_schools_runs_and_no_school_overflows(empty_folder):
    plans = [result for words, result in follow("schools.md") if words[0] == "solve"]
    assert [plan["p"] for plan in plans] == [3, 3, 3]
    (table,) = Path("plans").glob("*-sites.csv")
    sites = pd.read_csv(table)
    assert sites["population"].sum() == 600
    assert (sites["population"] <= sites["capacity"]).all()
