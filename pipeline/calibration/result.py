"""What a calibration found: in words, as JSON, as lines for a config, a table and a picture."""

import json
import textwrap
from dataclasses import dataclass, field, replace
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from evenreach.solver.util.arrays import Bools, Floats, Ints

from ..files import atomic
from ..osm.elements import Objects
from .fitting import error
from .screening import SPARE

NOTABLE = 1.1  # an hour is named if the roads take this many times as long, or as short
MEANINGS = {
    "trip_seconds": "added once to every trip",
    "fast_factor": "times the free-flow time on motorways and trunk roads",
    "main_factor": "on primary and secondary roads",
    "street_factor": "on all other roads",
    "junction_seconds": "at each junction without signals",
    "signal_seconds": "at each crossing with signals",
}


@dataclass(frozen=True, eq=False)
class Calibration:
    """The arrays have a row for each of the log's, and times are seconds.

    reasons: why a row was left out, or "". before: by the config as it was. after: by `settings`,
    which are keys of [travel], with no hour set. unseen: by a fit to other trips, at the trip's
    own hour. error_all_day: that of those fits with no hour set.
    margin: the share by which the level of all times may be off by chance.
    """

    name: str
    columns: dict[str, str]
    lines: Ints = field(repr=False)
    reasons: Objects = field(repr=False)
    observed: Floats = field(repr=False)
    before: Floats = field(repr=False)
    unseen: Floats = field(repr=False)
    after: Floats = field(repr=False)
    error_all_day: float
    settings: dict[str, Any]
    margin: float
    trusted: bool
    notes: tuple[str, ...]
    files: dict[str, Path] = field(default_factory=dict)

    @property
    def used(self) -> Bools:
        return self.reasons == ""

    @property
    def trips(self) -> int:
        return int(self.used.sum())

    @property
    def error_before(self) -> float:
        return error(self.before[self.used], self.observed[self.used])

    @property
    def error_after(self) -> float:
        return error(self.unseen[self.used], self.observed[self.used])

    @property
    def left_out(self) -> dict[str, int]:
        reasons, counts = np.unique(self.reasons[~self.used], return_counts=True)
        return {reasons[k]: int(counts[k]) for k in np.argsort(-counts, kind="stable")}

    @property
    def config_lines(self) -> str:
        lines = []
        for key, value in self.settings.items():
            line = f"{key} = {json.dumps(value)}"
            if key in MEANINGS:
                line = f"{line:<25} # {MEANINGS[key]}"
            lines += textwrap.wrap(line, 92, subsequent_indent=" " * 16)
        if factors := self.settings.get("hour_factors"):
            lines.append(f"{f'#hour = {np.argmax(factors)}':<25} # plan for the slowest hour")
        return "\n".join(lines) + "\n"

    @property
    def warnings(self) -> list[str]:
        doubts = {
            f"{self.trips:,} trips are too few to trust: by chance alone, all times may be off by "
            f"{self.margin:.0%}, and each setting by more. Use a few hundred.": not self.trusted,
            "The fit does no better on unseen trips than the config as it is.": (
                self.error_after >= self.error_before
            ),
            "Most rows were left out, so the rest may not be typical.": (
                self.trips < (self.reasons != SPARE).sum() / 2
            ),
            "Even the fit is far off. Check that the durations are of the journey alone, and that "
            "each belongs to its row's places.": self.error_after > 0.4,
        }
        return [text for text, holds in doubts.items() if holds]

    def to_dict(self) -> dict[str, Any]:
        names = ("trips", "left_out", "columns", "error_before", "error_after", "error_all_day")
        content = {name: getattr(self, name) for name in (*names, "trusted", "settings")}
        content["notes"] = [*self.notes, *self.warnings]
        return content | {kind: str(path) for kind, path in self.files.items()}

    def __str__(self) -> str:
        read = "; ".join(f"{role}: {column}" for role, column in self.columns.items())
        shortest, longest = np.quantile(self.observed[self.used] / 60, [0.05, 0.95])
        lines = [
            f"{self.name}: {self.trips:,} of {len(self.lines):,} trips are used, most of them of "
            f"{shortest:.0f} to {longest:.0f} minutes.",
            f"Columns read. {read[0].upper()}{read[1:]}.",
            *(
                f"  {count:>6,} left out: {reason} (first at line "
                f"{self.lines[self.reasons == reason][0]})"
                for reason, count in self.left_out.items()
            ),
            *self.notes,
            "",
            "The median error, on trips that the fit did not see:",
            f"  {self.error_before:>6.0%} with the config as it is",
            f"  {self.error_all_day:>6.0%} with the settings below",
        ]
        if "hour_factors" in self.settings:
            lines += [f"  {self.error_after:>6.0%} with them and each trip's hour", *self._hours()]
        slow = np.quantile((self.observed / self.unseen)[self.used], 0.9)
        lines.append(
            f"Half the trips take longer than modelled, and one in ten {slow:.1f} times as long."
        )
        lines += [*self.warnings, "", "Put these lines under [travel], in place of any like them:"]
        lines += ["", self.config_lines, *(f"Wrote {path}" for path in self.files.values())]
        return "\n".join(lines).rstrip()

    def _hours(self) -> list[str]:
        factors = np.array(self.settings["hour_factors"])
        kinds = np.select([factors >= NOTABLE, factors <= 1 / NOTABLE], ["slower", "faster"], "")
        runs = [(kind, list(hours)) for kind, hours in groupby(range(24), kinds.__getitem__)]
        spans = {
            wanted: [f"{hours[0]}:00-{hours[-1] + 1}:00" for kind, hours in runs if kind == wanted]
            for wanted in ("slower", "faster")
        }
        return [
            f"By the log's clock, the roads are {kind} than usual at {', '.join(hours)}."
            for kind, hours in spans.items()
            if hours
        ]

    def written(self, stem: Path) -> "Calibration":
        """Write STEM.toml with the settings, STEM.csv with every row, and STEM.png."""
        from ..output.spreadsheets import write_csv

        kinds = {"config_lines": "toml", "table": "csv", "picture": "png"}
        files = {kind: Path(f"{stem}.{suffix}") for kind, suffix in kinds.items()}
        with atomic(files["config_lines"]) as draft:
            draft.write_text(f"[travel]\n{self.config_lines}", encoding="utf-8")
        times = {
            f"{name}_s": getattr(self, name).tolist() for name in ("observed", "before", "after")
        }
        write_csv(
            {"line": self.lines.tolist(), **times, "left_out": self.reasons.tolist()},
            files["table"],
            decimals=1,
        )
        self._draw(files["picture"])
        return replace(self, files=files)

    def _draw(self, path: Path) -> None:
        from ..output.canvas import drawing, save_png

        observed = self.observed[self.used] / 60
        panels = {
            f"As the config is: median error {self.error_before:.0%}": self.before[self.used] / 60,
            f"Calibrated, on unseen trips: {self.error_after:.0%}": self.unseen[self.used] / 60,
        }
        top = 1.1 * max(np.quantile(minutes, 0.995) for minutes in (observed, *panels.values()))
        dots: dict[str, Any] = (
            {"s": 16, "alpha": 0.8} if self.trips < 500 else {"s": 5, "alpha": 0.3}
        )
        with drawing(9, 4.8) as figure:
            figure.set_layout_engine("constrained")
            for axes, (title, modelled) in zip(figure.subplots(1, 2), panels.items(), strict=True):
                axes.scatter(modelled, observed, linewidths=0, **dots)
                axes.axline((0, 0), slope=1, color="black", linewidth=0.8)
                axes.text(0.03, 0.96, "Slower than modelled", transform=axes.transAxes, va="top")
                axes.set(xlabel="Modelled minutes", ylabel="Observed minutes", aspect=1)
                axes.set(xlim=(0, top), ylim=(0, top))
                axes.set_title(title, loc="left", weight="bold")
            save_png(figure, path)
