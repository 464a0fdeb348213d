"""The commands as functions. Each imports what it needs, so that a small solve starts quickly."""

import logging
from collections.abc import Iterable, Sequence
from pathlib import Path
from tempfile import TemporaryFile
from typing import TYPE_CHECKING, Any

from evenreach import solver
from evenreach.solver import Frontier, InputError, Options
from evenreach.solver.settings.setting import either

from . import output
from .files import atomic
from .running.builds import in_builds, with_builds
from .running.checkpoints import Checkpoint, digest_of
from .running.places import with_sites
from .running.results import Result, follow_up, with_report
from .running.solving import start_solving
from .study.opening import Subject, open_study
from .study.scenario import Scenario, file_word
from .study.settings import LANGUAGES
from .study.study import TODAY, Sites, Study
from .workers import Workers, open_workers

if TYPE_CHECKING:
    from .calibration import Calibration
    from .instance import Direction, Instance
    from .output.comparison import Comparison
    from .running.certificates import Verdict
    from .running.run import Run
    from .sources.fetcher import Locking

log = logging.getLogger(__name__)

Location = str | Path


def build_region(
    config: Location,
    *,
    out: Location | None = None,
    osm: Location | None = None,
    population: Location | Sequence[Location] = (),
    graph: Any = None,
    lock: "Locking" = "check",
    scheduler: str | None = None,
    points: bool = False,
) -> "Run":
    """Build the instance of a config, which is a path or the name of a shipped one.

    osm, population: files or URLs in place of the config's.
    graph: an osmnx or networkx graph in place of the extract's roads.
    points: also write the demand points and candidates as tables, to route for travel.matrix.
    """
    from .config.loading import load_config
    from .running.run import build_regions

    source = load_config(config, osm=osm, population=population)
    return build_regions([source], out, lock=lock, scheduler=scheduler, graph=graph, points=points)[
        0
    ]


def run_region(
    config: Location,
    *,
    out: Location | None = None,
    osm: Location | None = None,
    population: Location | Sequence[Location] = (),
    graph: Any = None,
    lock: "Locking" = "check",
    scheduler: str | None = None,
    extras: bool = True,
) -> "Run":
    """Build as `build_region` does, then solve the config's plans and write all outputs."""
    from .config.loading import load_config
    from .running.run import run_regions

    source = load_config(config, osm=osm, population=population)
    return run_regions([source], out, lock=lock, scheduler=scheduler, graph=graph, extras=extras)[0]


def plan_region(
    place: str,
    p: int | Sequence[int],
    *,
    choice: int | None = None,
    osm: Location | None = None,
    population: Location | Sequence[Location] = (),
    out: Location | None = None,
    yes: bool = False,
    extras: bool = True,
    terrain: bool = False,
) -> "Run":
    """Find a place's data by its name, write a config, and run it.

    choice: which of several places of that name. yes: agree to a download of any size.
    population: "ghs" (the default), "worldpop", or files or URLs.
    terrain: also fetch heights and land cover, for travel off the roads.
    """
    from .config.loading import load_config
    from .finder import Request, write_config
    from .running.run import run_regions

    counts = list(p) if isinstance(p, Iterable) else [p]
    counts = [int(Scenario(p=count).p or 0) for count in counts]
    grids = [population] if isinstance(population, str | Path) else population
    request = Request(
        place, choice, str(osm) if osm else None, [str(grid) for grid in grids], terrain=terrain
    )
    check_writable(out)
    config = write_config(request, counts, Path(out or "."), large=yes)
    (run,) = run_regions([load_config(config, solve={"p": counts})], out, extras=extras)
    run.files["config"] = config
    return run


def calibrate(
    config: Location,
    trips: Location,
    *,
    out: Location | None = None,
    osm: Location | None = None,
    crs: str | None = None,
) -> "Calibration":
    """Fit a config's travel times to a log of real trips, and give the settings for [travel].

    crs: of the log's coordinates, if they are not degrees.
    """
    from .calibration import calibrate_config
    from .config.loading import load_config

    return calibrate_config(load_config(config, osm=osm), Path(trips), out=out, crs=crs)


