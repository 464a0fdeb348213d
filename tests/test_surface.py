"""What was released stays. Lines are added to released.txt at a release, and never taken out."""

import inspect
import json
import shutil
from pathlib import Path

from evenreach import pipeline, solver
from evenreach.pipeline.cli.arguments import make_parser
from evenreach.pipeline.config.schema import keys
from evenreach.solver.methods import METHODS
from tests.pipeline.commands import answer

HERE = Path(__file__).parent


def parameters(label, function):
    for position, parameter in enumerate(inspect.signature(function).parameters.values()):
        place = "" if parameter.kind is parameter.KEYWORD_ONLY else f" at {position}"
        needed = " needed" if parameter.default is parameter.empty else ""
        if parameter.name != "self":
            yield f"{label}({parameter.name}{place}{needed})"


def python_names():
    for module in (pipeline, solver):
        for name in module.__all__:
            value, label = getattr(module, name), f"{module.__name__}.{name}"
            yield label
            if inspect.isclass(value) and issubclass(value, Exception):
                continue
            yield from parameters(label, value)
            for member in dir(value) if inspect.isclass(value) else ():
                if not member.startswith("_"):
                    yield f"{label}.{member}"


def flags():
    (commands,) = (action for action in make_parser()._actions if action.dest == "command")
    for name, parser in commands.choices.items():
        for action in parser._actions:
            yield from (f"evenreach {name} {flag}" for flag in action.option_strings)


def fields(label, content):
    for key, value in content.items():
        yield f"{label}.{key}"
        first = value[0] if isinstance(value, list) and value else value
        if isinstance(first, dict) and key != "site_names":
            yield from fields(f"{label}.{key}", first)


def json_fields(folder):
    town = shutil.copy(HERE / "pipeline" / "stored" / "v1" / "town.evenreach", folder)
    solved = answer("solve", town, "-p", 2, "--out", folder)
    answers = {
        "solve": solved,
        "stored": json.loads(Path(solved["json"]).read_bytes()),
        "cover": answer("solve", town, "-p", 2, "--objective", "cover", "--within", 500),
        "median": answer("solve", town, "-p", 2, "--objective", "median"),
        "reagg": answer("solve", town, "-p", 2, "--method", "reagg-v2"),
        "evaluate": answer("evaluate", town),
        "compare": answer("compare", town, "--after", solved["json"]),
        "frontier": answer("frontier", town, "-p", 2, "--points", 2, "--centdian", 0.5),
        "run": answer("run", "example", "-p", 2, "--no-extras", "--out", folder / "run"),
    }
    for name, content in answers.items():
        yield from fields(f"json {name}", content)


def surface(folder):
    return {
        *python_names(),
        *flags(),
        *(f"key [{section}] {name}" for section, name, _ in keys()),
        *(f"solve {objective} by {method}" for objective, method in METHODS),
        *json_fields(folder),
    }


def test_nothing_released_is_lost(tmp_path):
    released, now = set((HERE / "released.txt").read_text("utf-8").splitlines()), surface(tmp_path)
    eased = {line.replace(")", " needed)") for line in now}
    assert sorted(released - now - eased) == []
    callables = {line.partition("(")[0] for line in released}
    newly_needed = [s for s in now - released if "needed" in s and s.partition("(")[0] in callables]
    assert newly_needed == []
