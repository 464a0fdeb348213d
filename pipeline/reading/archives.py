"""Look into a zip or a packed file without being swamped by what it expands to."""

import atexit
import bz2
import gzip
import lzma
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path, PurePosixPath
from typing import Any

from evenreach.solver import InputError

MAX_EXPANDED_BYTES = 64 * 2**30
MAX_RATIO = 200  # real tables reach about 20; it applies only above the caller's `harmless` size
HARMLESS = 4 * 2**30
PACKED_SUFFIXES = (".gz", ".bz2", ".xz")
UNPACKERS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b\x08": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7z": lzma.open,
}


def list_members(path: Path, *, harmless: int = HARMLESS) -> list[str]:
    """The files in a zip, by name, without the clutter that macOS adds."""
    try:
        with zipfile.ZipFile(unpacked(path)) as archive:
            entries = archive.infolist()
    except (zipfile.BadZipFile, OSError) as error:
        raise InputError(
            f"{path} is a damaged or truncated zip file ({error}). Download or save it again."
        ) from None
    _check_growth(path, sum(entry.file_size for entry in entries), harmless)
    if any(entry.flag_bits & 1 for entry in entries):
        raise InputError(f"{path} is protected by a password. Unpack it and name the file.")
    return sorted(
        entry.filename
        for entry in entries
        if not entry.is_dir() and not PurePosixPath(entry.filename).name.startswith(".")
    )


def gdal_name(path: Path, member: str | None = None) -> str:
    """The name by which GDAL reads a file, or a zip's member in place."""
    file = unpacked(path).absolute()
    return str(file) if member is None else f"/vsizip/{{{file}}}/{member}"


def first_bytes(path: Path, count: int = 512) -> bytes:
    """The start of a file's content, which tells its format better than its name does."""
    start = _start(unpacked(path), count)
    if not start:
        raise InputError(f"{path} is empty. Download or save it again.")
    return start


def suffix_of(path: Path) -> str:
    """A file's ending, in lower case; that of `a.gpkg.gz` is `.gpkg`."""
    return Path(path.stem if path.suffix.lower() in PACKED_SUFFIXES else path).suffix.lower()


def unpacked(path: Path) -> Path:
    """The file itself or, if gzip or its kin packed it, a copy that lasts as this process does."""
    if (start := _start(path, 3)) not in UNPACKERS:
        return path
    status = path.stat()
    return _unpack(path, start, (path.absolute(), status.st_size, status.st_mtime_ns))


@cache
def _unpack(path: Path, start: bytes, version: object) -> Path:
    folder = tempfile.mkdtemp(prefix="evenreach-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    copy = Path(folder, path.stem if path.suffix.lower() in PACKED_SUFFIXES else path.name)
    try:
        with UNPACKERS[start](path) as source, copy.open("wb") as target:
            while chunk := source.read(2**24):
                _check_growth(path, target.tell() + len(chunk), HARMLESS)
                target.write(chunk)
    except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
        raise InputError(
            f"Cannot unpack {path}: {error}. If it is truncated or damaged, download it again."
        ) from None
    return copy


def _start(path: Path, count: int) -> bytes:
    if path.is_dir():
        kind = "an Esri file geodatabase" if path.suffix.lower() == ".gdb" else "a folder"
        raise InputError(f"{path} is {kind}, which is not read. Name a single file.")
    try:
        with path.open("rb") as file:
            return file.read(count)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None


def _check_growth(path: Path, expanded: int, harmless: int) -> None:
    packed = path.stat().st_size
    limit = min(MAX_EXPANDED_BYTES, max(harmless, MAX_RATIO * packed))
    if expanded > limit:
        raise InputError(
            f"{path} would expand from {packed:,} to {expanded:,} bytes, past the limit of "
            f"{limit:,}. If it is sound, unpack it and name the file that you need."
        )
