"""The templates beside this module. Whatever is put into them is escaped."""

import base64
import hashlib
from functools import cache
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined, Template
from markupsafe import Markup

from . import wording
from .theme import COLOURS

FOLDER = Path(__file__).with_name("templates")
TEMPLATES = Environment(
    loader=FileSystemLoader(FOLDER),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
TEMPLATES.globals.update(colours=COLOURS, wording=wording)
TEMPLATES.filters["lowered"] = wording.lower
TEMPLATES.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}


def map_page(template: Path, **values: Any) -> str:
    """A page with the map on it. The .js and .css of the template's name join the map's own."""
    scripts = [FOLDER / "map.js", FOLDER / "viewer.js", template.with_suffix(".js")]
    return page(scripts, [FOLDER / "base.css", template.with_suffix(".css")], template, **values)


def page(scripts: list[Path], styles: list[Path], template: Path, **values: Any) -> str:
    """A page that holds its scripts and styles; only these scripts may run on it."""
    script, style = (
        Markup("\n".join(path.read_text(encoding="utf-8") for path in paths))
        for paths in (scripts, styles)
    )
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    return _compiled(template).render(script=script, style=style, script_hash=digest, **values)


@cache
def _compiled(template: Path) -> Template:
    return TEMPLATES.from_string(template.read_text(encoding="utf-8"))
