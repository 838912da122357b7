"""Hundreds of stock switches on one controller with no settings, beside the previous release.

Controllers take turns on the same switches, which are emptied between two turns.
"""

from __future__ import annotations

import os
import re
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from itertools import islice
from pathlib import Path
from statistics import median_low
from threading import Event

import networkx as nx

from benchmarks import floor, outage
from benchmarks.idle import cpu_seconds
from benchmarks.results import ROOT, Results, Row
from benchmarks.stock import without_costs
from benchmarks.tables import Table, figure
from snfr_ryu.lab.controllers import SNFR_CONTROLLER, Controller
from snfr_ryu.lab.errors import LabError
from snfr_ryu.lab.experiment import outages
from snfr_ryu.lab.experiment.failures import Failure, failures
from snfr_ryu.lab.experiment.peers.controllers import Reactive, Snfr
from snfr_ryu.lab.lab import Lab
from snfr_ryu.lab.system.machine import wait_until_clear
from snfr_ryu.topology import Link, load

PREVIOUS = "d52fe51"
"""The commit of the previous release."""
_PATIENCE = 280.0
_CALM = 2.0
_EVERY_HOST = "10.255.255.255"
_START_LAB = """
import sys
from mininet_topos.lab import Lab
from snfr_ryu.topology import load
with Lab(load(sys.argv[1])) as lab:
    lab.wait_protected()
    lab.wait_hosts()
    print("ready", flush=True)
"""
_BLAME = re.compile(
    r"^.*(is silent|is down|flaps| loses |does not (confirm|answer)).*$", re.MULTILINE
)


@contextmanager
def checkouts(against: Path | None) -> Iterator[dict[str, Path]]:
    """Yields this tree's folder and the other's, which by default is the previous release."""
    with tempfile.TemporaryDirectory() as folder:
        if not against:
            git = ["git", "-c", "safe.directory=*", "-C", str(ROOT), "archive", PREVIOUS]
            archive = subprocess.run(git, capture_output=True, check=False)
            if archive.returncode:
                raise LabError(f"git has no commit {PREVIOUS} here; give --against FOLDER")
            subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
        yield {"this": ROOT, "previous": against.resolve() if against else Path(folder)}


class LargeNetwork(Snfr):
    """`random:SIZE,4` on stock switches, one of whose links can be held back and then added."""

    def __init__(self, size: int) -> None:
        super().__init__(without_costs(load(f"random:{size},4")), stock=True, controller=None)
        self.size, self._reloads = size, 0
        graph = self.network.graph()
        bridges = [set(ends) for ends in nx.bridges(graph)]  # type: ignore[call-overload]
        self.spare: Link = next(
            link for link in self.network.links[size:] if {link.a, link.b} not in bridges
        )
        self.far_hosts = max(
            ((a, b, hops) for a, row in nx.shortest_path_length(graph) for b, hops in row.items()),
            key=lambda each: each[2],
        )[:2]

    def _start(self) -> None:
        # Open vSwitch reads every port's IPv6 routes again at each new port, for minutes in all.
        script = "f=/proc/sys/net/ipv6/conf/default/disable_ipv6; [ ! -e $f ] || echo 1 >$f"
        self.sandbox.popen(["sh", "-c", script]).wait()
        super()._start()

    @contextmanager
    def turn(self, command: Sequence[str]) -> Iterator[Controller]:
        """Starts a controller, and then points all the switches at it in one transaction."""
        controller = Controller(self.sandbox, "c0", command, set(range(1, self.size + 1)))
        controller.log_path.unlink(missing_ok=True)
        controller.config_path.write_text("")
        self.introduce(*self.far_hosts)
        self.introduce(*self.far_hosts[::-1])
        controller.start()
        self.controllers.all.append(controller)
        sockets = Path(f"/proc/{self.sandbox.pid}/net/tcp")
        self.wait(lambda: f":{controller.port:04X} 00000000:0000 0A" in sockets.read_text())
        self._on_all("set-controller", f"tcp:{controller.IP()}:{controller.port}")
        try:
            yield controller
        finally:
            self.controllers.all.remove(controller)
            controller.kill()

    def empty(self) -> None:
        """Open vSwitch clears a bridge's tables when it loses its last controller."""
        self._on_all("del-controller")
        if "group_id" in self.ofctl(1, "dump-groups") or "cookie" in self.ofctl(1, "dump-flows"):
            raise LabError("this Open vSwitch keeps its rules when its controller is removed")

    def snfr(self, folder: Path = ROOT) -> list[str]:
        """Returns the command of a checkout's controller. `python -m` imports from its folder."""
        place = ("env", "-C", str(folder), f"XDG_CONFIG_HOME={self.folder}")
        return [*place, *SNFR_CONTROLLER]

    def announcements(self) -> int:
        """Counts the log's lines that say that all routes are protected. Asking would cost more."""
        routes = f"{self.size * (self.size - 1)} routes"
        lines = self.controllers.all[0].log().replace(",", "").splitlines()
        return sum(line.startswith("domain protected") and routes in line for line in lines)

    def seconds_to_protection(self, began: float, announced: int = 0) -> float:
        self.wait(lambda: self.announcements() > announced)
        return time.monotonic() - began

    def seconds_to_first_packets(self, began: float, given_up: Event) -> float:
        """Returns when the two farthest hosts could have used ARP.

        One sends broadcasts and the other datagrams, until each has heard the other.
        """
        a, b = self.far_hosts
        with self.socket(a) as one, self.socket(b) as other:
            for each, port in ((one, 9999), (other, 9998)):
                each.bind(("", port))
                each.setblocking(False)
            one.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
            deaf: set[socket.socket] = {one, other}
            while deaf and not given_up.is_set():
                one.sendto(b"?", (_EVERY_HOST, 9998))
                other.sendto(b"?", (self.node(a).IP(), 9999))
                time.sleep(0.1)
                for each in list(deaf):
                    with suppress(BlockingIOError):
                        each.recv(1)
                        deaf.remove(each)
        if deaf:
            raise LabError(f"no packets crossed between h{a} and h{b}")
        return time.monotonic() - began

    def recompute(self) -> None:
        """Has the controller compute all routes again, and returns when it is well under way."""
        controller = self.controllers.all[0]
        self._reloads += 1
        controller.config_path.write_text(f"[snfr]\nhold_down = {60 + self._reloads}")
        controller.hang_up()
        time.sleep(0.8)

    def rule_changes(self) -> int:
        return sum(each.counters["rule_changes"] for each in self.status()[0].switches)

    def _on_all(self, command: str, *arguments: str) -> None:
        words = [w for node in self.net.switches for w in ("--", command, node.name, *arguments)]
        self.run("s1", "ovs-vsctl", *words, timeout=_PATIENCE)

    def wait(self, condition: Callable[[], bool]) -> None:
        def obstacle() -> str | None:
            self.check_controllers()
            return None if condition() else f"the log ends {self.controllers.all[0].log()[-500:]!r}"

        wait_until_clear(obstacle, _PATIENCE)


