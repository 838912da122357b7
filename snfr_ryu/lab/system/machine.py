"""What the lab asks of the machine: root, some programs, and ways to run them and wait for them."""

from __future__ import annotations

import os
import resource
import shlex
import shutil
import subprocess
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

from snfr_ryu.lab.errors import LabError

_T = TypeVar("_T")
_R = TypeVar("_R")

_PACKAGES = {
    "Open vSwitch (package openvswitch-switch)": (
        "ovs-vswitchd",
        "ovsdb-server",
        "ovsdb-tool",
        "ovs-vsctl",
        "ovs-ofctl",
        "ovs-appctl",
    ),
    "mnexec (package mininet)": ("mnexec",),
    "ip (package iproute2)": ("ip",),
    "ifconfig (package net-tools)": ("ifconfig",),
    "ethtool (package ethtool)": ("ethtool",),
    "unshare (package util-linux)": ("unshare",),
}


def check_machine() -> None:
    """Raise `LabError`, naming everything that a lab needs and this machine lacks."""
    if os.geteuid() != 0:
        raise LabError("the lab needs root, to make network namespaces: run it with sudo")
    missing = [name for name, programs in _PACKAGES.items() if not all(map(shutil.which, programs))]
    if not os.path.exists("/dev/net/tun"):
        missing.append("/dev/net/tun (modprobe tun)")
    if missing:
        raise LabError(f"the lab needs {', '.join(missing)}; scripts/setup installs the packages")


@contextmanager
def room_for(hosts: int, sysctls: Path = Path("/proc/sys/net")) -> Iterator[None]:
    """Raise the limits that a large lab would run into."""
    # Each node holds a terminal and some pipes open.
    files, most_files = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (max(files, min(most_files, 16384)), most_files))
    # All namespaces share one ARP table, of 1,024 entries by default. pingall needs one per pair.
    needed = 2 * hosts**2
    with ExitStack() as restore:
        for limit in sysctls.glob("ipv[46]/neigh/default/gc_thresh3"):
            before = limit.read_text()
            if int(before) < needed:
                with suppress(OSError):  # a container may forbid it
                    limit.write_text(str(needed))
                    restore.callback(limit.write_text, before)
        yield


def output_of(process: subprocess.Popen[Any], stdin: str | None = None, timeout: float = 60) -> str:
    """Wait for a process with text pipes, and return its output. Raise `LabError` if it fails."""
    command = shlex.join(map(str, process.args))  # type: ignore[arg-type]
    try:
        out, err = process.communicate(stdin, timeout)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()
        raise LabError(f"`{command}` did not end within {timeout:g} s") from None
    if process.returncode:
        raise LabError(f"`{command}` exited {process.returncode}: {(err or out).strip()}")
    return str(out)


def run_here(*command: object) -> str:
    """Run a command in this process's namespaces. Raise `LabError` if it fails."""
    pipe = subprocess.PIPE
    return output_of(subprocess.Popen(list(map(str, command)), stdout=pipe, stderr=pipe, text=True))


def run_on(node: Any, *command: object, stdin: str | None = None, timeout: float = 60) -> str:
    """Run a command on a Mininet node. Unlike `node.cmd`, it is thread-safe and checks the exit."""
    process = node.popen([str(word) for word in command], stdin=subprocess.PIPE, text=True)
    return output_of(process, stdin, timeout)


def in_parallel(job: Callable[[_T], _R], items: Iterable[_T]) -> list[_R]:
    """Start-up mostly waits, for daemons and for the kernel, so threads overlap it well."""
    pool = ThreadPoolExecutor(16)
    try:
        return list(pool.map(job, items))
    finally:
        pool.shutdown(cancel_futures=True)


def wait_until_clear(
    obstacle: Callable[[], str | None], timeout: float, is_early: Callable[[], bool] = lambda: False
) -> None:
    """Poll until `obstacle()` names nothing. On a timeout, `LabError` says what it named last.

    While `is_early()`, a dear question is asked seldom.
    """
    deadline = time.monotonic() + timeout
    while True:
        began = time.monotonic()
        reason = obstacle()
        if not reason:
            return
        if began > deadline:
            raise LabError(f"after {timeout:g} s, {reason}")
        # Asking costs the lab CPU time that it may need to get there.
        cost = time.monotonic() - began
        time.sleep(max(0.02, min(1.0, 2 * cost)))
        rest_ends = min(began + min(20 * cost, 10.0), deadline)
        while time.monotonic() < rest_ends and is_early():
            time.sleep(0.1)
