"""docs/questions.md is held to the code: its commands, and its table of combinations."""

import json
import re
import shlex
from functools import cache
from pathlib import Path

import pytest

from evenreach.pipeline.cli.arguments import make_parser
from tests.pipeline.commands import command

PAGE = Path(__file__).parents[1] / "docs" / "questions.md"
FLAGS = {
    "fair": "",
    "balanced": "--objective balanced",
    "center": "--objective center",
    "median": "--objective median",
    "cover": "--objective cover --within 2",
    "cost": "--objective cost",
    "kolm-pollak": "--objective kolm-pollak",
    "keep": "--keep h0",
    "move": "--move 1",
    "group": "--group old",
    "percentile": "--percentile 80",
    "backup": "--backup 2",
    "budget": "--budget 5",
    "sizes": "--site-capacity 5 --min-size 1",
    "also": "--also wet",
    "alternatives": "--alternatives 1",
    "certificate": "--certificate",
    "rollout": "",
}


def write_street(folder):
    houses = [f"h{k},1,{k % 2},{1 + k % 2},{int(k in (0, 1))}" for k in range(8)]
    header = "id,weight,weight_old,opening_cost,existing"
    (folder / "demand.csv").write_text("\n".join([header, *houses]))
    edges = [f"h{k},h{k + 1},1" for k in range(7)]
    (folder / "edges.csv").write_text("\n".join(["u,v,length", *edges]))


def asking(folder, *names):
    counted = "budget" not in names and {*names} != {"cover", "percentile"}
    words = [word for name in names for word in FLAGS[name].split()] + ["-p", 3] * counted
    return ["rollout" if "rollout" in names else "solve", folder, *words, "--out", folder / "out"]


@cache
def cells():
    section = PAGE.read_text("utf-8").partition("## What combines")[2]
    lines = re.findall(r"(?m)^\|(.*)\|$", section)
    header, _, *rows = ([cell.strip(" `") for cell in line.split("|")] for line in lines)
    return {
        (row[0], column): cell == "yes"
        for row in rows
        for column, cell in zip(header[1:], row[1:], strict=True)
        if cell
    }


def test_the_table_has_every_pair():
    names = list(FLAGS)
    first = names.index("keep")
    assert cells().keys() == {(a, b) for k, a in enumerate(names) if k >= first for b in names[:k]}


@pytest.mark.parametrize("pair", cells(), ids="-".join)
def test_a_combination_gives_a_plan_or_a_refusal_as_the_table_says(pair, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "wet").mkdir()
    write_street(tmp_path)
    write_street(tmp_path / "wet")
    ended, works = command(*asking(tmp_path, *pair), "--json"), cells()[pair]
    assert ended.code == (0 if works else 2), ended.err
    assert "ignored" not in ended.err
    assert not works or json.loads(ended.out)["sites"]


def test_every_command_on_the_page_is_understood():
    lines = re.findall(
        r"`((?:solve|rollout|evaluate|compare|frontier|verify|serve) I\b.*?)`",
        PAGE.read_text("utf-8"),
    )
    assert len(lines) > 15
    for line in lines:
        assert make_parser().parse_args(shlex.split(line)).instance == "I"
