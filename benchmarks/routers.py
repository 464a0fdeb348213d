"""Print a router's table of driving seconds between some places. `routing.py` runs this.

    python routers.py osrm|valhalla EXTRACT FOLDER < [[lon, lat], ...]

It imports nothing of evenreach, since the routers' wheels need Python 3.12 or later.
"""

import json
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any


def run(*command: object) -> None:
    subprocess.run([str(word) for word in command], check=True, capture_output=True)


def osrm_table(extract: Path, folder: Path, places: list[list[float]]) -> Any:
    import osrm

    home, copy = Path(osrm.__file__).parent, shutil.copyfile(extract, folder / "map.osm.pbf")
    run(home / "bin/osrm-extract", "-t", 1, "-p", home / "share/profiles/car.lua", copy)
    for step in ("partition", "customize"):
        run(home / f"bin/osrm-{step}", "-t", 1, folder / "map.osrm")
    settings = {"storage_config": str(folder / "map.osrm"), "use_shared_memory": False}
    router = osrm.OSRM(algorithm="MLD", **settings)
    table = router.Table(osrm.TableParameters(coordinates=[tuple(place) for place in places]))
    return [list(row) for row in table["durations"]]


def valhalla_table(extract: Path, folder: Path, places: list[list[float]]) -> Any:
    import valhalla

    config = valhalla.get_config(tile_extract="", tile_dir=folder)
    config["mjolnir"]["concurrency"] = 1
    (folder / "config.json").write_text(json.dumps(config))
    builder = Path(valhalla.__file__).parent / "bin/valhalla_build_tiles"
    run(builder, "-c", folder / "config.json", extract)
    ends = [{"lon": lon, "lat": lat} for lon, lat in places]
    table = valhalla.Actor(config).matrix({"sources": ends, "targets": ends, "costing": "auto"})
    return [[trip["time"] for trip in row] for row in table["sources_to_targets"]]


if __name__ == "__main__":
    router = {"osrm": osrm_table, "valhalla": valhalla_table}[sys.argv[1]]
    print(json.dumps(router(Path(sys.argv[2]), Path(sys.argv[3]), json.load(sys.stdin))))
