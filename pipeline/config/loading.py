"""Find and read a config, and say plainly what is wrong with it."""

import codecs
import os
import re
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from importlib import import_module
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from evenreach.solver import InputError

from ..study.scenario import combine
from .schema import Config, keys, sections
from .section import is_url

# A quoted file name with backslashes, and the only escapes that one written with care would have.
WINDOWS_PATH = re.compile(r"""(["'])([^"'\n]*\\(?:(?!\1).)*\.[A-Za-z]\w{1,7})\1""")
ESCAPE = re.compile(r"\\\\|\\u[0-9A-Fa-f]{4}|\\U[0-9A-Fa-f]{8}")


class _Thousands(float):
    """A number written like 5.000."""


@dataclass(frozen=True)
class ConfigFile:
    """A config and where it came from.

    shipped: it was asked for by name, so its folder belongs to the installation.
    stand_ins: the sources that replace the file's own.
    """

    config: Config
    path: Path
    shipped: bool
    stand_ins: tuple[str, ...]


def shipped_configs() -> dict[str, Path]:
    folder = Path(import_module("evenreach.configs").__path__[0])
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def load_config(
    name: str | Path,
    *,
    osm: str | Path | None = None,
    population: str | Path | Sequence[str | Path] = (),
    solve: Mapping[str, Any] | None = None,
) -> ConfigFile:
    """Read a config by its path or shipped name. The other arguments replace its settings."""
    shipped = not Path(name).is_file() and str(name) in shipped_configs()
    path = shipped_configs()[str(name)] if shipped else Path(name)
    tables = _read_toml(path)
    path = Path(os.path.abspath(path))  # noqa: PTH100 - a linked config keeps its own folder
    for section in sections():
        if not isinstance(tables.setdefault(section, {}), dict):
            raise InputError(f"{name}: {section} must be a section; write [{section}] on a line.")
    extracts, grids = _anchored(osm or ()), _anchored(population)
    if extracts:
        place = tables["osm"].get("place")
        if place and not tables["area"].keys() & {"relation", "name", "file", "bbox"}:
            tables["area"]["name"] = str(place).partition(",")[0].strip()
        tables["osm"] = {"source": extracts[0]}
    if grids:
        tables["population"] = _with_grids(tables["population"], grids)
    if solve and "p" in solve:
        for other in ("add", "budget"):
            tables["solve"].pop(other, None)
    tables["solve"].update(solve or {})
    try:
        config = Config.model_validate(tables, context={"folder": path.parent})
        combine(config.choices)
    except ValidationError as error:
        raise InputError("\n".join(f"{name}: {fault}" for fault in _faults(error))) from None
    except InputError as error:
        raise InputError(f"{name}: under [solve]: {error}") from None
    for fault in _changed_values(tables, config.model_dump()):
        raise InputError(f"{name}: {fault}")
    return ConfigFile(config, path, shipped, (*extracts, *grids))


def _anchored(sources: str | Path | Sequence[str | Path]) -> list[str]:
    """Paths from the command line start at the working folder, not at the config's."""
    texts = [str(source) for source in ([sources] if isinstance(sources, str | Path) else sources)]
    return [text if is_url(text) else str(Path(text).expanduser().absolute()) for text in texts]


def _with_grids(section: dict[str, Any], grids: list[str]) -> dict[str, Any]:
    """Another grid has another author, and needs no estimate's total."""
    dropped = {"credit"} if "source" in section else {"credit", "total"}
    kept = {key: value for key, value in section.items() if key not in dropped}
    return kept | {"source": grids if len(grids) > 1 else grids[0]}


