"""Find each input, download it if need be, and hold it against the lock file."""

import hashlib
import logging
import os
import re
from collections.abc import Collection, Mapping
from importlib.util import find_spec
from pathlib import Path
from typing import Literal
from urllib.parse import unquote, urlsplit, urlunsplit

from filelock import FileLock

from evenreach.solver import InputError

from ..config.section import is_url
from ..reading.companions import companions
from .lock import Fingerprint, fingerprint

log = logging.getLogger(__name__)

# check: a changed download is an error, an edited local file a warning.
# strict: whatever is not as locked is an error. update: download anew and accept what comes.
Locking = Literal["check", "strict", "update"]

PACKAGE = "package:"
LOCAL_FILES = (
    "If you have the files, point at them in one step: add `--osm FILE --population FILE` to the "
    "command (with make: `osm=FILE population=FILE`). For any other input, put its path in the "
    "config."
)
UPDATE = "To accept it, run again with `--lock update` (with make: `lock=update`)."


class Fetcher:
    """Called with a config's source, it returns a local file and notes it in `inputs`.

    folder, cache: the config's folder and the build's cache; paths are recorded relative to them.
    stand_ins: sources given on the command line, which the config's lock does not govern.
    """

    def __init__(
        self,
        folder: Path,
        cache: Path,
        downloads: Path,
        locked: Mapping[str, Fingerprint],
        *,
        locking: Locking = "check",
        stand_ins: Collection[str] = (),
    ) -> None:
        self._folder, self._cache, self._downloads = folder, cache, downloads
        self._locked, self._locking, self._stand_ins = locked, locking, stand_ins
        self._paths: dict[str, Path] = {}
        self.inputs: dict[str, Fingerprint] = {}
        self.to_lock: dict[str, Fingerprint] = {}

    def __call__(self, source: str) -> Path:
        if source not in self._paths:
            self._paths[source] = self._remote(source) if is_url(source) else self._local(source)
        return self._paths[source]

    def __contains__(self, source: str) -> bool:
        return source in self._paths

    def address(self, source: str) -> str:
        """A source as it is recorded: without a password, and the same wherever the folder is."""
        if is_url(source):
            parts = urlsplit(source)
            return urlunsplit(parts._replace(netloc=parts.netloc.rpartition("@")[2]))
        path = Path(source)
        for prefix, root in (("cache:", self._cache), ("", self._folder)):
            if path.is_relative_to(root):
                return prefix + path.relative_to(root).as_posix()
        return path.as_posix()

    def _local(self, source: str) -> Path:
        address = self.address(source)
        path = _in_package(address) if address.startswith(PACKAGE) else Path(source)
        try:
            for part in _parts(path):
                name = Path(self.address(str(part)))  # a VRT's tile may lie anywhere
                if part.is_relative_to(path.parent):
                    name = Path(address).parent / part.relative_to(path.parent)
                self._record(source, name.as_posix(), fingerprint(part))
        except OSError as error:
            raise InputError(
                f"Cannot read {error.filename or path}: {error.strerror}. Check the path; in a "
                "config, a relative one starts at the config's folder."
            ) from None
        return path

    def _remote(self, url: str) -> Path:
        try:
            address = self.address(url)
        except ValueError as error:
            raise InputError(f"{url} is not a valid address: {error}.") from None
        self._require_locked(url, address)
        folder = self._downloads / hashlib.sha256(address.encode()).hexdigest()[:12]
        try:
            folder.mkdir(parents=True, exist_ok=True)
            with FileLock(folder / "busy"):
                path, found = self._kept_copy(url, folder) or self._download(url, folder)
        except OSError as error:
            raise InputError(
                f"Cannot keep {address} in {folder}: {error.strerror or error}. Free some space "
                "and run again to resume, or set EVENREACH_DATA to another folder."
            ) from None
        self._record(url, address, found)
        return path

    def _kept_copy(self, url: str, folder: Path) -> tuple[Path, Fingerprint] | None:
        """An intact earlier download. Each version lies in a folder named for its SHA-256."""
        if self._locking == "update":
            return None
        wanted = self._wanted(url, self.address(url))
        copies = sorted(folder.glob("*/*"), key=os.path.getmtime, reverse=True)
        for path in copies:
            if path.name != _file_name(url) or (wanted and path.parent.name != wanted.sha256[:16]):
                continue
            if not wanted and _doubt(path).exists():
                continue
            found = fingerprint(path)
            if found.sha256[:16] == path.parent.name:
                return path, found
            log.warning("The kept copy %s is damaged; downloading it again.", path)
            path.unlink()
        return None

    def _download(self, url: str, folder: Path) -> tuple[Path, Fingerprint]:
        from .download import download
        from .service import ServiceError

        partial = folder / "download.part"
        log.info("Downloading %s", self.address(url))
        try:
            whole = download(url, partial)
        except ServiceError as error:
            reason = str(error).replace(url, self.address(url))
            raise InputError(
                f"Cannot download {self.address(url)}: {reason}.\n{LOCAL_FILES}"
            ) from None
        found = fingerprint(partial)
        path = folder / found.sha256[:16] / _file_name(url)
        path.parent.mkdir(exist_ok=True)
        if whole:
            _doubt(path).unlink(missing_ok=True)
        else:
            _doubt(path).touch()
        return partial.replace(path), found

    def _wanted(self, source: str, address: str) -> Fingerprint | None:
        return None if source in self._stand_ins else self._locked.get(address)

    def _require_locked(self, source: str, address: str) -> None:
        if self._locking == "strict" and not (address in self._locked or source in self._stand_ins):
            raise InputError(f"{address} is not in the lock file. {UPDATE}")

    def _record(self, source: str, address: str, found: Fingerprint) -> None:
        self._require_locked(source, address)
        wanted = self._wanted(source, address)
        if wanted and wanted != found:
            change = f"{address} has changed since it was locked: it had {wanted}, and has {found}."
            if self._locking == "strict" or (self._locking == "check" and is_url(source)):
                raise InputError(f"{change} {UPDATE}")
            log.warning("%s Using the new content, and locking it.", change)
        self.inputs[address] = found
        if source not in self._stand_ins:
            self.to_lock[address] = found
        elif self._locking == "strict" and found not in self._locked.values():
            raise InputError(
                f"{address} ({found}) equals none of the locked inputs. Give a copy of the locked "
                "file, or leave out `--lock strict`."
            )


def _doubt(copy: Path) -> Path:
    """The mark of a download that may be cut. It is used again only once a build has locked it."""
    return copy.parent.with_suffix(".unsure")


def _parts(path: Path) -> list[Path]:
    """The files that make up a source: a shapefile has several, and so has a folder."""
    if path.is_dir():
        return sorted(part for part in path.rglob("*") if part.is_file())
    return [path, *companions(path)]


def _in_package(address: str) -> Path:
    """The file that `package:NAME/PATH` names inside an installed Python package."""
    package, _, inside = address.removeprefix(PACKAGE).partition("/")
    spec = find_spec(package) if package.isidentifier() else None
    if spec is None or not spec.submodule_search_locations:
        raise InputError(
            f"{address} is a file of the Python package {package}, which is not installed. "
            f"Install evenreach again with it: `uv tool install --with {package} .`, `pipx inject "
            f"evenreach {package}`, or `pip install {package}`."
        )
    return Path(spec.submodule_search_locations[0], inside)


def _file_name(url: str) -> str:
    """The name in the address, since readers go by a file's ending."""
    name = unquote(urlsplit(url).path).rpartition("/")[2]
    return re.sub(r"[^\w.-]", "_", name)[-100:].lstrip(".") or "download"
