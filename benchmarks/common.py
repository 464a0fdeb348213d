"""What the benchmarks share: the data, Markdown tables, and peers timed in their own process."""

import argparse
import csv
import multiprocessing
import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from evenreach.pipeline.study.folders import read_folder
from evenreach.solver import Problem

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"

Case = Callable[[argparse.Namespace], bool]


def network(name: str, p: int) -> Problem:
    """One of the reference networks, with classes of 100 m."""
    return replace(read_folder(DATA / "networks" / name).problem, p=p, resolution=100)


def published(family: str, problem: str) -> list[dict[str, str]]:
    with (DATA / "benchmarks/optima.csv").open(encoding="utf-8") as file:
        return [r for r in csv.DictReader(file) if (r["family"], r["problem"]) == (family, problem)]


def header(title: str, *columns: str) -> None:
    print(f"\n### {title}\n")
    row(*columns)
    row(*["---"] * len(columns))


def row(*cells: object) -> None:
    def text(cell: object) -> str:
        if isinstance(cell, float):
            return f"{cell:,.0f}" if cell.is_integer() or abs(cell) > 100 else f"{cell:,.2f}"
        return "-" if cell is None else str(cell)

    print("| " + " | ".join(map(text, cells)) + " |", flush=True)


def time_peer(peer: Callable[..., Any], *arguments: Any, allowed: float) -> tuple[Any, float]:
    """A peer's result and seconds, or None if it is stopped at `allowed`. Imports are not timed."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["evenreach.solver", "highspy", "spopt.locate"])
    inbox, outbox = context.Pipe(duplex=False)
    process = context.Process(target=_serve, args=(peer, arguments, outbox), daemon=True)
    process.start()
    outbox.close()
    try:
        inbox.recv()
        started = time.perf_counter()
        return inbox.recv() if inbox.poll(allowed) else None, time.perf_counter() - started
    finally:
        process.kill()
        process.join()


def _serve(peer: Callable[..., Any], arguments: tuple[Any, ...], pipe: Connection) -> None:
    pipe.send(None)
    pipe.send(peer(*arguments))


def run_cases(
    parser: argparse.ArgumentParser, cases: Mapping[str, Case], warm_up: Callable[[], object]
) -> int:
    """Run the cases named on the command line, or all. The exit code is 1 if any misses."""
    parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join(cases))
    arguments = parser.parse_args()
    for name in set(arguments.cases) - set(cases):
        parser.error(f"there is no case {name!r}; use {', '.join(cases)}")
    if not DATA.is_dir():
        parser.error(f"the benchmark data is not in {DATA}; docs/benchmarks.md says what it holds")
    warm_up()  # loads or compiles the kernels before anything is timed
    missed = [name for name in arguments.cases or cases if not cases[name](arguments)]
    if missed:
        print(f"\nTargets were missed in: {', '.join(missed)}")
    return 1 if missed else 0
