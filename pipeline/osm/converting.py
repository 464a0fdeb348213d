"""Turn OSM data into plain PBF with osmium, which on Windows opens only paths that are ASCII."""

import subprocess
import sys
from pathlib import Path

import osmium

COPY = "copy.osm.pbf"


def convert(source: Path, form: str, folder: Path) -> Path:
    """Write the copy in `folder`. Bad data raises ValueError or RuntimeError."""
    source, copy = source.absolute(), folder / COPY
    if f"{source}{copy}".isascii():
        _convert(str(source), form, str(copy))
        return copy
    # Python opens both places, and a process that inherits them needs to name neither.
    with source.open("rb") as file:
        command = [sys.executable, "-P", __file__, form]
        done = subprocess.run(command, stdin=file, cwd=folder, capture_output=True, check=False)
    if done.returncode:
        raise ValueError(done.stderr.decode(errors="replace").strip())
    return copy


def _convert(source: str, form: str, copy: str) -> None:
    try:
        with osmium.io.Reader(osmium.io.File(source, form)) as reader:
            header = osmium.io.Header()
            if (box := reader.header().box()).valid():
                header.add_box(box)
            target = osmium.io.File(copy, "pbf,add_metadata=false,locations_on_ways=true")
            with osmium.SimpleWriter(target, header=header) as writer:
                osmium.apply(reader, writer)
    except osmium.InvalidLocationError as error:
        raise ValueError(error) from error


if __name__ == "__main__":
    try:
        _convert("-", sys.argv[1], COPY)
    except (ValueError, RuntimeError) as error:
        sys.exit(str(error))
