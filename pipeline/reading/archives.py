"""Look into a zip file without being swamped by what it expands to."""

import zipfile
from pathlib import Path, PurePosixPath

from evenreach.solver import InputError

MAX_EXPANDED_BYTES = 64 * 2**30
MAX_RATIO = 200  # real tables reach about 20; it applies only above the caller's `harmless` size


def list_members(path: Path, *, harmless: int = 4 * 2**30) -> list[str]:
    """The files in a zip, by name, without the clutter that macOS adds."""
    try:
        with zipfile.ZipFile(path) as archive:
            entries = archive.infolist()
    except (zipfile.BadZipFile, OSError) as error:
        raise InputError(
            f"{path} is a damaged or truncated zip file ({error}). Download or save it again."
        ) from None
    expanded, packed = sum(entry.file_size for entry in entries), path.stat().st_size
    limit = min(MAX_EXPANDED_BYTES, max(harmless, MAX_RATIO * packed))
    if expanded > limit:
        raise InputError(
            f"{path} would expand from {packed:,} to {expanded:,} bytes, past the limit of "
            f"{limit:,}. If it is sound, unpack it and name the file that you need."
        )
    if any(entry.flag_bits & 1 for entry in entries):
        raise InputError(f"{path} is protected by a password. Unpack it and name the file.")
    return sorted(
        entry.filename
        for entry in entries
        if not entry.is_dir() and not PurePosixPath(entry.filename).name.startswith(".")
    )


def gdal_name(path: Path, member: str | None = None) -> str:
    """The name by which GDAL reads a file, or a zip's member in place."""
    return str(path.absolute()) if member is None else f"/vsizip/{{{path.absolute()}}}/{member}"


def first_bytes(path: Path, count: int = 512) -> bytes:
    """The start of a file, which tells its format better than its name does."""
    try:
        with path.open("rb") as file:
            start = file.read(count)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    if not start:
        raise InputError(f"{path} is empty. Download or save it again.")
    return start
