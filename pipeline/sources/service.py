"""What all requests to a server share: this product's name, and patience with a busy one."""

import logging
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from importlib.metadata import version
from time import sleep
from typing import Any, TypeVar
from urllib.parse import urlsplit

import requests
import urllib3

log = logging.getLogger(__name__)
T = TypeVar("T")

PAUSES = (2, 4, 8, 16, 30, 60)  # seconds before each further try that follows no progress
TRIES_UNREACHED = 3  # for a server that has never answered, as when there is no network
MAX_TRIES = 25
TOO_MANY_PAUSE = 30  # seconds after a 429, as Overpass's rules ask
LONGEST_PAUSE = 600
TIMEOUTS = (10, 300)  # to connect, and between bytes; a population server's first can take a minute
PASSING_STATUSES = {408, 425, 429, 500, 502, 503, 504}
USER_AGENT = f"evenreach/{version('evenreach')} (fair facility location)"
PROXY_LOGIN = (
    "the proxy asks for a user name and password (407); put them in the variables HTTP_PROXY and "
    "HTTPS_PROXY, as in http://NAME:PASSWORD@HOST:PORT"
)


class ServiceError(Exception):
    """Why a request failed, as a clause for the caller's message."""

    def __init__(self, reason: str, status: int | None = None) -> None:
        super().__init__(reason)
        self.status = status


class PassingError(ServiceError):
    """A failure that another try may mend, after `pause` seconds at the least."""

    def __init__(self, reason: str, pause: float = 0) -> None:
        super().__init__(reason)
        self.pause = pause


class UnreachedError(PassingError):
    """No connection was made."""


@contextmanager
def request(
    method: str, url: str, headers: dict[str, str] | None = None, **options: Any
) -> Iterator[requests.Response]:
    """A response to stream. Any failure, while it is read too, is a ServiceError."""
    headers = {"User-Agent": USER_AGENT, **(headers or {})}
    options = {"timeout": TIMEOUTS, **options}
    reached = False
    try:
        with requests.request(method, url, headers=headers, stream=True, **options) as response:
            reached = True
            _check_status(response)
            yield response
    except requests.exceptions.SSLError as error:
        raise ServiceError(f"the secure connection failed ({error})") from None
    except requests.exceptions.ProxyError as error:
        raise _proxy_failure(str(error)) from None
    except (requests.ReadTimeout, urllib3.exceptions.TimeoutError):
        raise PassingError("the server does not answer") from None
    except requests.ConnectionError as error:
        if reached or isinstance(error.args[0], urllib3.exceptions.ProtocolError):
            raise PassingError("the connection was cut") from None
        raise UnreachedError(f"there is no connection to {urlsplit(url).hostname}") from None
    except (requests.exceptions.ChunkedEncodingError, urllib3.exceptions.HTTPError) as error:
        if isinstance(error, urllib3.exceptions.LocationValueError):
            raise ServiceError(f"the address cannot be followed ({error})") from None
        raise PassingError("the connection was cut") from None
    except requests.RequestException as error:
        raise ServiceError(f"the address cannot be followed ({error})") from None


def retrying(
    attempt: Callable[[], T],
    what: str,
    tries_unreached: int = TRIES_UNREACHED,
    *,
    progress: Callable[[], int] = lambda: 0,
) -> T:
    """Try until it succeeds. The pauses start anew whenever `progress` passes its record."""
    failures = tries = 0
    reached, record = False, progress()
    while True:
        try:
            return attempt()
        except PassingError as error:
            tries += 1
            failures = 1 if progress() > record else failures + 1
            reached, record = reached or type(error) is PassingError, max(record, progress())
            if failures > len(PAUSES) or tries == (MAX_TRIES if reached else tries_unreached):
                count = f" (tried {tries} times)" if tries > 1 else ""
                raise ServiceError(f"{error}{count}") from None
            if error.pause > LONGEST_PAUSE:
                minutes = f"{error.pause / 60:,.0f}"
                raise ServiceError(f"{error}, and asks for a pause of {minutes} minutes") from None
            pause = max(error.pause, PAUSES[failures - 1])
            log.info("%s: %s. Trying again in %.0f s", what, error, pause)
            sleep(pause)


def _check_status(response: requests.Response) -> None:
    status = response.status_code
    answer = f"the server answered {status} {response.reason}"
    if status == 407:
        raise ServiceError(PROXY_LOGIN, status)
    if status in PASSING_STATUSES:
        asked = _seconds(response.headers.get("Retry-After", ""), response.headers.get("Date", ""))
        raise PassingError(answer, max(asked, TOO_MANY_PAUSE if status == 429 else 0))
    if status not in (200, 206):
        raise ServiceError(answer, status)


def _seconds(retry_after: str, today: str) -> float:
    """Retry-After is a number of seconds, or a time by the server's clock."""
    if retry_after.strip().isdecimal():
        return float(retry_after)
    try:
        now = parsedate_to_datetime(today) if today else datetime.now(UTC)
        then = parsedate_to_datetime(retry_after)
    except ValueError:
        return 0
    return (then.replace(tzinfo=then.tzinfo or UTC) - now.replace(tzinfo=UTC)).total_seconds()


def _proxy_failure(text: str) -> ServiceError:
    """For https, a proxy's answer comes only as the text of an error."""
    refusal = re.search(r"Tunnel connection failed: ((\d+)[\w ]*)", text)
    if refusal is None:
        return UnreachedError("there is no connection to the proxy")
    if refusal[2] == "407":
        return ServiceError(PROXY_LOGIN)
    kind = UnreachedError if int(refusal[2]) in PASSING_STATUSES else ServiceError
    return kind(f"the proxy answered {refusal[1]}")
