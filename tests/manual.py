"""Follow a page of the manual as its reader would, in the working folder."""

import re
import shlex
from pathlib import Path

from tests.pipeline.commands import answer


def page(name):
    return (Path(__file__).parents[1] / "docs" / name).read_text("utf-8")


def follow(name):
    """Write each file that it shows, and run each command. Returns their words and JSON."""
    text, results = page(name), []
    for file, kind, block in re.findall(r"(?s)(?:`([\w.-]+)`:\n\n)?```(\w+)\n(.*?)```", text):
        if kind != "sh":
            Path(file).write_text(block, "utf-8")
            continue
        for line in block.splitlines():
            program, *words = shlex.split(line, comments=True)
            assert program == "evenreach"
            results.append((words, answer(*words)))
    for path in re.findall(r"`(data/[^`]+)`", text):
        assert Path(path).exists(), path
    return results
