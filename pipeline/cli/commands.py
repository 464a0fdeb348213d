"""What each command does with its arguments."""

from argparse import Namespace
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from evenreach.solver import InputError

from .. import api, output
from ..running import screen
from ..running.builds import with_builds
from ..running.places import with_sites
from ..study.opening import open_study
from ..study.scenario import check_unused, combine
from ..study.settings import QUESTION, SETTINGS
from ..study.study import TODAY, Study
from .arguments import LIMITS, READING
from .summary import summarise

if TYPE_CHECKING:
    from ..config.loading import ConfigFile
    from ..running.run import Run


@dataclass(frozen=True)
class Answer:
    """`content` is printed with --json, and `text` without."""

    content: dict[str, Any]
    text: str
    infeasible: Sequence[str] = ()
    interrupted: bool = False
    refuted: bool = False


def _init(arguments: Namespace) -> Answer:
    from ..config.template import write_template

    name = arguments.config
    path = Path(name if name.endswith(".toml") else f"{name}.toml")
    write_template(path, **_given(arguments, ("osm", "place", "population", "full")))
    return Answer({"config": str(path)}, f"Wrote {path}. Edit it, then: evenreach run {path}")


def _build(arguments: Namespace) -> Answer:
    sources = _configs(arguments)
    from ..running.run import build_regions

    how = _given(arguments, ("lock", "scheduler", "points"))
    return _of_runs(build_regions(sources, arguments.out, **how))


def _run(arguments: Namespace) -> Answer:
    sources = _configs(arguments)
    from ..running.run import run_regions

    how = _given(arguments, ("lock", "scheduler"))
    return _of_runs(run_regions(sources, arguments.out, extras=not arguments.no_extras, **how))


def _plan(arguments: Namespace) -> Answer:
    from ..finder import Request, find, write_config

    request = Request(
        arguments.place,
        arguments.choice,
        arguments.osm,
        arguments.population,
        terrain=arguments.terrain,
    )
    if arguments.dry_run:
        return _of(find(request))
    api.check_writable(arguments.out)
    folder = Path(arguments.out or ".")
    config = write_config(request, arguments.p, folder, large=arguments.yes)
    answer = _run(
        Namespace(**vars(arguments) | {"config": [config], "osm": None, "population": []})
    )
    return replace(answer, content=answer.content | {"config": str(config)})


def _calibrate(arguments: Namespace) -> Answer:
    how = _given(arguments, ("out", "osm", "crs"))
    return _of(api.calibrate(arguments.config, arguments.trips, **how))


def _solve(arguments: Namespace) -> Answer:
    choices = {name: [value] for name, value in _given(arguments, SETTINGS).items()}
    (scenario,) = combine(choices).values()
    check_unused(choices, [scenario])
    study, kept = _builds(arguments, scenario.keep)
    scenario = replace(scenario, keep=kept, rollout=arguments.command == "rollout")
    return _of(api.solve_study(study, scenario, arguments.out, arguments.language or "en"))


def _evaluate(arguments: Namespace) -> Answer:
    how = _given(arguments, ("out", "language"))
    return _of(api.evaluate(_study(arguments), arguments.sites or TODAY, **how))


def _compare(arguments: Namespace) -> Answer:
    study = _study(arguments)
    found = api.compare(study, arguments.before or TODAY, arguments.after)
    return Answer(found.to_dict(), screen.page(str(found), screen.caveats(study)))


def _frontier(arguments: Namespace) -> Answer:
    weight = arguments.centdian
    if weight is not None and not 0 <= weight <= 1:  # known before the work, not after it
        raise InputError(f"centdian is {weight}; use a weight from 0 to 1.")
    study, (kept,) = with_sites(_study(arguments), arguments.keep or ())
    api.check_writable(arguments.out)
    names = {*QUESTION, "model", "method", "points", *LIMITS, "scheduler"} - {"direction", "keep"}
    frontier = api.frontier(study, keep=kept, **_given(arguments, names))
    content, parts = frontier.to_dict(), [screen.frontier(study, frontier)]
    if weight is not None:
        position = list(frontier.points).index(frontier.centdian(weight))
        content["centdian"] = {"weight": weight, **content["points"][position]}
        parts.append(f"The best for the weight {weight:g} is plan {position + 1}.")
    if arguments.out:
        stem = Path(arguments.out) / f"{study.name}-frontier"
        content["files"] = [str(p) for p in output.write_frontier(frontier, stem, unit=study.unit)]
        parts.append(screen.written(content["files"]))
    return Answer(content, screen.page(*parts))


