"""Serves the live page and its data over HTTP. Nothing that a viewer sends changes anything."""

import ipaddress
import json
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, HTTPServer
from importlib.resources import files
from socketserver import TCPServer, ThreadingMixIn
from typing import Any

from aecms.errors import InputError
from aecms.runtime.watch.picture import Picture
from aecms.xcp.options import Address

MOST_VIEWERS = 32
_POLICY = "default-src 'none'; connect-src 'self'; img-src data:; script-src 'unsafe-inline'; style-src 'unsafe-inline'"


class _Server(ThreadingMixIn, HTTPServer):
    daemon_threads, block_on_close = True, False

    def __init__(self, address: Address, picture: Picture) -> None:
        self.picture, self.seats = picture, threading.Semaphore(MOST_VIEWERS)
        self.page = files("aecms.runtime.watch").joinpath("page.html").read_bytes()
        super().__init__((address.host, address.port), _Handler)
        self.is_local = ipaddress.ip_address(self.socket.getsockname()[0]).is_loopback

    def server_bind(self) -> None:
        """HTTPServer's would ask a name server, which a car lacks."""
        TCPServer.server_bind(self)

    def verify_request(self, request: Any, client_address: Any) -> bool:
        return self.seats.acquire(blocking=False)

    def finish_request(self, request: Any, client_address: Any) -> None:
        try:
            with suppress(OSError):  # the viewer has gone
                super().finish_request(request, client_address)
        finally:
            self.seats.release()


class _Handler(BaseHTTPRequestHandler):
    server: _Server
    timeout = 5

    def do_GET(self) -> None:
        host, path = self.headers.get("Host", "").partition(":")[0], self.path.partition("?")[0]
        # Another site's page could reach a local server through a name of its own.
        if self.server.is_local and host != "localhost" and host.strip("0123456789."):
            self.send_error(403, "Open this page as localhost or 127.0.0.1")
        elif path == "/":
            self._send("text/html; charset=utf-8", self.server.page)
        elif path == "/state.json":
            self._send("application/json", json.dumps(self.server.picture.latest).encode())
        else:
            self.send_error(404)

    def _send(self, kind: str, body: bytes) -> None:
        self.send_response(200)
        self.send_header("Content-Type", kind)
        self.send_header("Content-Length", str(len(body)))
        self.send_header("Cache-Control", "no-store")
        self.send_header("Content-Security-Policy", _POLICY)
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_: Any) -> None:
        """The terminal is the drive's."""


@contextmanager
def serving(address: Address, picture: Picture) -> Iterator[tuple[str, bool]]:
    """Gives the page's URL, and whether only this computer can open it."""
    try:
        server = _Server(address, picture)
    except (OSError, UnicodeError) as error:
        cause = "no such host" if isinstance(error, socket.gaierror | UnicodeError) else error.strerror
        raise InputError(f"--watch {address}: the page cannot be served there: {cause}.") from None
    thread = threading.Thread(target=server.serve_forever, args=(0.1,), name="watch", daemon=True)
    thread.start()
    try:
        yield f"http://{address.host}:{server.socket.getsockname()[1]}/", server.is_local
    finally:
        server.shutdown()
        server.server_close()
