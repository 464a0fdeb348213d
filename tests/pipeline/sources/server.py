"""A file server on loopback that can be told to misbehave."""

import hashlib
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

PAGE = b"<!DOCTYPE html>\n<html><body>Please sign in</body></html>"


class Server(ThreadingHTTPServer):
    """Each request for a file takes the next of `faults`: a function, a status with or without
    headers, "cut", "html", or "bare" or "bare cut" for an answer without a length."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.files, self.faults, self.requests = {}, [], []
        self.ranges, self.agents = True, set()

    def url(self, name):
        return f"http://127.0.0.1:{self.server_port}/{name}"


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server, name = self.server, self.path[1:].partition("?")[0]
        server.agents.add(self.headers["User-Agent"])
        if name not in server.files:
            return self.answer(404)
        server.requests.append(self.headers.get("Range"))
        fault = server.faults.pop(0) if server.faults else None
        if callable(fault):
            fault()
        if isinstance(fault, int):
            return self.answer(fault)
        if isinstance(fault, tuple):
            return self.answer(fault[0], headers=fault[1])
        if fault == "html":
            return self.answer(200, PAGE)
        body = server.files[name]
        if fault in ("bare", "bare cut"):
            return self.answer(200, body, {"Content-Length": None}, cut=fault == "bare cut")
        headers = {"ETag": f'"{hashlib.sha256(body).hexdigest()}"'}
        if not (server.ranges and self.headers.get("If-Range") == headers["ETag"]):
            return self.answer(200, body, headers, cut=fault == "cut")
        start = int(self.headers["Range"].removeprefix("bytes=").rstrip("-"))
        if start >= len(body):
            return self.answer(416)
        headers["Content-Range"] = f"bytes {start}-{len(body) - 1}/{len(body)}"
        return self.answer(206, body[start:], headers, cut=fault == "cut")

    def do_HEAD(self):
        self.do_GET()

    def do_CONNECT(self):
        self.answer(407)

    def answer(self, status, body=b"", headers=None, cut=False):
        self.send_response(status)
        for name, value in {"Content-Length": len(body), **(headers or {})}.items():
            if value is not None:
                self.send_header(name, str(value))
        self.end_headers()
        if self.command != "HEAD":
            self.wfile.write(body[: len(body) // 2] if cut else body)

    def log_message(self, *_):
        pass


@contextmanager
def serving():
    with Server() as server:
        thread = threading.Thread(target=server.serve_forever, args=(0.01,))
        thread.start()
        try:
            yield server
        finally:
            server.shutdown()
            thread.join()