def _read_toml(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            raw = file.read(1 << 20)
        wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        text = raw.decode("utf-16" if wide else "utf-8-sig")
    except OSError as error:
        raise InputError(
            f"Cannot read the config {path}: {error.strerror}. Give a TOML file (`evenreach init` "
            f"writes one) or one of these names: {', '.join(shipped_configs())}."
        ) from None
    except UnicodeDecodeError:
        raise InputError(f"{path} is not UTF-8 text. Give a TOML file, saved as UTF-8.") from None
    lines = [
        line if re.match(r"[\w\s.]*credit", line) else WINDOWS_PATH.sub(_with_slashes, line)
        for line in re.split(r"\r\n|\r|\n", text)
    ]
    try:
        return tomllib.loads("\n".join(lines), parse_float=_number)
    except tomllib.TOMLDecodeError as error:
        hint = 'Write each setting as key = value, with text in straight "quotes".'
        if "\\" in str(error) or "hex" in str(error):
            hint = "Write a Windows path with / in place of \\, or in 'single quotes'."
        raise InputError(f"{path} is not valid TOML: {error}. {hint}") from None


def _with_slashes(quoted: re.Match[str]) -> str:
    """To TOML, the middle of "input\\new.csv" is a line break."""
    text = quoted[0]
    if quoted[1] == '"' and "\\" not in ESCAPE.sub("", text):
        return text.replace("\\\\", "/")
    return text.replace("\\", "/")


def _number(text: str) -> float:
    return _Thousands(text) if re.fullmatch(r"[1-9]\d{0,2}\.000", text) else float(text)


def _changed_values(given: Any, taken: Any, section: str = "", key: str = "") -> Iterator[str]:
    """A sentence for each value that validation turned into a number which was not meant."""
    if isinstance(given, dict) and isinstance(taken, dict):
        for name in sorted(given.keys() & taken.keys()):
            place = (name, "") if not section and name in sections() else (section, key or name)
            yield from _changed_values(given[name], taken[name], *place)
    elif isinstance(given, list) and isinstance(taken, list | tuple):
        for pair in zip(given, taken, strict=False):
            yield from _changed_values(*pair, section, key)
    elif isinstance(given, bool) and type(taken) in (int, float):
        yield f"{_place(section, key)} is {str(given).lower()}. Use a number."
    elif type(taken) is int and isinstance(given, _Thousands | str) and "." in str(given):
        yield f"{_place(section, key)} would be read as {taken}. Write it without a point."


def _faults(error: ValidationError) -> list[str]:
    """A sentence for each key at fault. A misspelt key comes alone, as it explains the rest."""
    faults: dict[tuple[str, str], str] = {}
    details = error.errors()
    for detail in [d for d in details if d["type"] == "extra_forbidden"] or details:
        steps = [str(step) for step in detail["loc"]]
        section, key = [*steps, ""][:2] if steps[0] in sections() else ("", steps[0])
        said = detail["msg"].removeprefix("Value error, ").replace("Tuple", "The list")
        if detail["type"] == "extra_forbidden":
            sentence = f"{_place(section, key)} is not a known key. {_suggestion(section, key)}"
        elif detail["type"] == "missing" and len(steps) <= 2:
            sentence = f"{_place(section, key)} is missing; add it."
        elif not key:
            sentence = f"under [{section}]: {said}."
        elif detail["type"] == "string_pattern_mismatch" and not section:
            sentence = f"name is {detail['input']!r}. It names files; use letters, digits and -."
        else:
            sentence = f"{_place(section, key)} is {detail['input']!r}. {said}."
        faults.setdefault((section, key), sentence)
    return list(faults.values())


def _place(section: str, key: str) -> str:
    return f"`{key}` under [{section}]" if section else f"`{key}`"


def _suggestion(section: str, key: str) -> str:
    word = key.lower().replace("-", "_")
    here = [name for table, name, _ in keys() if table == section]
    here += [] if section else list(sections())
    elsewhere = {name: table for table, name, _ in reversed(list(keys())) if table != section}
    for names, cutoff in ((here, 0.8), (list(elsewhere), 0.8), (here, 0.55)):
        for close in get_close_matches(word, names, n=1, cutoff=cutoff):
            if names is here:
                return f"Did you mean `{close}`?"
            home = elsewhere[close]
            return f"Did you mean {_place(home, close)}{'' if home else ' at the top of the file'}?"
    return f"The keys there are: {', '.join(here)}."
