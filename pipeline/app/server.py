"""Listen on this computer's loopback address until Ctrl-C."""

import logging
import threading
import webbrowser
from collections.abc import Callable
from typing import Any

import waitress

from evenreach.solver import InputError

from ..study.study import Sites, Study
from .routes import HOSTS, MOST_BYTES, make_app
from .workbench import Workbench


def serve(
    study: Study,
    *,
    sites: Sites = (),
    p: int | None = None,
    port: int = 0,
    browser: bool = True,
    ready: Callable[[str], object] = print,
) -> None:
    """Serve the what-if page of an instance file. `ready` hears its address; port 0 is any."""
    server = open_server(study, sites, p, port)
    try:
        url = f"http://{HOSTS[0]}:{server.effective_port}/"
        ready(url)
        if browser:
            threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()
        server.run()
    finally:
        server.close()


def open_server(study: Study, sites: Sites = (), p: int | None = None, port: int = 0) -> Any:
    """A server that listens already."""
    if not 0 <= port <= 65535:
        raise InputError(f"port is {port}; use a number up to 65535, or leave it out.")
    app = make_app(Workbench(study, sites, p))
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    try:
        return waitress.create_server(
            app, host=HOSTS[0], port=port, ident="evenreach", max_request_body_size=MOST_BYTES
        )
    except OSError as error:
        raise InputError(
            f"Cannot listen on port {port}: {error.strerror}. Name another, or leave it out."
        ) from None
