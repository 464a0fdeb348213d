"""The charts of the report and of a frontier, each drawn on given axes."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter, StrMethodFormatter

from evenreach.solver import Plan

from .theme import COLOURS, SERIES, Bands, scale_of
from .trips import Trips

if TYPE_CHECKING:
    from evenreach.solver.tradeoff.result import Frontier

BARS_PER_BAND = 5
UPRIGHT: dict[str, Any] = {"ha": "center", "va": "bottom", "rotation": 90}


def people_by_distance(axes: Axes, trips: Trips, bands: Bands, measure: str, who: str) -> None:
    scale, symbol = scale_of(bands.edges[-1], bands.unit)
    edges = np.linspace(0, bands.edges[-1], len(bands.edges) * BARS_PER_BAND + 1)
    people = np.bincount(np.maximum(np.searchsorted(edges, trips.distances) - 1, 0), trips.people)
    colours = [*np.array(bands.colours)[bands.of(edges[1:] - edges[1] / 2)], COLOURS["exempt"]]
    width = edges[1] / scale
    axes.bar((np.arange(len(people)) + 0.5) * width, people, width * 0.9, color=colours)
    if len(people) == len(edges):
        axes.text((len(people) - 0.5) * width, people[-1], " farther", **UPRIGHT)
    reach = max(len(people), len(edges) - 1) * width
    axes.set(xlabel=f"{measure} ({symbol})", ylabel=who, xlim=(0, reach))
    axes.yaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    axes.grid(axis="y")


def share_within(axes: Axes, series: Sequence[tuple[str, Trips]], unit: str, measure: str) -> None:
    """The share of people within each distance; a dot marks the longest trip."""
    scale, symbol = scale_of(max(trips.distances.max() for _, trips in series), unit)
    for name, trips in series:
        order = np.argsort(trips.distances)
        share = np.concatenate([[0], np.cumsum(trips.people[order]) / trips.people.sum()])
        x = np.linspace(0, trips.distances.max(), 300)
        y = share[np.searchsorted(trips.distances[order], x, side="right")]
        axes.plot(x / scale, y, "o-", c=_colour(name), label=name, markevery=[-1], lw=1.8)
    axes.set(xlabel=f"{measure} ({symbol})", ylabel="People within", xlim=0, ylim=(0, 1.04))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.legend(loc="lower right")
    axes.grid()


def against_p(
    axes: Axes, series: dict[str, list[Plan]], figure: str, label: str, unit: str
) -> None:
    """One figure of each series of plans, against their number of sites."""
    largest = max(getattr(plan, figure) for plans in series.values() for plan in plans)
    scale, symbol = scale_of(largest, unit)
    for (name, plans), shape in zip(series.items(), "osD^v<>" * len(series), strict=False):
        plans = sorted(plans, key=lambda plan: plan.p)
        values = [getattr(plan, figure) / scale for plan in plans]
        axes.plot(
            [plan.p for plan in plans], values, f"{shape}-", c=_colour(name), label=name, ms=5
        )
    axes.set(xlabel="Number of sites (p)", ylabel=f"{label} ({symbol})")
    axes.set_ylim(0, max(largest / scale, 1e-9) * 1.1)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.legend(loc="lower left")
    axes.grid()


def plans_compared(axes: Axes, plans: Sequence[tuple[str, Plan]], unit: str) -> None:
    """The longest trip of each plan against its average trip."""
    scale, symbol = scale_of(max(plan.max_distance for _, plan in plans), unit)
    for (name, plan), shape in zip(plans, "osD^v<>", strict=False):
        spot = plan.mean_distance / scale, plan.max_distance / scale
        axes.plot(*spot, shape, ms=9, mfc="none", mew=2, c=_colour(name), label=name)
    axes.set(xlabel=f"Average trip ({symbol})", ylabel=f"Longest trip ({symbol})")
    axes.margins(0.15)
    axes.legend(loc="best")
    axes.grid()


def trade_off(axes: Axes, frontier: "Frontier", unit: str) -> None:
    """The longest trip against the average trip, or against the cost. Open dots are not proven."""
    by_mean = frontier.model == "median"
    x = np.array([point.mean_distance if by_mean else point.cost for point in frontier.points])
    y = np.array([point.bottleneck for point in frontier.points])
    proven = np.array([point.proven for point in frontier.points], dtype=bool)
    x_scale, x_symbol = scale_of(x.max(initial=0), unit) if by_mean else (1, "")
    y_scale, y_symbol = scale_of(y.max(initial=0), unit)
    x, y, ink = x / x_scale, y / y_scale, COLOURS["ink"]
    axes.step(x, y, where="post", c=COLOURS["main_road"], lw=1)
    for shown, fill, name in ((proven, ink, "Proven"), (~proven, "white", "Not proven")):
        if shown.any():
            axes.plot(x[shown], y[shown], "o", mec=ink, mfc=fill, ms=5, label=name)
    axes.set_xlabel(_with_symbol("Average trip" if by_mean else "Total cost", x_symbol))
    axes.set_ylabel(_with_symbol("Longest trip", y_symbol))
    axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    axes.legend(loc="best")
    axes.grid()


def _with_symbol(label: str, symbol: str) -> str:
    return f"{label} ({symbol})" if symbol else label


def _colour(name: str) -> str | None:
    """Any other series takes the next of `OTHER_SERIES`."""
    return SERIES.get(name)
