"""What was released stays. Lines are added to released.txt at a release, and never taken out."""

import inspect
import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from evenreach import pipeline, solver
from evenreach.pipeline.cli.arguments import make_parser
from evenreach.pipeline.config.schema import keys
from evenreach.solver.methods import METHODS
from tests.pipeline.commands import answer

HERE = Path(__file__).parent
RELEASED = {*(HERE / "released.txt").read_text("utf-8").splitlines()}

# Each call on the folder of `write_valley`, with those of its results that no tie can change.
CALLS = {
    "solve -p 3": "sites status max_distance mean_distance gini lower_bound proven_down_to",
    "solve -p 3 --resolution 200": "status lower_bound",
    "solve -p 3 --objective center": "status max_distance",
    "solve -p 3 --objective median": "sites status total_distance lower_bound",
    "solve -p 3 --objective median --within 900": "sites status total_distance",
    "solve -p 3 --objective kolm-pollak": "sites kolm_pollak",
    "solve -p 2 --objective cover --within 500": "status covered covered_share",
    "solve --objective cover --within 700": "status opening_cost minimised",
    "solve --objective cover --within 500 --percentile 90": "status opening_cost",
    "solve --objective cost": "sites cost",
    "solve --add 1": "sites max_distance",
    "solve --move 1": "sites max_distance",
    "solve -p 3 --percentile 90": "status percentile_distance exempt_population",
    "solve -p 3 --backup 2": "status backup_distance",
    "solve --budget 20000": "status max_distance",
    "solve -p 2 --group old": "sites population max_distance",
    "solve -p 3 --site-capacity 300 --objective median": "status total_distance",
    "rollout -p 3": "sites rollout",
    "evaluate": "sites max_distance mean_distance rms_distance mean_difference",
    "compare --after v3,v9": "gain loss",
}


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
        if isinstance(first, dict) and key not in ("site_names", "site_labels", "candidates"):
            yield from fields(f"{label}.{key}", first)


def write_valley(folder):
    """Twelve villages along two roads, with two sites today."""
    rng = np.random.RandomState(0)  # whose numbers are the same in every numpy
    people, costs = rng.randint(10, 100, 12), rng.randint(4000, 9000, 12)
    rows = [f"v{k},{people[k]},{k * k % 7},{costs[k]},{int(k in (0, 7))}" for k in range(12)]
    ends = [*((k, k + 1) for k in range(11)), (2, 8)]
    folder.mkdir()
    (folder / "demand.csv").write_text(
        "\n".join(["id,weight,weight_old,opening_cost,existing", *rows])
    )
    roads = [f"v{a},v{b},{rng.randint(150, 600)}" for a, b in ends]
    (folder / "edges.csv").write_text("\n".join(["u,v,length", *roads]))
    return folder


def results(call, valley):
    command, *flags = call.split()
    content = answer(command, valley, *flags)
    for name in CALLS[call].split():
        rounded = json.loads(json.dumps(content[name]), parse_float=lambda x: round(float(x), 6))
        yield f"result {call}: {name} = {json.dumps(rounded, sort_keys=True)}"


def json_fields(folder):
    town = shutil.copy(HERE / "pipeline" / "stored" / "v1" / "town.evenreach", folder)
    solved = answer("solve", town, "-p", 2, "--out", folder)
    valley, cover = write_valley(folder / "valley"), ["--objective", "cover", "--within", 700]
    proven = answer("solve", valley, "-p", 2, "--alternatives", 1, "--certificate", "--out", folder)
    answers = {
        "alternatives": proven,
        "verify": answer("verify", valley, proven["certificate"]),
        "rollout": answer("rollout", valley, "-p", 2),
        "conditions": answer("solve", valley, "--budget", 3e4, "--percentile", 90, "--backup", 2),
        "sizes": answer("solve", valley, "-p", 2, "--site-capacity", 450, "--min-size", 9),
        "group": answer("solve", valley, "-p", 2, "--group", "old"),
        "standard": answer("solve", valley, *cover, "--percentile", 90),
        "cost": answer("solve", valley, "--objective", "cost"),
        "kolm-pollak": answer("solve", valley, "-p", 2, "--objective", "kolm-pollak"),
        "build": answer("build", "example", "--out", folder / "run"),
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


@pytest.mark.parametrize("call", CALLS)
def test_a_released_call_gives_what_it_gave(call, tmp_path):
    released = {line for line in RELEASED if line.startswith(f"result {call}:")}
    assert {*results(call, write_valley(tmp_path / "valley"))} == released


def test_minimise_sites_gives_the_fewest_sites_as_the_first_release_did(tmp_path):
    (tmp_path / "demand.csv").write_text("id,weight,opening_cost\na,1,1\nb,1,9\nc,1,1")
    (tmp_path / "edges.csv").write_text("u,v,length\na,b,5\nb,c,5")
    standard = ["solve", tmp_path, "--objective", "cover", "--within", 5]
    cheapest, fewest = answer(*standard), answer(*standard, "--minimise", "sites")
    assert (cheapest["sites"], fewest["sites"], fewest["minimised"]) == (["a", "c"], ["b"], "sites")


def test_nothing_released_is_lost(tmp_path):
    released = {line for line in RELEASED if not line.startswith("result ")}
    now = surface(tmp_path)
    eased = {line.replace(")", " needed)") for line in now}
    assert sorted(released - now - eased) == []
    callables = {line.partition("(")[0] for line in released}
    newly_needed = [s for s in now - released if "needed" in s and s.partition("(")[0] in callables]
    assert newly_needed == []
