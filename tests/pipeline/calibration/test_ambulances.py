import re
import shlex
from pathlib import Path

from evenreach import pipeline
from tests.pipeline.commands import answer

PAGE = Path(__file__).parents[3] / "docs" / "ambulances.md"


def test_the_page_runs_and_its_lines_can_be_pasted(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("EVENREACH_DATA", raising=False)
    text, answers = PAGE.read_text("utf-8"), []
    for name, kind, block in re.findall(r"(?s)(?:`([\w.]+)`:\n\n)?```(\w+)\n(.*?)```", text):
        if kind == "sh":
            answers += [answer(*shlex.split(line)[1:]) for line in block.splitlines()]
        else:
            Path(name).write_text(block, "utf-8")
    assert all(Path(path).exists() for path in re.findall(r"`(data/[^`]+)`", text))
    _, today, third, standard, backup, fit = answers
    assert 60 < third["max_distance"] < today["max_distance"]
    assert standard["p"] > 2
    assert backup["p"] == 4
    assert (fit["trips"], fit["trusted"], [*fit["left_out"].values()]) == (12, False, [1])

    config, lines = Path("kotka.toml"), Path(fit["config_lines"]).read_text("utf-8")
    pasted = config.read_text("utf-8").replace("trip_seconds = 60", lines.removeprefix("[travel]"))
    config.write_text(pasted, "utf-8")
    assert pipeline.build_region(config).instance.travel.times == "calibrated"
