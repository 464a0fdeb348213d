"""Time what a planner waits for on Porto: the outputs of a plan, and the what-if page.

    python -m benchmarks.pages [outputs] [whatif]

`outputs` starts from a solved plan, and counts the imports of the drawing libraries. `whatif` runs
`evenreach serve` and Chromium, and times each change from the input to the map being drawn.
"""

import argparse
import json
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from functools import cache, partial
from pathlib import Path

from benchmarks.common import DATA, header, row, run_cases
from evenreach.pipeline import output
from evenreach.pipeline.study.opening import open_study
from evenreach.pipeline.study.study import Study
from evenreach.solver import Options, Plan, solve

COMMAND = [sys.executable, "-m", "evenreach.pipeline.cli"]
FOLDER = tempfile.TemporaryDirectory()
MOST_SECONDS, MOST_MILLISECONDS, CHANGES = 6, 200, 15

# Makes one change as the page's own controls do, and gives the milliseconds until it is drawn.
CHANGE = """async ([kind, k]) => {
  const site = map.plan.sites[k % map.plan.sites.length];
  const point = 2 * (k * 7919 % (map.xy.length / 2));
  const spot = [map.xy[point], map.xy[point + 1]], started = performance.now();
  if (kind === "Drag") carry({ id: site.id }, [site.at[0] + 900, site.at[1] - 600]);
  else act(() => measure(draft, kind === "Add" ? { open: spot } : { close: site.id }));
  await queue;
  await new Promise((drawn) => requestAnimationFrame(() => setTimeout(drawn)));
  return byId("error").textContent || performance.now() - started;
}"""


@cache
def porto() -> tuple[Study, Plan]:
    config = Path(FOLDER.name, "porto.toml")
    config.write_text(
        f"osm.source = {json.dumps(str(DATA / 'osm/porto-2015.osm.pbf'))}\n"
        f"population.source = {json.dumps(str(DATA / 'population/porto_census2021_1km.csv'))}\n"
        'name = "porto"\narea.bbox = [-8.78, 40.98, -8.36, 41.40]\n'
    )
    build = [*COMMAND, "build", config, "--out", config.with_name("out"), "--json"]
    built = json.loads(subprocess.check_output(build, stderr=subprocess.DEVNULL))
    study = open_study(built["instance"])
    return study, solve(study.instance.problem(10), Options(levels=1, work_limit=10))


def outputs(_: argparse.Namespace) -> bool:
    study, plan = porto()
    header("Writing the outputs of a Porto plan, p = 10", "Output", "Seconds", "CPU seconds")
    total = 0.0
    for name, writer, plans, file in (
        ("GeoPackage", "write_geopackage", plan, "plan.gpkg"),
        ("CSV tables", "write_tables", plan, "plan"),
        ("PNG map", "write_map", plan, "plan.png"),
        ("Report", "write_report", [plan], "report.html"),
    ):
        wall, cpu = time.perf_counter(), time.process_time()
        getattr(output, writer)(study.instance, plans, Path(FOLDER.name, file))
        seconds = time.perf_counter() - wall
        row(name, seconds, time.process_time() - cpu)
        total += seconds
    row(f"All (target: {MOST_SECONDS})", total, None)
    return total <= MOST_SECONDS


def whatif(_: argparse.Namespace) -> bool:
    from playwright.sync_api import sync_playwright

    study, plan = porto()
    serve = [
        *COMMAND,
        "serve",
        study.path,
        "--sites",
        ",".join(plan.sites),
        "--no-browser",
        "--json",
    ]
    title = f"The what-if page on Porto, {CHANGES} changes each (target: {MOST_MILLISECONDS} ms)"
    header(title, "Change", "Median ms", "Slowest ms")
    medians = []
    with subprocess.Popen(serve, stdout=subprocess.PIPE) as server, sync_playwright() as playwright:
        try:
            browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
            page = browser.new_page(viewport={"width": 1440, "height": 900})
            page.goto(json.loads(server.stdout.readline())["url"])
            page.wait_for_selector("#map[data-scale]")
            for kind in ("Drag", "Add", "Close"):
                times = list(
                    map(partial(page.evaluate, CHANGE), [[kind, k] for k in range(CHANGES)])
                )
                if refusals := [text for text in times if isinstance(text, str)]:
                    sys.exit(refusals[0])
                medians.append(statistics.median(times))
                row(kind, float(round(medians[-1])), float(round(max(times))))
        finally:
            server.terminate()
    return max(medians) <= MOST_MILLISECONDS


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Time the outputs and the what-if page on Porto.")
    sys.exit(run_cases(parser, {"outputs": outputs, "whatif": whatif}, porto))
