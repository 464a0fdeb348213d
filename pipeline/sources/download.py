"""Download one file: resumed where it broke off, retried, and checked."""

import hashlib
import logging
import re
from dataclasses import dataclass, field
from pathlib import Path
from time import monotonic
from urllib.parse import urlsplit

import requests

from .service import PassingError, ServiceError, request, retrying

log = logging.getLogger(__name__)

AS_STORED = {"Accept-Encoding": "identity"}
SIGNATURES = {
    ".pbf": rb"....\n\tOSMHeader",
    ".zip": rb"PK",
    ".xlsx": rb"PK",
    ".tif": rb"II|MM",
    ".tiff": rb"II|MM",
    ".gpkg": rb"SQLite format 3",
    ".parquet": rb"PAR1",
}


def download(url: str, partial: Path) -> bool:
    """Make `partial` the file at `url`, and tell whether the server vouches that it is whole.

    Bytes left by an earlier attempt are kept.
    """
    transfer = _Transfer(url, partial)
    retrying(transfer.attempt, "Download", progress=lambda: _size(partial))
    transfer.version_file.unlink(missing_ok=True)
    try:
        _check_kind(url, partial)
        return _matches_published_md5(transfer.origin, partial) or transfer.whole
    except ServiceError:
        partial.unlink()
        raise


@dataclass
class _Transfer:
    """origin: the address after redirects. whole: the server marked where the file ends."""

    url: str
    partial: Path
    origin: str = ""
    whole: bool = False
    sizes: list[int] = field(default_factory=list)

    @property
    def version_file(self) -> Path:
        return self.partial.with_suffix(".version")

    def attempt(self) -> None:
        """Where a cut would look like the end, the file is fetched until its size repeats."""
        self._fetch()
        if self.whole:
            return
        if not self.sizes:
            self.sizes.append(_size(self.partial))
            log.info("The server gives no length, so the file is fetched again to compare")
            self._fetch()
        longest = max(self.sizes)
        self.sizes.append(_size(self.partial))
        if not self.whole and self.sizes[-1] != longest:
            raise PassingError("the file comes cut short")

    def _fetch(self) -> None:
        # Bytes are joined only if the server confirms, through If-Range, that the file is the same.
        partial, version_file = self.partial, self.version_file
        version = version_file.read_text("latin-1") if version_file.exists() else ""
        offset = _size(partial) if version else 0
        resume = {"Range": f"bytes={offset}-", "If-Range": version} if offset else {}
        try:
            with request("GET", self.url, AS_STORED | resume) as response:
                span = response.headers.get("Content-Range", "")
                same_file = _version(response) in ("", version) or not offset
                if response.status_code != 206:
                    partial.write_bytes(b"")
                    version_file.write_text(_version(response), "latin-1")
                elif not (span.startswith(f"bytes {offset}-") and same_file):
                    raise ServiceError("the range is another", 416)
                _append(response, partial)
        except ServiceError as error:
            if error.status != 416:
                raise
            partial.unlink(missing_ok=True)
            raise PassingError("the server cannot resume the file") from None
        total = span.rpartition("/")[2]
        if total.isdecimal() and _size(partial) < int(total):
            raise PassingError("the connection was cut")
        self.origin = response.url
        self.whole = response.raw.chunked or "Content-Length" in response.headers
        self.whole |= total.isdecimal()
        if not self.whole:
            version_file.unlink(missing_ok=True)


def _append(response: requests.Response, partial: Path) -> None:
    # urllib3 raises if the body falls short of its Content-Length.
    total = _size(partial) + (response.raw.length_remaining or 0)
    reported = monotonic()
    with partial.open("ab") as file:
        while chunk := response.raw.read1(1 << 20, decode_content=True):
            file.write(chunk)
            if monotonic() > reported + 5:
                reported = monotonic()
                share = f" of {total / 1e6:,.0f}" if total >= file.tell() else ""
                log.info("Downloaded %s%s MB", f"{file.tell() / 1e6:,.0f}", share)


def _version(response: requests.Response) -> str:
    """What If-Range accepts as a file's identity, or nothing if it cannot be resumed."""
    if response.headers.get("Content-Encoding", "identity") != "identity":
        return ""
    tag = response.headers.get("ETag", "")
    return tag if tag.startswith('"') else response.headers.get("Last-Modified", "")


def _check_kind(url: str, path: Path) -> None:
    with path.open("rb") as file:
        head = file.read(1024)
    suffix = Path(urlsplit(url).path).suffix.lower()
    if not head:
        raise ServiceError("the server sent an empty file")
    if re.match(rb"(\xef\xbb\xbf)?\s*<", head) and re.search(rb"(?i)<(!doctype )?html\b", head):
        raise ServiceError("the server sent an HTML page (a login or error page?), not the file")
    if suffix in SIGNATURES and not re.match(SIGNATURES[suffix], head, re.DOTALL):
        raise ServiceError(f"what the server sent is not a {suffix} file")


def _matches_published_md5(url: str, path: Path) -> bool:
    """Servers of OSM extracts publish a checksum beside each. Its absence is no error.

    `url` is where the file came from: `-latest` may meanwhile lead to another day's.
    """
    if not url.endswith(".osm.pbf"):
        return False
    try:
        with request("GET", f"{url}.md5") as response:
            published = re.match(rb"[0-9a-f]{32}\b", next(response.iter_content(256), b""))
    except ServiceError:
        return False
    if not published:
        return False
    with path.open("rb") as file:
        digest = hashlib.file_digest(file, lambda: hashlib.md5(usedforsecurity=False))
    if digest.hexdigest() != published[0].decode():
        raise ServiceError("the file does not match the checksum (.md5) published beside it")
    return True


def _size(path: Path) -> int:
    return path.stat().st_size if path.exists() else 0
