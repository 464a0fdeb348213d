"""Download one file: resumed where it broke off, retried a few times, and checked."""

import hashlib
import logging
import re
from pathlib import Path
from time import monotonic, sleep
from urllib.parse import urlsplit

import requests
import urllib3

log = logging.getLogger(__name__)

MAX_FAILURES = 4  # in a row, with no new bytes
MAX_REQUESTS = 25
FIRST_PAUSE = 0.5
MAX_PAUSE = 60.0
TIMEOUTS = (10, 60)  # to connect, and between bytes
PASSING_STATUSES = {408, 425, 429, 500, 502, 503, 504}
HEADERS = {"User-Agent": "evenreach", "Accept-Encoding": "identity"}
SIGNATURES = {
    ".pbf": rb"....\n\tOSMHeader",
    ".zip": rb"PK",
    ".xlsx": rb"PK",
    ".tif": rb"II|MM",
    ".tiff": rb"II|MM",
    ".gpkg": rb"SQLite format 3",
}


class DownloadError(Exception):
    """Why a download failed, as a clause for the caller's message."""


class _PassingError(Exception):
    """A failure that another try may mend."""

    def __init__(self, reason: str, pause: float = 0.0) -> None:
        super().__init__(reason)
        self.pause = pause


def download(url: str, partial: Path) -> None:
    """Make `partial` the whole file at `url`. Bytes left by an earlier attempt are kept."""
    failures = 0
    for attempt in range(1, MAX_REQUESTS + 1):
        before = _size(partial)
        try:
            _transfer(url, partial)
            break
        except _PassingError as error:
            failures = 1 if _size(partial) > before else failures + 1
            if failures == MAX_FAILURES or attempt == MAX_REQUESTS:
                raise DownloadError(f"{error} (tried {attempt} times)") from None
            pause = min(MAX_PAUSE, max(error.pause, FIRST_PAUSE * 2 ** (failures - 1)))
            log.info("Download interrupted: %s. Trying again in %g s", error, pause)
            sleep(pause)
    _version_file(partial).unlink(missing_ok=True)
    try:
        _check_kind(url, partial)
        _check_published_md5(url, partial)
    except DownloadError:
        partial.unlink()
        raise


def _transfer(url: str, partial: Path) -> None:
    # Bytes are joined only if the server confirms, through If-Range, that the file is the same.
    version_file = _version_file(partial)
    version = version_file.read_text("latin-1") if version_file.exists() else ""
    offset = _size(partial) if version else 0
    resume = {"Range": f"bytes={offset}-", "If-Range": version} if offset else {}
    try:
        with requests.get(url, headers=HEADERS | resume, stream=True, timeout=TIMEOUTS) as response:
            continued = response.headers.get("Content-Range", "").startswith(f"bytes {offset}-")
            same_file = _version(response) in ("", version) or not offset
            if response.status_code == 416 or (
                response.status_code == 206 and not (continued and same_file)
            ):
                partial.unlink(missing_ok=True)
                raise _PassingError("the server cannot resume the file")
            _check_status(response)
            if response.status_code != 206:
                partial.write_bytes(b"")
                version_file.write_text(_version(response), "latin-1")
            _append(response, partial)
    except requests.exceptions.SSLError as error:
        raise DownloadError(f"the secure connection failed ({error})") from None
    except (requests.Timeout, urllib3.exceptions.TimeoutError):
        raise _PassingError("the server does not answer") from None
    except requests.ConnectionError:
        raise _PassingError(f"there is no connection to {urlsplit(url).hostname}") from None
    except (requests.RequestException, urllib3.exceptions.LocationValueError) as error:
        raise DownloadError(f"the address cannot be followed ({error})") from None
    except urllib3.exceptions.HTTPError:
        raise _PassingError("the connection was cut") from None


def _check_status(response: requests.Response) -> None:
    status = response.status_code
    answer = f"the server answered {status} {response.reason}"
    if status in PASSING_STATUSES:
        pause = response.headers.get("Retry-After", "")
        raise _PassingError(answer, float(pause) if pause.isdecimal() else 0.0)
    if status not in (200, 206):
        raise DownloadError(answer)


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
        raise DownloadError("the server sent an empty file")
    if re.match(rb"(\xef\xbb\xbf)?\s*<", head) and re.search(rb"(?i)<(!doctype )?html\b", head):
        raise DownloadError("the server sent an HTML page (a login or error page?), not the file")
    if suffix in SIGNATURES and not re.match(SIGNATURES[suffix], head, re.DOTALL):
        raise DownloadError(f"what the server sent is not a {suffix} file")


def _check_published_md5(url: str, path: Path) -> None:
    """Servers of OSM extracts publish a checksum beside each. Its absence is no error."""
    if not url.endswith(".osm.pbf"):
        return
    try:
        with requests.get(f"{url}.md5", headers=HEADERS, stream=True, timeout=TIMEOUTS) as response:
            head = next(response.iter_content(256), b"") if response.ok else b""
    except requests.RequestException:
        return
    published = re.match(rb"[0-9a-f]{32}\b", head)
    if not published:
        return
    with path.open("rb") as file:
        digest = hashlib.file_digest(file, lambda: hashlib.md5(usedforsecurity=False))
    if digest.hexdigest() != published[0].decode():
        raise DownloadError(f"the file does not match the checksum at {url}.md5")


def _version_file(partial: Path) -> Path:
    return partial.with_suffix(".version")


def _size(path: Path) -> int:
    return path.stat().st_size if path.exists() else 0
