"""Where the data is published, and how large a file there is."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial

from ..sources.service import ServiceError, request, retrying

SERVERS = {
    "NOMINATIM": "https://nominatim.openstreetmap.org",
    "GEOFABRIK": "https://download.geofabrik.de",
    "GHS": "https://jeodpp.jrc.ec.europa.eu/ftp/jrc-opendata/GHSL",
    "WORLDPOP": "https://data.worldpop.org",
    "HEIGHTS": "https://copernicus-dem-30m.s3.amazonaws.com",
    "COVER": "https://esa-worldcover.s3.eu-central-1.amazonaws.com",
}


@dataclass(frozen=True)
class Input:
    """An address or a path, with the bytes to download if they are known."""

    source: str
    size: int | None = None


def server(name: str) -> str:
    """EVENREACH_NAME_URL names a mirror."""
    return (os.environ.get(f"EVENREACH_{name}_URL") or SERVERS[name]).rstrip("/")


def published(addresses: Iterable[str]) -> list[Input]:
    """The files that the server has. Once it fails to say, the rest are taken to be there."""
    found, answers = [], True
    for url in addresses:
        try:
            found.append(Input(url, retrying(partial(_size, url), url, 1) if answers else None))
        except ServiceError as error:
            if error.status != 404:
                found.append(Input(url))
                answers = False
    return found


def _size(url: str, method: str = "HEAD") -> int | None:
    try:
        with request(method, url, {"Accept-Encoding": "identity"}) as response:
            length = response.headers.get("Content-Length", "")
    except ServiceError as error:
        if method == "HEAD" and error.status in (403, 405, 501):
            return _size(url, "GET")  # whose body is left unread
        raise
    return int(length) if length.isdecimal() else None
