"""The lab's controllers: one process per domain, told about its own switches' ports and no more."""

from __future__ import annotations

import configparser
import io
import json
import signal
import subprocess
import sys
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal

from mininet_topos.errors import LabError
from mininet_topos.sandbox import Sandbox
from snfr_ryu.errors import InputError
from snfr_ryu.topology import Network

FLAGS = ("--ofp-listen-host", "127.0.0.1", "--ofp-tcp-listen-port", "{port}")
SNFR_CONTROLLER = (
    sys.executable,
    "-m",
    "snfr_ryu",
    "controller",
    *FLAGS,
    "--config-file",
    "{config}",
)
_FIRST_PORT = 6653
_LINK_SETTINGS = {
    "link_costs": "cost",
    "link_delays": "delay",
    "link_reliabilities": "reliability",
    "link_bandwidths": "bandwidth",
}


def split(network: Network, domains: int | Literal["per-switch"]) -> list[set[int]]:
    """Share the datapath ids out in consecutive runs of nearly equal length."""
    size = len(network.switches)
    count = size if domains == "per-switch" else domains
    if not 1 <= count <= size:
        raise InputError(f"{network.name} has {size} switches, so 1 to {size} domains, not {count}")
    return [set(range(i * size // count + 1, (i + 1) * size // count + 1)) for i in range(count)]


def network_settings(network: Network, dpids: Collection[int]) -> dict[str, str]:
    """The `[snfr]` settings that describe the links of some switches, and name all switches."""
    names = json.dumps({switch.dpid: switch.name for switch in network.switches})
    settings = {"names": names.replace("$", r"\u0024")}  # Ryu's parser expands $name
    for key, attribute in _LINK_SETTINGS.items():
        entries = [
            f"{dpid}:{port}={value}"
            for link in network.links
            for dpid, port in ((link.a, link.a_port), (link.b, link.b_port))
            if dpid in dpids and (value := getattr(link, attribute)) is not None
        ]
        if entries:
            settings[key] = ",".join(entries)
    return settings


def config_text(
    derived: Mapping[str, str], user_file: Path | None, overrides: Mapping[str, object]
) -> str:
    """Merge three layers of settings. A later one wins: port by port for links, else key by key."""
    config = configparser.ConfigParser(interpolation=None)
    config.add_section("snfr")
    if user_file:
        try:
            config.read_string(user_file.read_text(encoding="utf-8-sig"), str(user_file))
        except (OSError, UnicodeError, configparser.Error) as error:
            raise InputError(f"{user_file}: {' '.join(str(error).split())}") from error
    merged = dict(derived)
    for layer in (config["snfr"], overrides):
        for key, value in layer.items():
            text = str(value)
            if key in _LINK_SETTINGS:
                entries = [each.strip() for each in f"{merged.get(key, '')},{text}".split(",")]
                by_port = {each.partition("=")[0].strip(): each for each in entries if each}
                text = ",".join(by_port.values())
            merged[key] = text
    config["snfr"] = merged
    file = io.StringIO()
    config.write(file)
    return file.getvalue()


class Domain:
    """A controller process. Mininet's switches take it for one of Mininet's controllers."""

    protocol = "tcp"

    def __init__(
        self, sandbox: Sandbox, index: int, dpids: set[int], command: Sequence[str]
    ) -> None:
        self.name = f"c{index}"
        self.port = _FIRST_PORT + index
        self.dpids = dpids
        self.config_path = sandbox.folder / f"{self.name}.conf"
        self.log_path = sandbox.folder / f"{self.name}.log"
        self.process: subprocess.Popen[Any] | None = None
        """None while it is killed on purpose."""
        self.is_snfr = any("{config}" in word for word in command)
        """Whether it reads our settings, and so lives through a SIGHUP."""
        self._sandbox = sandbox
        self._command = [
            word.replace("{port}", str(self.port)).replace("{config}", str(self.config_path))
            for word in command
        ]

    def IP(self) -> str:
        return "127.0.0.1"

    def start(self) -> None:
        """Start the controller, unless it runs. The log carries on across restarts."""
        if self.process and self.process.poll() is None:
            return
        with self.log_path.open("a") as log:
            self.process = self._sandbox.popen(
                self._command,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                env={"PYTHONUNBUFFERED": "1"},
            )

    def kill(self) -> None:
        process, self.process = self.process, None
        if process:
            process.kill()
            process.wait()

    def hang_up(self) -> None:
        if self.process:
            self.process.send_signal(signal.SIGHUP)

    def log(self) -> str:
        return self.log_path.read_text(errors="replace")

    def check_alive(self) -> None:
        """Raise if the controller has ended by itself, with the end of its log."""
        process = self.process
        if process and process.poll() is not None and self.process is process:
            tail = "\n".join(self.log().splitlines()[-15:])
            error = InputError if process.returncode == 2 else LabError
            raise error(f"controller {self.name} exited {process.returncode}:\n{tail}")
