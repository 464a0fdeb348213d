"""Print a router's tables of driving seconds, one for each list of places.

    python routers.py osrm|valhalla EXTRACT FOLDER < [[[lon, lat], ...], ...]

`routing.py` runs this. It imports nothing of evenreach, since the routers' wheels need Python
3.12 or later.
"""

import json
import shutil
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

Places = list[list[float]]
Router = Callable[[Places], list[list[float | None]]]


def run(*command: object) -> None:
    subprocess.run([str(word) for word in command], check=True, capture_output=True)


def osrm_tables(extract: Path, folder: Path) -> Router:
    import osrm

    home, copy = Path(osrm.__file__).parent, shutil.copyfile(extract, folder / "map.osm.pbf")
    run(home / "bin/osrm-extract", "-t", 1, "-p", home / "share/profiles/car.lua", copy)
    for step in ("partition", "customize"):
        run(home / f"bin/osrm-{step}", "-t", 1, folder / "map.osrm")
    settings = {"storage_config": str(folder / "map.osrm"), "use_shared_memory": False}
    router = osrm.OSRM(algorithm="MLD", **settings)

    def table(places: Places) -> list[list[float | None]]:
        found = router.Table(osrm.TableParameters(coordinates=[tuple(place) for place in places]))
        return [list(row) for row in found["durations"]]

    return table


def valhalla_tables(extract: Path, folder: Path) -> Router:
    import valhalla

    config = valhalla.get_config(tile_extract="", tile_dir=folder)
    config["mjolnir"]["concurrency"] = 1
    (folder / "config.json").write_text(json.dumps(config))
    builder = Path(valhalla.__file__).parent / "bin/valhalla_build_tiles"
    run(builder, "-c", folder / "config.json", extract)
    router = valhalla.Actor(config)

    def table(places: Places) -> list[list[float | None]]:
        ends = [{"lon": lon, "lat": lat} for lon, lat in places]
        found = router.matrix({"sources": ends, "targets": ends, "costing": "auto"})
        return [[trip["time"] for trip in row] for row in found["sources_to_targets"]]

    return table


if __name__ == "__main__":
    prepare = {"osrm": osrm_tables, "valhalla": valhalla_tables}[sys.argv[1]]
    print(json.dumps([*map(prepare(Path(sys.argv[2]), Path(sys.argv[3])), json.load(sys.stdin))]))
