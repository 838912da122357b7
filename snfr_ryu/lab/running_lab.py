"""What can be done with a network that runs, whoever built it: ask it, break it, and measure it.

A switch is given by its datapath id or a name (3, "s3" or the topology's "Library"), a host by its
name or as its switch is. Methods may be called from any thread: changes take one lock, and nothing
here shares a node's shell with Mininet's prompt.
"""

from __future__ import annotations

import re
import socket
import subprocess
import tempfile
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from mininet.node import Switch

from snfr_ryu.errors import InputError
from snfr_ryu.lab import readiness
from snfr_ryu.lab.controllers import Controller, Controllers
from snfr_ryu.lab.errors import LabError
from snfr_ryu.lab.measure.capture import Capture, keep_clock_running
from snfr_ryu.lab.measure.probe import Probe
from snfr_ryu.lab.system.machine import check_machine, in_parallel, run_on, wait_until_clear
from snfr_ryu.lab.system.sandbox import Sandbox, socket_beside
from snfr_ryu.status.client import local_status
from snfr_ryu.status.folders import make_run_dir
from snfr_ryu.status.journal import PROTECTED
from snfr_ryu.status.schema import DomainStatus
from snfr_ryu.topology import Link, Network

MAX_SWITCHES = 500
_CHEAP_STATUS = 30
"""Switches. Asking for the status of more takes much of a busy controller's time."""
Name = int | str


@contextmanager
def lab_sandbox() -> Iterator[tuple[Sandbox, Path]]:
    """A sandbox, and the folder in which the controllers inside it put their status sockets."""
    check_machine()
    run_dir = Path(tempfile.mkdtemp(prefix="lab-", dir=make_run_dir()))
    with Sandbox(also_remove=[run_dir]) as sandbox, keep_clock_running():
        sandbox.environment["SNFR_RUN_DIR"] = str(run_dir)
        yield sandbox, run_dir


def announce_on(intf: Any) -> None:
    """Send a gratuitous ARP from a host's interface."""
    with socket_beside(intf.node.pid, socket.AF_PACKET, socket.SOCK_RAW) as raw:
        raw.bind((intf.name, 0))
        mac, address = raw.getsockname()[4], socket.inet_aton(intf.IP() or "0.0.0.0")
        request = bytes.fromhex("0806 0001 0800 06 04 0001") + mac + address + bytes(6) + address
        raw.send(b"\xff" * 6 + mac + request)


