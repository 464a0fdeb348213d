"""A trade-off frontier as JSON, CSV and a plot."""

import json
from pathlib import Path
from typing import TYPE_CHECKING

from ..files import atomic
from . import charts, wording
from .canvas import drawing, save_png
from .spreadsheets import write_csv

if TYPE_CHECKING:
    from evenreach.solver.tradeoff.result import Frontier


def write_frontier(frontier: "Frontier", stem: Path, *, unit: str = "") -> list[Path]:
    """Write STEM.json, STEM.csv and STEM.png. `unit` is m, s, or empty for bare numbers."""
    paths = [Path(f"{stem}.{suffix}") for suffix in ("json", "csv", "png")]
    fields = {name: value for name, value in frontier.to_dict().items() if name != "seconds"}
    with atomic(paths[0]) as draft:
        draft.write_text(
            json.dumps({"version": 1, **fields}, indent=2, allow_nan=False) + "\n", encoding="utf-8"
        )
    names = ("cost", "bottleneck", "mean_distance", "proven")
    columns = {name: [getattr(point, name) for point in frontier.points] for name in names}
    columns["sites"] = [",".join(point.sites) for point in frontier.points]
    write_csv(columns, paths[1], decimals=6)
    with drawing(7, 4.6) as figure:
        figure.set_layout_engine("constrained")
        axes = figure.add_subplot()
        charts.trade_off(axes, frontier, unit)
        extent = "complete" if frontier.complete else "a part of the frontier"
        plans = wording.count(len(frontier.points), "plan")
        axes.set_title(f"Efficiency against fairness: {plans}, {extent}", loc="left", weight="bold")
        save_png(figure, paths[2])
    return paths
