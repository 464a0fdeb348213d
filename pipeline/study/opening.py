"""Open any kind of instance as a study: a built region, a CSV folder or a benchmark file."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Union

from evenreach.solver import InputError, Problem, read_benchmark

from .scenario import check_direction
from .study import Study

if TYPE_CHECKING:
    from ..instance import Direction, Instance

# A built region, a problem, or the path of an instance file or a CSV folder.
Subject = Union["Instance", "Study", Problem, str, Path]


def open_study(
    subject: Subject,
    direction: "Direction" = "to-facility",
    format: str | None = None,
    **reading: Any,
) -> Study:
    """Open any kind of instance. `reading` goes to `read_benchmark`, with a format."""
    check_direction(direction)
    if reading and not format:
        flag = next(iter(reading)).replace("_", "-")
        raise InputError(f"--{flag} is for benchmark files; give --format too.")
    if isinstance(subject, Study):
        return subject
    if isinstance(subject, str | Path):
        path = Path(subject)
        if format:
            study = open_study(read_benchmark(path, format, **reading), direction)
        elif path.is_dir():
            from .folders import read_folder

            study = read_folder(path, from_facility=direction == "from-facility")
        else:
            study = open_study(_read_instance(path), direction)
        return replace(study, path=path, reading=f"{format} {reading}" if format else "")
    if isinstance(subject, Problem):
        return Study(subject) if direction == "to-facility" else Study(subject).reversed()
    from ..instance import Instance

    if not isinstance(subject, Instance):
        raise InputError(
            f"The instance is a {type(subject).__name__}; give an Instance (a Run has one), a "
            "Problem, or a path."
        )
    groups = {name: people.astype(float) for name, people in subject.groups.items()}
    names, zones = subject.candidates["name"].tolist(), subject.zones["name"].tolist()
    problem = subject.problem(direction=direction)
    return Study(problem, names, zones, subject, direction, groups=groups)


def _read_instance(path: Path) -> "Instance":
    try:
        with path.open("rb") as file:
            is_archive = file.read(2) == b"PK"
    except OSError as error:
        raise InputError(f"Cannot read the instance {path}: {error.strerror}.") from None
    if path.suffix == ".toml":
        raise InputError(f"{path} is a config. Use `evenreach run`, or `evenreach build` first.")
    if not is_archive and path.suffix != ".evenreach":
        raise InputError(
            f"{path} is not an instance that `evenreach build` wrote. For a benchmark file, give "
            "--format; for CSV files, give their folder."
        )
    from ..storage import load_instance

    return load_instance(path)