def start(lab: LargeNetwork, controller: Controller, idle: float = 8.0) -> Row:
    """Times a start that has just begun, and then measures the idle controller with every host."""
    began = time.monotonic()
    assert controller.process
    process = Path(f"/proc/{controller.process.pid}")
    given_up = Event()
    with ThreadPoolExecutor(1) as beside:
        try:
            first = beside.submit(lab.seconds_to_first_packets, began, given_up)
            protected, cpu = lab.seconds_to_protection(began), cpu_seconds(process)
            wait([first], 10)
        finally:
            given_up.set()
    lab.wait_hosts(_PATIENCE)
    lab.wait_protected(_PATIENCE)
    time.sleep(_CALM)
    before = cpu_seconds(process)
    time.sleep(idle)
    idle_percent = 100 * (cpu_seconds(process) - before) / idle
    peak = re.findall(r"VmHWM:\s*(\d+)", (process / "status").read_text())[0]
    return {
        "switches": lab.size,
        "rules": sum(each.flows + each.groups for each in lab.status()[0].switches),
        "first_packets_s": round(first.result(), 2),
        "protected_s": round(protected, 2),
        "start_cpu_s": cpu,
        "idle_percent": round(idle_percent, 1),
        "peak_mib": round(int(peak) / 1024),
    }


def new_link(lab: LargeNetwork) -> Row:
    changes, announced = lab.rule_changes(), lab.announcements()
    lab.link_up(lab.spare.a, lab.spare.b)
    seconds = lab.seconds_to_protection(time.monotonic(), announced)
    time.sleep(_CALM)  # for the old rules to go
    lab.wait_protected(_PATIENCE)
    return {"new_link_s": round(seconds, 2), "new_link_changes": lab.rule_changes() - changes}


def blame(controller: Controller) -> list[str]:
    """Returns the log's lines that find fault with a link, a switch or an agent."""
    return [match[0] for match in _BLAME.finditer(controller.log())]


def _measure(size: int, folders: dict[str, Path], turns: int = 1) -> Iterator[Row]:
    with LargeNetwork(size) as lab:
        assert isinstance(lab, LargeNetwork)
        for name, folder in [*folders.items()] * turns:
            lab.empty()
            lab.link_down(lab.spare.a, lab.spare.b)
            with lab.turn(lab.snfr(folder)) as controller:
                row = {"checkout": name, **start(lab, controller), **new_link(lab)}
                yield {**row, "blamed": len(blame(controller))}


def side_by_side(
    results: Results, size: int = 150, turns: int = 3, against: Path | None = None
) -> None:
    with checkouts(against) as folders:
        for row in _measure(size, folders, turns):
            results.add(row)


def growth(results: Results, sizes: Sequence[int] = (25, 50, 100, 250)) -> None:
    for size in sizes:
        for row in _measure(size, {"this": ROOT}):
            results.add(row)


