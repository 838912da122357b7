"""Serves a domain's status over HTTP, from threads of its own so that no viewer delays an agent."""

from __future__ import annotations

import atexit
import contextlib
import os
import secrets
import socket
from collections.abc import Callable
from http.server import BaseHTTPRequestHandler
from typing import Any

import msgspec

from snfr_ryu.controller.framework import hub
from snfr_ryu.errors import InputError
from snfr_ryu.observe.client import run_dir
from snfr_ryu.observe.status import DomainStatus


class StatusServer:
    def __init__(self, address: tuple[str, int] | None, status: Callable[[], DomainStatus]) -> None:
        self.status = status
        path = run_dir() / f"{os.getpid()}-{secrets.token_hex(3)}.sock"
        try:
            path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            self._listeners = [socket.create_server(str(path), family=socket.AF_UNIX)]
            atexit.register(path.unlink, missing_ok=True)
            if address:
                self._listeners.append(socket.create_server(address))
        except OSError as error:
            raise InputError(f"cannot serve the status: {error}") from None

    def start(self) -> None:
        for listener in self._listeners:
            hub.spawn(self._accept, listener)

    def _accept(self, listener: socket.socket) -> None:
        while True:
            hub.spawn(self._serve, listener.accept()[0])

    def _serve(self, connection: socket.socket) -> None:
        server: Any = self
        with connection, contextlib.suppress(OSError):
            _Request(connection, ("", 0), server)


class _Request(BaseHTTPRequestHandler):
    server: Any
    timeout = 10

    def do_GET(self) -> None:
        if self.path != "/status":
            self.send_error(404)
            return
        body = msgspec.json.encode(self.server.status())
        self.send_response(200)
        self.send_header("Content-Type", "application/json")
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, format: str, *args: Any) -> None:
        """Requests are not worth a line in the controller's log."""
