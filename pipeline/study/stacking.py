"""Several builds of a region as one study, so that one plan serves them all.

The candidates are the ids that all builds share, with the first build's figures. A person counts
once in each build in which they reach one of those.
"""

import logging
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from evenreach.solver import InputError
from evenreach.solver.distances.stacked import StackedDistances
from evenreach.solver.model.problem import PER_POINT
from evenreach.solver.planning.restricting import without
from evenreach.solver.util.arrays import Ints

from .study import StackedBuild, Study

log = logging.getLogger(__name__)

UNITS = {"m": "lengths", "s": "travel times", "": "no stated unit"}
CELLS_APART = 3  # a cell of land cover may lie one cell off in each axis, and a site within it


def stack(studies: Sequence[Study]) -> Study:
    first = studies[0]
    if len(studies) == 1:
        return first
    names = _names(studies)
    ids = _shared(studies, names)
    builds = tuple(_reached(study, name, ids) for study, name in zip(studies, names, strict=True))
    problems = [build.study.problem for build in builds]
    own = without(first.problem, first.problem.site_indices({*first.problem.site_ids} - {*ids}))
    placed = [each.coordinates for each in problems if each.coordinates is not None]
    # Each build has zones of its own, so that no aggregate mixes two.
    zones = [
        k + len(builds) * (np.zeros(len(each.weights), int) if each.zones is None else each.zones)
        for k, each in enumerate(problems)
    ]
    parts = [e.distances.subset(np.arange(len(e.weights)), e.site_indices(ids)) for e in problems]
    problem = replace(
        own.problem,
        distances=StackedDistances(parts),
        weights=np.concatenate([each.weights for each in problems]),
        point_ids=[
            f"{id} in {build.name}" for build in builds for id in build.study.problem.point_ids
        ],
        coordinates=np.concatenate(placed) if len(placed) == len(builds) else None,
        zones=np.unique(np.concatenate(zones), return_inverse=True)[1],
        demands=None,
        resolution=max(each.resolution for each in problems),
    )
    groups = {
        name: np.concatenate([build.study.groups[name] for build in builds])
        for name in first.groups
        if all(name in study.groups for study in studies)
    }
    site_names = [first.site_names[k] for k in own.allowed] if first.site_names else ()
    return replace(
        first, problem=problem, site_names=site_names, zone_names=(), instance=None, groups=groups,
        builds=builds,
    )  # fmt: skip


def _names(studies: Sequence[Study]) -> list[str]:
    """Each build's name, which a second one of that name follows with a number."""
    paths = [study.path.resolve() for study in studies if study.path]
    if twice := [path for path in paths if paths.count(path) > 1]:
        raise InputError(f"{twice[0]} is given twice. After --also, name the other builds only.")
    names: list[str] = []
    for study in studies:
        name = study.name
        while name.casefold() in map(str.casefold, names):
            name += f"-{len(names) + 1}"
        names.append(name)
    return names


def _shared(studies: Sequence[Study], names: list[str]) -> list[str]:
    """The candidates of all builds, or why they are no builds of one region."""
    first = studies[0]
    ids = list(first.problem.site_ids)
    for study, name in zip(studies, names, strict=True):
        if study.unit != first.unit:
            raise InputError(
                f"{names[0]} has {UNITS[first.unit]} and {name} has {UNITS[study.unit]}, which "
                "cannot be compared. Build both with the same measure under [travel]."
            )
        if study.problem.service_costs is not None:
            raise InputError(f"{name} has service costs of its own; --also takes only distances.")
        if (study.problem.opening_costs is None) != (first.problem.opening_costs is None):
            raise InputError(
                f"Only one of {names[0]} and {name} has opening costs. Give both the same sites."
            )
        has = {*study.problem.site_ids}
        if not (ids := [site for site in ids if site in has]):
            raise InputError(
                f"{name} shares no candidate site with {' and '.join(names[: names.index(name)])}. "
                "Build them for the same area, with the same cell_size and the same [sites]."
            )
        for site in (first.problem.site_ids[k] for k in first.problem.existing):
            if site not in has:
                raise InputError(
                    f"Today's site {site!r} of {names[0]} is no candidate in {name}. Build both "
                    "with the same [sites]."
                )
        _check_places(first, study, name, ids)
    count = len(first.problem.site_ids)
    say = log.warning if len(ids) < count / 2 else log.info
    say("The builds share %d of the %d candidate sites of %s.", len(ids), count, names[0])
    return ids


def _check_places(first: Study, study: Study, name: str, ids: list[str]) -> None:
    if not (first.instance and study.instance) or study is first:
        return
    here, there = (i.candidates.set_index("id").loc[ids] for i in (first.instance, study.instance))
    apart = here.distance(there.to_crs(here.crs))
    if apart.max() > CELLS_APART * max(first.instance.cell_size, study.instance.cell_size):
        raise InputError(
            f"The site {apart.idxmax()!r} of {first.name} lies {apart.max():,.0f} m from the site "
            f"of that id in {name}. Build both for the same area, with the same [sites]."
        )


def _reached(study: Study, name: str, ids: list[str]) -> StackedBuild:
    """A build without those who reach no shared candidate, whom no plan could serve."""
    problem = study.problem
    reached = np.isfinite(problem.distances.nearest(problem.site_indices(ids))[0])
    lost = problem.customers[~reached[problem.customers]]
    if len(lost) == len(problem.customers):
        raise InputError(f"Nobody in {name} reaches a site that all builds share. Leave it out.")
    build = StackedBuild(
        name, study, {problem.point_ids[k]: float(problem.weights[k]) for k in lost}
    )
    if len(lost):
        log.warning("In %s, %s", name, build.left_out)
    return build if reached.all() else replace(build, study=_of(build, np.flatnonzero(reached)))


def _of(build: StackedBuild, points: Ints) -> Study:
    """The build's study of some points."""
    study, problem, instance = build.study, build.study.problem, build.study.instance
    given = {name: getattr(problem, name) for name in PER_POINT}
    problem = replace(
        problem,
        distances=problem.distances.subset(points, np.arange(len(problem.site_ids))),
        point_ids=[problem.point_ids[point] for point in points],
        **{name: values[points] for name, values in given.items() if values is not None},
    )
    if instance:
        from ..instance import Finding

        people, mend = sum(build.unreached.values()), "Add candidate sites there to every build."
        text, findings = build.left_out, instance.findings
        finding = Finding("unreached", text, people, "people", True, "sites.candidates", mend)
        instance = replace(
            instance,
            demand=instance.demand.iloc[points].reset_index(drop=True),
            groups={name: people[points] for name, people in instance.groups.items()},
            findings=(*findings, finding) if people else findings,
        )
    groups = {name: people[points] for name, people in study.groups.items()}
    return replace(study, problem=problem, instance=instance, groups=groups)