def lab_start(results: Results, spec: str = "random:100,4", against: Path | None = None) -> None:
    title = f"the lab's `{spec}`, until it is protected"
    row = _time_in_both(title, ["-c", _START_LAB, spec], against)
    results.add({key: row[key] for key in row if "cpu" not in key})  # it misses the daemons'


def paths(results: Results, spec: str = "random:300,8", against: Path | None = None) -> None:
    title = f"`snfr paths {spec} --json`"
    results.add(_time_in_both(title, ["-m", "snfr_ryu", "paths", spec, "--json"], against))


def _time_in_both(title: str, words: list[str], against: Path | None) -> Row:
    """Times Python with these arguments in each checkout, until its last line of output."""
    row: Row = {"title": title}
    with checkouts(against) as folders:
        for name, folder in folders.items():
            before = sum(os.times()[2:4])
            began, command = time.monotonic(), [sys.executable, *words]
            with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE) as process:
                while process.stdout and os.read(process.stdout.fileno(), 1 << 20):
                    row[f"{name}_s"] = round(time.monotonic() - began, 2)
            if process.returncode:
                raise LabError(f"{title} failed in {folder}")
            row[f"{name}_cpu_s"] = round(sum(os.times()[2:4]) - before, 2)
    return row


def large_outages(results: Results, size: int = 100, count: int = 5, seconds: float = 30) -> None:
    """`switch stop` beside the reactive controller, and ports that go down beside static rules."""
    with LargeNetwork(size) as lab:
        assert isinstance(lab, LargeNetwork)
        with lab.turn(lab.snfr()):
            lab.seconds_to_protection(0.0)
            floor.compare(results, lab, seconds)
            results.add({"peer": "snfr", **_stops(lab, count, lab.settle)})
            results.add({"peer": "snfr-busy", **_stops(lab, count, lab.settle, lab.recompute)})
        lab.empty()

        def routed(victim: int) -> None:
            lab.wait(lambda: lab.ofctl(victim, "dump-flows").count("output") == size)

        with lab.turn(Reactive(lab.network).controllers.command or ()):
            routed(size)
            results.add({"peer": "reactive", **_stops(lab, count, routed)})


def _stops(
    lab: LargeNetwork,
    count: int,
    settle: Callable[[int], None],
    prelude: Callable[[], None] = lambda: None,
) -> Row:
    class Stop(Failure):
        def strike(self, lab: Lab) -> None:
            prelude()
            super().strike(lab)

    samples = []
    for failure in islice(failures(lab.network, "stop"), count):
        samples.append(outages.measure(lab, Stop(*failure)))
        failure.undo(lab)
        settle(failure.place[0])
    return outage.row_of(lab, "switch-stop", samples)


_MEASURES = {
    "first_packets_s": "first packets between the farthest hosts, s",
    "protected_s": "protected, s",
    "start_cpu_s": "the controller's CPU time until then, s",
    "new_link_s": "protected again after one new link, s",
    "new_link_changes": "rules changed for that link",
    "idle_percent": "idle controller, % of a core",
    "peak_mib": "memory, MiB",
    "blamed": "log lines that blame a healthy link or agent",
}


def commands_table(rows: list[Row]) -> Table:
    return [
        {
            row["title"]: title,
            "this release": figure(row[f"this_{key}"]),
            "the previous": figure(row[f"previous_{key}"]),
            "ratio": f"{row[f'previous_{key}'] / row[f'this_{key}']:.1f}",
        }
        for row in rows
        for key, title in (("s", "seconds"), ("cpu_s", "CPU seconds"))
        if f"this_{key}" in row
    ]


def side_by_side_table(rows: list[Row]) -> Table:
    """Gives the median of each checkout's turns, and their range."""

    def line(key: str, title: str) -> Row:
        this, previous = (
            sorted(row[key] for row in rows if row["checkout"] == name)
            for name in ("this", "previous")
        )
        has_ratio = previous and median_low(this)
        return {
            f"{rows[0]['switches']} switches": title,
            "this release": _with_range(this),
            "the previous": _with_range(previous) if previous else "not measured",
            "ratio": f"{median_low(previous) / median_low(this):.1f}" if has_ratio else "",
        }

    return [line(key, title) for key, title in _MEASURES.items()]


def _with_range(ordered: Sequence[float]) -> str:
    low, middle, high = map(_figure, (ordered[0], median_low(ordered), ordered[-1]))
    return middle if low == high else f"{middle} ({low} to {high})"


def _figure(value: float) -> str:
    return f"{value:,}" if isinstance(value, int) else figure(value)


def growth_table(rows: list[Row]) -> Table:
    measures = {"rules": "rules", **_MEASURES}
    measures |= {"ms_a_rule": "protected, ms a rule", "kib_a_rule": "memory, KiB a rule"}
    rows = [
        {
            **row,
            "ms_a_rule": 1000 * row["protected_s"] / row["rules"],
            "kib_a_rule": 1024 * row["peak_mib"] / row["rules"],
        }
        for row in rows
    ]
    return [
        {"switches": title, **{str(row["switches"]): _figure(row[key]) for row in rows}}
        for key, title in measures.items()
    ]
