"""Digests of the installed source, which tell whether a kept result came from this code."""

import hashlib
from collections.abc import Iterable
from functools import cache
from pathlib import Path

from evenreach import solver

BUILDING_CODE = (
    "build", "geography", "inputs", "osm", "population", "reading", "roads", "storage",
    "terrain", "voronoi",
)  # fmt: skip


@cache
def solver_version() -> str:
    """Other code might find another plan."""
    return _digest(Path(solver.__file__).parent.rglob("*.py"))


@cache
def full_version() -> str:
    """A worker runs parts of both packages."""
    return solver_version() + _digest(Path(__file__).parent.rglob("*.py"))


@cache
def builder_version() -> str:
    """Other code might build another instance."""
    package = Path(__file__).parent
    patterns = [f"{name}{rest}" for name in BUILDING_CODE for rest in (".py", "/**/*.py")]
    return _digest(path for pattern in patterns for path in package.glob(pattern))


def _digest(files: Iterable[Path]) -> str:
    source = "".join(path.read_text(encoding="utf-8") for path in sorted(files))
    return hashlib.sha256(source.encode()).hexdigest()[:24]
