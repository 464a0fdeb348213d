"""Run the command line, in this process or in one of its own."""

import io
import json
import subprocess
import sys
from contextlib import redirect_stderr, redirect_stdout
from typing import NamedTuple

from evenreach.pipeline.cli import execute


class Ended(NamedTuple):
    code: int
    out: str
    err: str


def command(*words):
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as err:
        try:
            code = execute([str(word) for word in words])
        except SystemExit as stop:
            code = stop.code
    return Ended(code, out.getvalue(), err.getvalue())


def answer(*words):
    """The JSON of a command that must succeed."""
    ended = command(*words, "--json")
    assert ended.code == 0, ended.err
    return json.loads(ended.out)


def refusal(*words, code=2):
    """The message of a command that must fail."""
    ended = command(*words, "--json")
    assert (ended.code, ended.out) == (code, ""), ended.err
    return ended.err


def process(*words, before="", **options):
    """A command in a process of its own, which first runs the Python code `before`."""
    program = f"{before}\nfrom evenreach.pipeline.cli import main\nmain()"
    done = subprocess.run(
        [sys.executable, "-c", program, *map(str, words)],
        capture_output=True,
        encoding="utf-8",
        timeout=600,
        **options,
    )
    return Ended(done.returncode, done.stdout, done.stderr)


def outputs(folder):
    """The bytes of each output but the plans' JSON, which holds the seconds taken."""
    files = [*folder.glob("*.*"), *folder.glob("plans/*.*")]
    return {
        path.name: path.read_bytes()
        for path in files
        if path.is_file() and (path.parent.name, path.suffix) != ("plans", ".json")
    }
