"""Write the zip that QGIS installs the plugin from: python3 pack.py FILE.zip [--check]

It needs nothing installed. It lists what the QGIS plugin repository would still ask for, and with
--check it fails if there is any such thing.
"""

import argparse
import configparser
import json
import re
import sys
import types
import zipfile
from pathlib import Path
from typing import Any

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
PACKAGE = "evenreach_qgis"

# The rules are those of plugins.qgis.org/docs/publish, and of the validator behind its upload.
MOST_BYTES = 25_000_000
ADDRESS = r"https?://[^\s/]+\.\S+"
METADATA = {
    "name": (r".+", "the plugin's name"),
    "description": (r".+", "one line on what it does"),
    "about": (r"(?s).+", "what it does, and what it needs besides QGIS"),
    "version": (r"\d+(\.\w+)+", "a version such as 1.2.0"),
    "qgisMinimumVersion": (r"\d+(\.\d+)+", "a version of QGIS"),
    "author": (r"[^/]+", "the author's name, without a slash"),
    "email": (r"[^\s@]+@[^\s@]+", "the author's e-mail address"),
    "homepage": (ADDRESS, "the address of a page that says how to use the plugin"),
    "repository": (ADDRESS, "the address of the public source code"),
    "tracker": (ADDRESS, "the address of the issue tracker"),
}


def pack(target: Path) -> None:
    sources = [path for path in sorted(HERE.glob("*.py")) if path.name != "pack.py"]
    files = {p.name: p.read_bytes() for p in [*sources, HERE / "metadata.txt", HERE / "icon.png"]}
    files["settings.json"] = json.dumps(declaration(), indent=1).encode()
    manual = (ROOT / "docs" / "qgis.md").read_text(encoding="utf-8")
    files["README.md"] = re.sub(r"\[([^]]+)\]\([^)]+\)", r"\1", manual).encode()  # no dead links
    for licence in sorted(ROOT.glob("LICEN[CS]E*"))[:1]:
        files["LICENSE"] = licence.read_bytes()
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f"{target.name}.part")
    with zipfile.ZipFile(draft, "w") as archive:
        for name, content in files.items():
            entry = zipfile.ZipInfo(
                f"{PACKAGE}/{name}"
            )  # undated, so equal sources give equal zips
            entry.external_attr = 0o100644 << 16
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED)
    draft.replace(target)


def declaration() -> dict[str, Any]:
    """The settings of this source tree, which need only the standard library."""
    if "evenreach" not in sys.modules:
        sys.modules["evenreach"] = package = types.ModuleType("evenreach")
        package.__path__ = [str(ROOT)]
    from evenreach.pipeline.study import settings

    return {
        "settings": settings.as_data(),
        "follow_ups": list(settings.BESIDES),
        "languages": settings.LANGUAGES,
    }


def lacking(target: Path) -> dict[str, str]:
    """By name, what the repository would refuse a zip for, with the mend. No address is visited."""
    with zipfile.ZipFile(target) as archive:
        names, parser = archive.namelist(), configparser.ConfigParser()
        parser.read_string(archive.read(f"{PACKAGE}/metadata.txt").decode())
    found = {
        key: f"in pipeline/qgis_plugin/metadata.txt, give {what}"
        for key, (form, what) in METADATA.items()
        if not re.fullmatch(form, parser["general"].get(key, ""))
    }
    if f"{PACKAGE}/LICENSE" not in names:
        found["LICENSE"] = "put a licence that is compatible with GPL 2 or later beside README.md"
    for name in names:
        if not re.fullmatch(rf"{PACKAGE}/\w+(\.(py|txt|json|md|png))?", name):
            found[name] = "take this file out; hidden, compiled and binary files are refused"
    if target.stat().st_size > MOST_BYTES:
        found["size"] = f"make the zip smaller than {MOST_BYTES / 1e6:g} MB"
    return found


def main() -> int:
    parser = argparse.ArgumentParser(description="Write the QGIS plugin's zip.")
    parser.add_argument("zip", type=Path)
    parser.add_argument("--check", action="store_true", help="Fail if it cannot be published.")
    arguments = parser.parse_args()
    if sys.version_info < (3, 10):
        parser.error("packing needs Python 3.10 or later, though the plugin runs on 3.9")
    pack(arguments.zip)
    found = lacking(arguments.zip)
    print(f"Wrote {arguments.zip}, which QGIS can install.")
    if found:
        print("To publish it at plugins.qgis.org, the owner must still mend these:")
        print(*(f"  {name}: {mend}" for name, mend in found.items()), sep="\n")
    return int(arguments.check and bool(found))


if __name__ == "__main__":
    sys.exit(main())
