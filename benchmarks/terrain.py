"""Fair plans on grids of open country: python -m benchmarks.terrain [CASE ...]."""

import argparse
import sys
from dataclasses import replace
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import rasterio

from evenreach.pipeline import Instance, build_region
from evenreach.solver import Options, Problem, solve
from evenreach.solver.model.classes import Classes

from .common import DATA, header, row, run_cases
from .proofs import _full_matrix_seconds, _peak_megabytes, _warm_up

MALAWI, NGAZIDJA = DATA / "terrain/malawi", DATA / "terrain/ngazidja"


@cache
def grid(name: str) -> Instance:
    """Malawi at 1 km or Ngazidja at 100 m: on foot at 5 km/h, with slopes and no roads."""
    with TemporaryDirectory() as temporary:
        folder = Path(temporary)
        if name == "malawi":
            cover, heights, size = MALAWI / "landcover.tif", MALAWI / "dem.tif", 1000
            people, area = MALAWI / "population.tif", ""
        else:
            cover, heights, size = folder / "cover.tif", NGAZIDJA / "S12E043.SRTMGL1.hgt.zip", 100
            people = DATA / "population/com_ppp_2020_UNadj.tif"
            area = "area.bbox = [43.2, -11.96, 43.53, -11.35]"
            write_ngazidja_cover(cover)
        speeds = "".join(f"{number},5,walking\n" for number in range(1, 11))
        (folder / "speeds.csv").write_text(f"class,speed,mode\n{speeds}", "utf-8")
        (folder / "grid.toml").write_text(
            f"name = '{name}'\n{area}\npopulation.source = '{people}'\ndemand.cell_size = {size}\n"
            f"travel.leave_unreached = true\n[terrain]\nelevation = '{heights}'\n"
            f"land_cover = '{cover}'\nspeeds = 'speeds.csv'\n",
            "utf-8",
        )
        return build_region(folder / "grid.toml", out=folder).instance


def write_ngazidja_cover(path: Path) -> None:
    """Each cell's commonest cover, numbered from 1 in the order of the files' names."""
    shares = []
    for source in sorted(NGAZIDJA.glob("landcover_*.tif")):
        with rasterio.open(source) as file:
            shares.append(file.read(1))
            profile = file.profile
    classes = np.where(shares[0] == profile["nodata"], shares[0], np.argmax(shares, axis=0) + 1)
    with rasterio.open(path, "w", **profile) as file:
        file.write(classes.astype(np.uint8), 1)


def problem(name: str, p: int | None = None) -> Problem:
    """A grid, in classes of a minute."""
    return replace(grid(name).problem(p), resolution=60)


@cache
def matrix_seconds(name: str) -> float:
    """M: scipy's time for the full matrix, scaled from a sample of its rows."""
    network, nodes = grid(name).network, grid(name).demand["node"].to_numpy()
    tails, heads, edges = network.arcs()
    return _full_matrix_seconds(tails, heads, network.costs[edges], nodes)


def malawi(_: argparse.Namespace) -> bool:
    """Cells of 1 km."""
    return _fair("malawi", [(10, 30, None), (30, 3, 0.03), (120, 3, 0.08)])


def ngazidja(_: argparse.Namespace) -> bool:
    """Cells of 100 m."""
    return _fair("ngazidja", [(10, 30, 0.0), (120, 30, 0.10)])


def _fair(name: str, targets: list[tuple[int, float, float | None]]) -> bool:
    """Each p has M over its factor to reach a gap of the radius; None asks for the whole proof.

    A row with a gap is tried with a sixteenth and a quarter of its time first.
    """
    columns = "radius, min", "bound, min", "gap", "status", "seconds", "allowed, s", "target"
    full, met = matrix_seconds(name), True
    header(
        f"{name}: {len(grid(name).demand):,} peopled cells, M = {full:,.0f} s", "p", *columns, "met"
    )
    for p, factor, target in targets:
        for share in (1,) if target is None else (1 / 16, 1 / 4, 1):
            plan = solve(problem(name, p), Options(time_limit=share * full / factor))
            radius = int(Classes(60).of(plan.max_distance))
            # The bound is the open lower end of the first class that is not refuted.
            bound = (plan.lower_bound or 0) // 60 + 1
            gap = radius / bound - 1
            if reached := plan.status == "optimal" or (target is not None and gap <= target):
                break
        wanted = "proven" if target is None else f"{target:.0%}"
        figures = radius, bound, f"{gap:.1%}", plan.status, plan.seconds, full / factor
        row(p, *figures, wanted, "yes" if reached else "no")
        met &= reached
    print(f"\nPeak memory: {_peak_megabytes():,.0f} MB")
    return met and _peak_megabytes() < 4096


if __name__ == "__main__":
    cases = {case.__name__: case for case in (malawi, ngazidja)}
    sys.exit(run_cases(argparse.ArgumentParser(description=__doc__), cases, _warm_up))
