"""A plan as it is reported: its JSON, its text and its files."""

import json
import logging
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from evenreach.solver import InputError, Plan

from .. import output
from ..files import atomic
from ..study.study import PLAN_VERSION, Study

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Result:
    """A plan for a study. `files` holds what was written for it, by kind."""

    study: Study = field(repr=False)
    plan: Plan
    files: Mapping[str, Path] = field(default_factory=dict)

    def to_dict(self) -> dict[str, Any]:
        content = self.plan.to_dict()
        if names := self.study.names(self.plan):
            content["site_names"] = names
        if self.study.instance:
            content["unit"] = self.study.unit
            content["direction"] = self.study.direction
            content["population_is_estimate"] = self.study.instance.population_is_estimate
            content["radius"] = self.explanation.to_dict()
        return content | {kind: str(path) for kind, path in self.files.items()}

    def __str__(self) -> str:
        lines = [str(self.plan)]
        lines += [
            f"  {site} is {name}"
            for site, name in self.study.names(self.plan).items()
            if name != site
        ]
        if self.study.instance:
            lines.append(f"  figures are in {'metres' if self.study.unit == 'm' else 'seconds'}")
            if self.study.instance.population_is_estimate:
                lines.append("  the population is an estimate")
            lines += ["", str(self.explanation)]
        if self.files:
            lines += ["", "Wrote", *(f"  {path}" for path in self.files.values())]
        return "\n".join(lines)

    @cached_property
    def explanation(self) -> Any:
        assert self.study.instance
        return output.explain_radius(self.study.instance, self.plan)

    def written(self, stem: Path) -> "Result":
        """Write STEM.json and, for a built region, the GeoPackage, the tables and the map."""
        instance, plan, direction = self.study.instance, self.plan, self.study.direction
        content = {"version": PLAN_VERSION, **self.to_dict()}
        files = {"json": write_json(content, Path(f"{stem}.json"))}
        if instance:
            files["geopackage"] = Path(f"{stem}.gpkg")
            output.write_geopackage(instance, plan, files["geopackage"], direction=direction)
            for path in output.write_tables(instance, plan, stem, direction=direction):
                files[f"{path.stem.rpartition('-')[2]}_table"] = path
            with dispensable("the map"):
                output.write_map(instance, plan, Path(f"{stem}.png"), direction=direction)
                files["map"] = Path(f"{stem}.png")
        return replace(self, files=files)


def write_json(content: Mapping[str, Any], path: Path) -> Path:
    text = json.dumps(content, indent=2, ensure_ascii=False, allow_nan=False)
    with atomic(path) as draft:
        draft.write_text(text + "\n", encoding="utf-8", newline="\n")
    return path


@contextmanager
def dispensable(what: str) -> Iterator[None]:
    """Go on without something that no plan depends on. A disk that is full is still an error."""
    try:
        yield
    except Exception as error:
        if isinstance(error, InputError) and isinstance(error.__cause__, OSError):
            raise
        log.warning("Left out %s: %s", what, error or type(error).__name__)
        log.debug("The cause:", exc_info=True)
