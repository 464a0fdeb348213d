"""The packaging and the docs stay in step with the code."""

import re
import shlex
import tomllib
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from evenreach import pipeline, solver
from evenreach.pipeline.cli.commands import COMMANDS
from tests.pipeline.commands import answer, command

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))


def page(name):
    return (ROOT / "docs" / name).read_text("utf-8")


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


def test_every_command_and_flag_is_in_the_docs():
    text = page("commands.md")
    for name in COMMANDS:
        flags = {*re.findall(r"--[a-z-]*[a-z]\b", command(name, "--help").out.split("\n\n")[0])}
        assert f"evenreach {name}" in text
        assert {flag for flag in flags if flag not in text} == set()


def test_the_walkthrough_and_then_the_python_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("EVENREACH_DATA", raising=False)
    text, answers = page("walkthrough.md"), {}
    for name, kind, block in re.findall(r"(?s)(?:`([\w.]+)`:\n\n)?```(\w+)\n(.*?)```", text):
        if kind != "sh":
            Path(name).write_text(block, "utf-8")
            continue
        for program, *words in map(shlex.split, block.splitlines()):
            assert program == "evenreach"
            answers.setdefault(words[0], answer(*words))
    for path in re.findall(r"`(data/[^`]+)`", text):
        assert Path(path).exists(), path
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
