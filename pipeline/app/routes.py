"""What the server answers, and to whom. It has one page, and opens no file by a request's name."""

import io
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from flask import Flask, Response, abort, request, send_file
from pydantic import ValidationError
from werkzeug.exceptions import HTTPException

from evenreach.solver import InfeasibleError, InputError

from ..output import write_brief, write_geopackage
from .drafts import Download, Edit, Keeping, Listing, Message, Question, Upload
from .solving import BackgroundSolve
from .workbench import Workbench, listed

Sent = TypeVar("Sent", bound=Message)

HOSTS = ("127.0.0.1", "localhost")
MOST_BYTES = 64_000_000  # a file of sites may be a plan's whole GeoPackage
HEADERS = {
    "Content-Security-Policy": "frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


def make_app(bench: Workbench) -> Flask:
    app = Flask(__name__, static_folder=None)
    app.config["MAX_CONTENT_LENGTH"] = MOST_BYTES
    app.before_request(_refuse_strangers)
    app.after_request(_with_headers)
    for kind in (InputError, InfeasibleError, ValidationError, HTTPException):
        app.register_error_handler(kind, _refusal)

    @app.get("/")
    def show() -> str:
        return bench.page

    @app.post("/measure")
    def measure() -> dict[str, Any]:
        return bench.board.answer(_sent(Edit))

    @app.route("/solve", methods=["GET", "POST", "DELETE"])
    def solve() -> dict[str, Any]:
        with bench.lock:
            if request.method == "POST":
                _refuse_while_solving(bench)
                bench.solve = BackgroundSolve(bench.board, _sent(Question))
                bench.solve.start()
            elif request.method == "DELETE" and bench.solve:
                bench.solve.cancel.set()
            return bench.solve.progress() if bench.solve else {"running": False}

    @app.route("/scenarios", methods=["GET", "POST"])
    def scenarios() -> list[Any]:
        if request.method == "POST":
            bench.shelf.keep(_sent(Keeping))
        return listed(bench.shelf.kept())

    @app.post("/table")
    def table() -> list[dict[str, Any]]:
        return bench.table(_sent(Listing))

    @app.get("/places")
    def places() -> list[dict[str, Any]]:
        return bench.gazetteer.find(request.args.get("name", ""))

    @app.post("/today")
    def today() -> dict[str, Any]:
        with bench.lock:
            _refuse_while_solving(bench)
            return bench.load_today(_sent(Upload))

    @app.post("/<any(geopackage, brief):kind>")
    def download(kind: str) -> Response:
        asked = _sent(Download)
        view = bench.board.view(asked.draft)
        annex = replace(view.annex, today=bench.board.today)
        instance = bench.board.for_files(view.plan)
        how: dict[str, Any] = {"direction": view.direction, "annex": annex}
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "plan.gpkg" if kind == "geopackage" else "brief.html")
            if kind == "geopackage":
                write_geopackage(instance, view.plan, path, **how)
            else:
                write_brief(instance, view.plan, path, **how, language=asked.language)
            return send_file(io.BytesIO(path.read_bytes()), "application/octet-stream")

    return app


def _refuse_while_solving(bench: Workbench) -> None:
    if bench.solve and bench.solve.progress()["running"]:
        abort(409, "A solve is running already; wait for it, or cancel it.")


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
        if isinstance(cause := first.get("ctx", {}).get("error"), InputError):
            return {"error": str(cause)}, 400
        return {"error": f"{'.'.join(map(str, first['loc'])) or 'JSON'}: {first['msg']}."}, 400
    return {"error": str(error)}, 422