class RunningLab:
    """A subclass builds the network, and fills in the attributes."""

    net: Any
    folder: Path
    """Scratch space, with the controllers' settings and logs."""
    run_dir: Path
    stock = False
    bfd = 0

    def __init__(self, network: Network, controllers: Controllers) -> None:
        self.network = network
        """Grows with new switches and links; failures do not change it."""
        self.controllers = controllers
        self.settings, self.domains = controllers.settings, controllers.all  # their public names
        self.lock = threading.RLock()
        """Hold it to change `net`, the Mininet object, directly."""

    def shell(self, line: str) -> None:
        """Run a shell command beside the controllers, on this terminal."""
        subprocess.call(line, shell=True)

    # Nodes

    def switch(self, switch: Name) -> Any:
        """Mininet's node. Its `running` and `frozen` tell its state."""
        name = f"s{switch}" if isinstance(switch, int) else switch
        if name in self.net and isinstance(self.net[name], Switch):
            return self.net[name]
        return self.net[f"s{self.network.find(name)}"]

    def host(self, host: Name) -> Any:
        """Mininet's node for a host. A switch's number or name stands for the host on it."""
        if isinstance(host, str) and host not in self.net:
            return self.node(host if re.fullmatch(r"h\d+", host) else self.network.find(host))
        node = self.node(host)
        return self.node(int(self.switch(host).dpid, 16)) if isinstance(node, Switch) else node

    def node(self, host: Name) -> Any:
        """Mininet's node: a host by number, or any node by name."""
        name = f"h{host}" if isinstance(host, int) else host
        if name not in self.net:
            raise InputError(f"the lab has no {name}")
        return self.net[name]

    def run(
        self, host: Name, *command: object, stdin: str | None = None, timeout: float = 60
    ) -> str:
        """Run a command on a node, and return its output. Raise `LabError` if it fails."""
        return run_on(self.node(host), *command, stdin=stdin, timeout=timeout)

    def popen(self, host: Name, *command: object, **options: Any) -> subprocess.Popen[Any]:
        """Start a command on a node, with piped text output. It ends with the lab at the latest."""
        process: subprocess.Popen[Any] = self.node(host).popen(
            [str(word) for word in command], **{"text": True, **options}
        )
        return process

    def socket(
        self,
        host: Name,
        family: int = socket.AF_INET,
        kind: int = socket.SOCK_DGRAM,
        proto: int = 0,
    ) -> socket.socket:
        """A socket of that node, for use in this process."""
        return socket_beside(self.node(host).pid, family, kind, proto)

    def ofctl(self, switch: Name, command: str, *args: object, stdin: str | None = None) -> str:
        """For example `ofctl(1, "dump-flows", "--no-stats")`. The bridge's name is filled in."""
        node = self.switch(switch)
        return run_on(node, "ovs-ofctl", "-O", "OpenFlow13", command, node, *args, stdin=stdin)

    def appctl(self, switch: Name, *args: object) -> str:
        """For example `appctl(1, "ofproto/trace", "s1", "in_port=1")`."""
        return run_on(self.switch(switch), "ovs-appctl", *args)

    # Failures

    def link_down(self, a: Name, b: Name, port: int | None = None) -> None:
        """Like Mininet's `link a b down`. Among parallel links, `port` on `a` picks one."""
        self._set_links(a, b, port, "down")

    def link_up(self, a: Name, b: Name, port: int | None = None) -> None:
        self._set_links(a, b, port, "up")

    def link_is_up(self, link: Link) -> bool:
        """Whether it has a carrier now, whoever changed that."""
        node = self.switch(link.a)
        state = Path(f"/proc/{node.pid}/root/sys/class/net/{node.intfs[link.a_port]}/operstate")
        return state.read_text() == "up\n"

    def failure_of(self, switch: Name) -> str | None:
        """`frozen`, `stopped`, or None."""
        node = self.switch(switch)
        return "frozen" if node.frozen else None if node.running else "stopped"

    def ports_down(self, switch: Name) -> None:
        """Drop the carrier on all its ports, as a power cut does. It keeps its rules."""
        self._set_ports(self.switch(switch), self.switch(switch).intfList(), "down")

    def ports_up(self, switch: Name) -> None:
        self._set_ports(self.switch(switch), self.switch(switch).intfList(), "up")

    def stop_switch(self, switch: Name) -> None:
        """Mininet's `switch s stop`: the bridge and its rules go, and the carrier stays."""
        with self.lock:
            self.switch(switch).stop(deleteIntfs=False)

    def start_switch(self, switch: Name) -> None:
        with self.lock:
            self.switch(switch).start(self.net.controllers)

    def freeze(self, switch: Name) -> None:
        """Halt the switch's daemon: no signal at all, to neighbours or to its controller."""
        if self.stock:
            raise InputError("stock switches share one daemon, so one cannot be frozen alone")
        with self.lock:
            self.switch(switch).freeze()

    def thaw(self, switch: Name) -> None:
        with self.lock:
            if self.switch(switch).frozen:
                self.switch(switch).thaw()

    def _set_links(self, a: Name, b: Name, port: int | None, state: str) -> None:
        near, far = self.switch(a), self.switch(b)
        pairs = [pair for pair in near.connectionsTo(far) if port in (None, near.ports[pair[0]])]
        if not pairs:
            raise InputError(f"no link joins {near}{f' port {port}' if port else ''} and {far}")
        with self.lock:
            for node, intfs in zip((near, far), zip(*pairs, strict=True), strict=True):
                self._set_ports(node, intfs, state)

    def _set_ports(self, node: Any, intfs: Sequence[Any], state: str) -> None:
        commands = [f"link set {intf} {state}" for intf in intfs if intf.link]
        run_on(node, "ip", "-batch", "-", stdin="\n".join(commands))

    # Controllers. Each method takes their indexes; none means all.

    def kill_controllers(self, *indexes: int) -> None:
        """kill -9."""
        with self.lock:
            for controller in self._chosen(indexes):
                controller.kill()

    def restart_controllers(self, *indexes: int) -> None:
        """kill -9 those that run, and start them again."""
        with self.lock:
            self.kill_controllers(*indexes)
            for controller in self._chosen(indexes):
                controller.start()

    def reload_controllers(self, *indexes: int) -> None:
        """Write the settings anew, from `settings` and the config file, and send SIGHUP."""
        with self.lock:
            for controller in self._chosen(indexes):
                self.controllers.configure(controller, self.network)
                controller.hang_up()

    def status(self) -> list[DomainStatus]:
        """What this lab's running controllers report."""
        return local_status(self.run_dir)

    def check_controllers(self) -> None:
        """Raise if one has ended by itself, with the end of its log."""
        for controller in self.controllers.all:
            controller.check_alive()

    def _chosen(self, indexes: Sequence[int]) -> list[Controller]:
        return [self.controllers.all[index] for index in indexes] or self.controllers.all

    # Waiting and measuring

    def wait_links(self, timeout: float = 60) -> None:
        """Wait until BFD is up on every link that should work. It needs no controller."""
        wait_until_clear(lambda: readiness.bfd_obstacle(self), timeout)

    def wait_protected(self, timeout: float | None = None) -> None:
        """Wait until every live switch is protected, with the neighbours and routes it should have.

        While a failure lasts, that is after `hold_down`. `LabError` says what was still missing.
        """
        timeout = timeout or 60 + 4 * len(self.network.switches)

        def obstacle() -> str | None:
            self.check_controllers()
            return readiness.protection_obstacle(self) or readiness.bfd_obstacle(self)

        def is_starting() -> bool:
            """Says whether a large domain has yet to announce its first protection."""
            large = (c for c in self.controllers.all if c.process and len(c.dpids) > _CHEAP_STATUS)
            return any(f"{PROTECTED}: {len(c.dpids)} switch" not in c.log() for c in large)

        wait_until_clear(obstacle, timeout, is_starting)

    def wait_hosts(self, timeout: float = 30) -> None:
        """Have every host announce itself until its switch lists it, once the lab is protected."""

        def obstacle() -> str | None:
            unknown = readiness.unknown_hosts(self)
            if not unknown:
                return None
            self.announce(*unknown)
            return f"no controller has learned {' '.join(unknown)}"

        wait_until_clear(obstacle, timeout)

    def announce(self, *hosts: Name) -> None:
        """Have hosts (by default all) send a gratuitous ARP, so that the network learns of them."""
        nodes = [self.host(host) for host in hosts] or self.net.hosts
        in_parallel(announce_on, [node.intf() for node in nodes])

    def probe(self, source: Name, target: Name, rate: float = 2000, size: int = 64) -> Probe:
        """Start numbered UDP probes between two hosts; `size` is the payload in bytes."""
        return Probe(self.host(source), self.host(target), rate, size)

    def capture(self) -> Capture:
        return Capture(self.net.switches)

    def path(self, source: Name, target: Name, timeout: float = 3) -> list[int]:
        """Send one packet, and return the switches that it entered, in order, as captured.

        Raise `LabError` if none arrives. A packet for a host that the network has not learned is
        copied to every switch, so `announce` first.
        """
        source, target = self.host(source).name, self.host(target).name
        with self.capture() as capture, self.socket(source) as out, self.socket(target) as back:
            back.bind(("", 0))
            back.settimeout(timeout)
            out.sendto(capture.mark, (self.node(target).IP(), back.getsockname()[1]))
            with suppress(TimeoutError):
                back.recv(1)
                return [sighting.dpid for sighting in capture.sightings()]
            entered = " ".join(self.switch(each.dpid).name for each in capture.sightings()[:30])
        ends = f"{source} to {target}"
        raise LabError(f"a packet from {ends} was lost; it entered {entered or 'no switch'}")