def solve(
    instance: Subject,
    p: int | None = None,
    options: Options | None = None,
    *,
    keep: Sites = (),
    add: int | None = None,
    move: int | None = None,
    direction: "Direction" = "to-facility",
    group: str | None = None,
    also: Subject | Sequence[Subject] = (),
    alternatives: int | None = None,
    apart: float | str | None = None,
    certificate: bool = False,
    out: Location | None = None,
    language: str = "en",
) -> Result:
    """The best plan for a built region, a Problem, or the path of an instance file or CSV folder.

    keep: sites that must stay open. add: keep today's sites and add so many.
    move: at most so many of today's sites may close. group: plan for this group alone.
    A distance, here and in the options, may have a unit, as in "15min".
    also: other builds of the region, which the plan must serve as well.
    alternatives: also find so many good plans, each without a site within `apart` of some site
        of each plan before it. certificate: also write the proof of the radius, in `out`.
    out: a folder for the plan's files. A killed solve of a file resumes from its best plan there.
    language: of the brief and the picture.
    """
    study, kept = with_builds(open_study(instance, direction).for_group(group), _others(also), keep)
    scenario = Scenario(
        also=[build.name for build in study.builds[1:]],
        p=p,
        keep=kept,
        add=add,
        move=move,
        direction=direction,
        group=group,
        options=options or Options(),
        alternatives=alternatives,
        apart=apart,  # type: ignore[arg-type]  # the setting reads a unit
        certificate=certificate,
    )
    return solve_study(study, scenario, out, language)


def rollout(
    instance: Subject,
    p: int | None = None,
    options: Options | None = None,
    *,
    keep: Sites = (),
    add: int | None = None,
    direction: "Direction" = "to-facility",
    group: str | None = None,
    also: Subject | Sequence[Subject] = (),
    out: Location | None = None,
    language: str = "en",
) -> Result:
    """The best plan as `solve` finds it, with the order in which to open its sites."""
    study, kept = with_builds(open_study(instance, direction).for_group(group), _others(also), keep)
    scenario = Scenario(
        also=[build.name for build in study.builds[1:]],
        p=p,
        keep=kept,
        add=add,
        direction=direction,
        group=group,
        options=options or Options(),
        rollout=True,
    )
    return solve_study(study, scenario, out, language)


def solve_study(
    study: Study, scenario: Scenario, out: Location | None, language: str = "en"
) -> Result:
    if language not in LANGUAGES:
        raise InputError(f"language is {language!r}; use {either(LANGUAGES)}.")
    if scenario.certificate and not out:
        raise InputError("A certificate is a file; name a folder for it with --out.")
    scenario = study.resolve(scenario)
    check_writable(out)
    log.info("Looking for the best sites in %s", study.name, extra={"unit": study.unit})
    alone = scenario.alone
    if checkpoint := _checkpoint(study, alone, out):
        plan = start_solving(study.problem, alone, checkpoint, Workers(), reuse=False)()
    else:
        plan = solver.solve(alone.pose(study.problem), alone.options)
    result = in_builds(follow_up(study, scenario, study.marked(plan)))
    try:
        return _written(result, out, scenario.label, language)
    except InputError as error:
        raise InputError(f"{error}\nThe plan's sites were: {', '.join(plan.sites)}") from error


def _written(result: Result, out: Location | None, label: str, language: str) -> Result:
    if not out:
        return result
    stem = Path(out) / f"{result.study.name}-{label}"
    return with_report(result.written(stem, language), Path(f"{stem}.html"))


def check_writable(out: Location | None) -> None:
    """Refuse an output folder before the work, not after it."""
    if not out:
        return
    try:
        Path(out).mkdir(parents=True, exist_ok=True)
        TemporaryFile(dir=out).close()
    except OSError as error:
        raise InputError(f"Cannot write in {out}: {error.strerror}. Name another folder.") from None


