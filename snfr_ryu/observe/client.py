"""Find the domains on this machine and ask them for their status."""

from __future__ import annotations

import os
import socket
import tempfile
from pathlib import Path

import msgspec

from snfr_ryu.observe.status import DomainStatus

_TIMEOUT = 10.0


def run_dir() -> Path:
    """Where this user's controllers put their sockets."""
    return Path(os.environ.get("SNFR_RUN_DIR") or f"{tempfile.gettempdir()}/snfr-{os.geteuid()}")


def local_status(folder: Path | None = None) -> list[DomainStatus]:
    """The status of every domain that answers in `folder` or one of its subfolders."""
    folder = folder or run_dir()
    found = []
    for path in sorted([*folder.glob("*.sock"), *folder.glob("*/*.sock")]):
        try:
            found.append(msgspec.json.decode(_get(path, "/status"), type=DomainStatus))
        except (OSError, msgspec.DecodeError):
            continue  # a killed controller leaves its socket behind
    return found


def _get(path: Path, route: str) -> bytes:
    with socket.socket(socket.AF_UNIX) as connection:
        connection.settimeout(_TIMEOUT)
        connection.connect(str(path))
        connection.sendall(f"GET {route} HTTP/1.0\r\nHost: localhost\r\n\r\n".encode())
        with connection.makefile("rb") as reply:
            return reply.read().partition(b"\r\n\r\n")[2]
