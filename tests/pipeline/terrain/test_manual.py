"""docs/rural-clinics.md, on a small made-up district."""

import re
import shlex
from pathlib import Path

import numpy as np
import shapely

from tests.pipeline.commands import answer
from tests.pipeline.terrain.land import line, ramp, write_layer, write_raster

PAGE = Path(__file__).parents[3] / "docs" / "rural-clinics.md"


def write_district():
    """8 km by 5 km, with a river that one road crosses."""
    rng = np.random.default_rng(0)
    write_raster("landcover.tif", rng.integers(1, 4, (10, 16)), pixel=500, dtype="int16")
    write_raster("population.tif", rng.integers(50, 400, (5, 8)), pixel=1000)
    write_raster("dem.tif", ramp(0.02, pixel=250, size=(24, 36)), pixel=250, corner=(-500, -500))
    halves = shapely.box(0, 0, 4000, 5000), shapely.box(4000, 0, 8000, 5000)
    write_layer("zones.shp", *halves, admin_name=["West", "East"])
    write_layer("facilities.shp", shapely.Point(900, 2400), name=["Health Centre"])
    roads = line((0, 2450), (8000, 2450)), line((2100, 0), (2100, 5000))
    write_layer("roads.shp", *roads, **{"class": [1, 2]})
    write_layer("rivers.shp", line((5600, -100), (5400, 5100)))
    write_layer("lakes.shp", shapely.box(3000, 3500, 4000, 4500))
    write_layer("flood.shp", shapely.box(5000, 2000, 6000, 3000))


def test_each_command_of_the_page(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("EVENREACH_DATA", raising=False)
    write_district()
    text, answers = PAGE.read_text("utf-8"), []
    for name, kind, block in re.findall(r"(?s)(?:`([\w.]+)`:\n\n)?```(\w+)\n(.*?)```", text):
        if kind == "sh":
            answers += [answer(*shlex.split(words)[1:]) for words in block.splitlines()]
        else:
            Path(name).write_text(block, "utf-8")
    assert all(Path(path).exists() for path in re.findall(r"`(data/[^`]+)`", text))
    run, today, *_, both = answers
    dry, wet = both["instances"]
    assert today["max_distance"] > dry["max_distance"] >= run["plans"][0]["max_distance"] - 60
    assert both["status"] == "optimal"
    assert wet["cut_off"] > 0 == dry["cut_off"]