def _checkpoint(study: Study, scenario: Scenario, out: Location | None) -> Checkpoint | None:
    """In the output folder, or else in the cache that the build left beside the instance."""
    read = [build.study for build in study.builds] or [study]
    if study.path is None or not all(each.path for each in read):
        return None
    cache = Path(out or study.path.parent) / "cache"
    if not (out or (read[0].instance and cache.is_dir())):
        return None
    return Checkpoint(cache / "plans", digest_of(*read), scenario)


def _others(also: Subject | Sequence[Subject]) -> list[Subject]:
    return list(also) if isinstance(also, list | tuple) else [also]  # type: ignore[list-item]


def evaluate(
    instance: Subject,
    sites: Sites = TODAY,
    *,
    direction: "Direction" = "to-facility",
    group: str | None = None,
    out: Location | None = None,
    language: str = "en",
) -> Result:
    """How some sites serve everyone: ids or names, a plan, a file of places, or "today"."""
    study, (ids,) = with_sites(open_study(instance, direction).for_group(group), sites)
    result = Result(study, study.marked(solver.evaluate(study.problem, ids)))
    label = TODAY if result.plan.indices.tolist() == list(study.problem.existing) else "given"
    label += f"-{file_word('group', study.group)}" if study.group else ""
    return _written(result, out, label, language)


def compare(
    instance: Subject,
    before: Sites,
    after: Sites,
    *,
    direction: "Direction" = "to-facility",
    group: str | None = None,
) -> "Comparison":
    """Who gains, who loses and by how much, if the sites `after` replace the sites `before`."""
    study, both = with_sites(open_study(instance, direction).for_group(group), before, after)
    plans = [study.plan(sites) for sites in both]
    zone_names = list(study.zone_names) or None
    return output.compare_plans(study.problem, *plans, zone_names=zone_names, unit=study.unit)


def frontier(
    instance: Subject,
    p: int | None = None,
    *,
    model: str | None = None,
    method: str | None = None,
    points: int | None = None,
    time_limit: float | None = None,
    work_limit: float | None = None,
    keep: Sites = (),
    add: int | None = None,
    move: int | None = None,
    direction: "Direction" = "to-facility",
    group: str | None = None,
    scheduler: str | None = None,
) -> Frontier:
    """The plans that trade the total cost against the longest trip."""
    study, (kept,) = with_sites(open_study(instance, direction).for_group(group), keep)
    problem = Scenario(p=p, keep=kept, add=add, move=move).pose(study.problem)
    log.info("Looking for the trade-off in %s", study.name, extra={"unit": study.unit})
    with open_workers(scheduler) as workers:
        workers.share(problem.distances)
        return solver.frontier(
            problem,
            model=model,
            method=method,
            points=points,
            time_limit=time_limit,
            work_limit=work_limit,
            map_points=workers.map,
        )


def verify(
    instance: Subject,
    certificate: Location,
    *,
    plan: Sites | None = None,
    also: Subject | Sequence[Subject] = (),
) -> "Verdict":
    """Check a certificate against an instance, with none of the solver's code.

    plan: also check that it keeps the claim's conditions, and reaches the class next above.
    also: the other builds, for a certificate of several.
    """
    from .running.certificates import judge

    return judge(
        Path(certificate),
        lambda direction: with_builds(open_study(instance, direction), _others(also))[0],
        plan,
    )


def export_network(instance: "Instance | Location", path: Location) -> None:
    """Write a built region's road network as GraphML, in the form that osmnx loads."""
    import osmnx

    from .roads.graphs import to_networkx

    built = open_study(instance).instance
    if built is None:
        raise InputError(f"{instance} has no geography; give a file that `evenreach build` wrote.")
    if Path(path).suffix.lower() != ".graphml":
        raise InputError(f"The network is written as GraphML; end the name {path} in .graphml.")
    with atomic(Path(path)) as draft:
        osmnx.save_graphml(to_networkx(built), draft)