def _verify(arguments: Namespace) -> Answer:
    from ..running.certificates import judge

    verdict = judge(
        Path(arguments.certificate),
        lambda direction: _builds(Namespace(**vars(arguments), direction=direction, group=None))[0],
        arguments.plan,
    )
    return replace(_of(verdict), refuted=not verdict.holds)


def _serve(arguments: Namespace) -> None:
    from ..app import serve

    def ready(url: str) -> None:
        arguments.show(Answer({"url": url}, f"Open {url} (Ctrl-C ends it)"))

    study, (sites,) = with_sites(_study(arguments), arguments.sites or ())
    browser = not arguments.no_browser
    serve(study, sites=sites, p=arguments.p, port=arguments.port, browser=browser, ready=ready)


def _export(arguments: Namespace) -> Answer:
    api.export_network(arguments.instance, arguments.file)
    return Answer({"graph": arguments.file}, f"Wrote {arguments.file}")


def _compile(_: Namespace) -> Answer:
    from .compiling import compile_kernels

    compile_kernels()
    return Answer({}, "The solvers are compiled.")


def _given(arguments: Namespace, names: Iterable[str]) -> dict[str, Any]:
    return {name: value for name in names if (value := getattr(arguments, name, None)) is not None}


def _configs(arguments: Namespace) -> list["ConfigFile"]:
    """Read before the geographic libraries load, so that a slip in a config shows at once."""
    from ..config.loading import load_config

    files = _given(arguments, ("osm", "population"))
    solve = _given(arguments, ("p", *LIMITS))
    sources = [load_config(name, solve=solve, **files) for name in arguments.config]
    language = _given(arguments, ["language"])
    return [replace(one, config=one.config.with_output(**language)) for one in sources]


def _study(arguments: Namespace) -> Study:
    reading = _given(arguments, READING)
    optional_capacities = arguments.format in ("orlib-pmedcap", "lorena", "spain")
    if optional_capacities and getattr(arguments, "model", None) in ("cflp", "sscflp"):
        reading["capacitated"] = True
    direction: Any = arguments.direction or "to-facility"
    study = open_study(arguments.instance, direction, arguments.format, **reading)
    return study.for_group(arguments.group)


def _builds(arguments: Namespace, keep: Sequence[str] = ()) -> tuple[Study, tuple[str, ...]]:
    reading = _given(arguments, ("format", *READING))
    return with_builds(_study(arguments), arguments.also or (), keep, **reading)


def _of(result: Any) -> Answer:
    return Answer(result.to_dict(), str(result))


def _of_runs(runs: list["Run"]) -> Answer:
    contents = [run.to_dict() for run in runs]
    return Answer(
        contents[0] if len(runs) == 1 else {"regions": contents},
        "\n\n".join(map(summarise, runs)),
        [
            f"No plan for {run.instance.name} {label}: {reason}"
            for run in runs
            for label, reason in run.infeasible.items()
        ],
        any(run.interrupted for run in runs),
    )


COMMANDS: dict[str, Callable[[Namespace], Answer | None]] = {
    "plan": _plan,
    "init": _init,
    "run": _run,
    "build": _build,
    "calibrate": _calibrate,
    "solve": _solve,
    "rollout": _solve,
    "evaluate": _evaluate,
    "compare": _compare,
    "frontier": _frontier,
    "verify": _verify,
    "serve": _serve,
    "compile": _compile,
    "export": _export,
}
