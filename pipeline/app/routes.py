"""What the server answers, and to whom. It has one page, and opens no file by a request's name."""

import io
import tempfile
import threading
from pathlib import Path
from typing import Any, TypeVar

from flask import Flask, Response, abort, request, send_file
from pydantic import ValidationError
from werkzeug.exceptions import HTTPException

from evenreach.solver import InfeasibleError, InputError

from ..output import write_geopackage
from ..output.templating import map_page
from .board import Board
from .drafts import Draft, Edit, Keeping, Message, Question
from .search import Search
from .shelf import Shelf

Sent = TypeVar("Sent", bound=Message)

HOSTS = ("127.0.0.1", "localhost")
MOST_BYTES = 2_000_000
HEADERS = {
    "Content-Security-Policy": "frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


def make_app(board: Board, shelf: Shelf, starts: dict[str, Draft]) -> Flask:
    app = Flask(__name__, static_folder=None)
    app.config["MAX_CONTENT_LENGTH"] = MOST_BYTES
    app.before_request(_refuse_strangers)
    app.after_request(_with_headers)
    for kind in (InputError, InfeasibleError, ValidationError, HTTPException):
        app.register_error_handler(kind, _refusal)
    page = _page(board, starts)
    searches: list[Search] = []  # the latest, if any
    starting = threading.Lock()

    @app.get("/")
    def show() -> str:
        return page

    @app.post("/measure")
    def measure() -> dict[str, Any]:
        return board.answer(_sent(Edit))

    @app.route("/solve", methods=["GET", "POST", "DELETE"])
    def solve() -> dict[str, Any]:
        with starting:
            if request.method == "POST":
                if searches and searches[0].progress()["running"]:
                    abort(409, "A solve is running already; wait for it, or cancel it.")
                searches[:] = [Search(board, _sent(Question))]
                searches[0].start()
            elif request.method == "DELETE" and searches:
                searches[0].cancel.set()
            return searches[0].progress() if searches else {"running": False}

    @app.route("/scenarios", methods=["GET", "POST"])
    def scenarios() -> list[Any]:
        if request.method == "POST":
            shelf.keep(_sent(Keeping))
        return _listed(shelf.kept())

    @app.post("/geopackage")
    def geopackage() -> Response:
        view = board.view(_sent(Draft))
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "plan.gpkg")
            write_geopackage(view.instance, view.plan, path, direction=view.direction)
            return send_file(io.BytesIO(path.read_bytes()), "application/geopackage+sqlite3")

    return app


def _page(board: Board, starts: dict[str, Draft]) -> str:
    instance = board.instance
    data = board.maps.region() | {"name": instance.name, "starts": _listed(starts)}
    template = Path(__file__).with_name("templates") / "whatif.html"
    return map_page(template, instance=instance, group=board.study.group, data=data)


def _listed(drafts: dict[str, Draft]) -> list[Any]:
    return [[name, draft.model_dump()] for name, draft in drafts.items()]


def _sent(kind: type[Sent]) -> Sent:
    """Only JSON is read, which a form on another site cannot send."""
    if not request.is_json:
        abort(415, "Send JSON.")
    return kind.model_validate_json(request.get_data())


def _refuse_strangers() -> None:
    """Another name for this address is DNS rebinding. Another site may only link to the page."""
    headers, port = request.headers, request.environ["SERVER_PORT"]
    host = headers.get("Host", "").lower()
    own = host in {f"{name}:{port}".removesuffix(":80") for name in HOSTS}
    linked = request.path == "/" and headers.get("Sec-Fetch-Dest") == "document"
    nearby = headers.get("Sec-Fetch-Site", "none") in ("none", "same-origin") or linked
    if not (own and nearby and headers.get("Origin", f"http://{host}") == f"http://{host}"):
        abort(403, "This server answers only its own page, at the address that it printed.")


def _with_headers(response: Response) -> Response:
    response.headers.update(HEADERS)
    return response


def _refusal(error: Exception) -> tuple[dict[str, Any], int]:
    if isinstance(error, HTTPException):
        return {"error": error.description}, error.code or 500
    if isinstance(error, ValidationError):
        first = error.errors()[0]
        return {"error": f"{'.'.join(map(str, first['loc'])) or 'JSON'}: {first['msg']}."}, 400
    return {"error": str(error)}, 422
