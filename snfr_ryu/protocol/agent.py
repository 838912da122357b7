"""The agent of one switch. It knows its own ports and what its neighbours tell it.

Its driver feeds it (`set_port`, `receive`, `hand_over`, `learn_host`, `confirm`), then calls
`advance`, and again at `deadline`. After each `advance` the driver sends `frames`, delivers
`handovers`, and installs what has changed in `fib`.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Container, Iterable, Iterator, Mapping

from snfr_ryu.protocol.avoidance import Drain
from snfr_ryu.protocol.bridges import Bridges
from snfr_ryu.protocol.config import Config
from snfr_ryu.protocol.drain import Progress, progress
from snfr_ryu.protocol.fib import Fib, Role
from snfr_ryu.protocol.hints import HURRY, Hints
from snfr_ryu.protocol.hosts import Hosts
from snfr_ryu.protocol.lifecycle.generations import Generations
from snfr_ryu.protocol.lifecycle.membership import State as Part
from snfr_ryu.protocol.lifecycle.reasons import Cause, Reason
from snfr_ryu.protocol.lifecycle.stranded import Watch
from snfr_ryu.protocol.lifecycle.watchdog import Watchdog
from snfr_ryu.protocol.ports.counters import Counters
from snfr_ryu.protocol.ports.link import Link, State
from snfr_ryu.protocol.ports.neighbours import Neighbours
from snfr_ryu.protocol.problems import Notices, Problem
from snfr_ryu.protocol.result import PortView, Protection, Result, protection_of, result_of
from snfr_ryu.protocol.sessions import Sessions
from snfr_ryu.protocol.transport import wire
from snfr_ryu.protocol.transport.channel import Channel, Lives
from snfr_ryu.protocol.transport.messages import (
    Begin,
    Check,
    Feature,
    Frame,
    Hello,
    Hint,
    Host,
    Probe,
    Record,
    Stranded,
)
from snfr_ryu.protocol.transport.store import MemoryStore, Store
from snfr_ryu.protocol.update import dispatch

_NOT_OF_A_RUN = frozenset((Begin, Host, Hint, Check, Stranded))


class Agent:
    def __init__(
        self,
        dpid: int,
        boot: int,
        config: Config,
        *,
        fib: Fib | None = None,
        store: Store | None = None,
        local: Container[int] = (),
        is_behind: Callable[[int], bool] = lambda boot: False,
    ) -> None:
        """`fib` is what the switch already holds. `local` has the boots of this process's agents,
        to which records go as `handovers` and not in frames, for as long as the link is alive.
        `is_behind` says of such a boot whether its switch owes an answer."""
        self.dpid, self.boot, self.config = dpid, boot, config
        self.fib = fib or Fib()
        self.frames: list[tuple[list[int], bytes]] = []
        self.handovers: list[tuple[int, list[Record]]] = []
        """Each for the agent with that boot."""
        self.warnings: list[str] = []
        self.counters: Counter[str] = Counter()
        self.neighbours = Neighbours(dpid, boot, config, self.fib, self._emit)
        self.neighbours.is_behind = is_behind
        store = store or MemoryStore()
        self.generations = Generations(dpid, boot, config, self.fib, store, self.counters)
        self.neighbours.on_probation = self.generations.probation.waits
        self.hosts = Hosts(dpid, config, self.fib, self._flood)
        self.deadline = 0.0
        self.hurry_until = -math.inf
        """Until then it acts on a hint, and the driver should serve it before other agents."""
        self._hints = Hints()
        self._bridges = Bridges(self.neighbours.links, self.fib)
        self._sessions = Sessions(Lives(dpid, boot), self.neighbours, self.generations, local)
        self._warned: set[tuple[int, str]] = set()
        self._watch = self._new_watch()
        self._watchdog = Watchdog(self.fib)
        self._notices = Notices()

    @property
    def protected(self) -> bool:
        """Every route and every possible repair is in the switch, and no link is failing."""
        return not self.waits_for() and not any(problem.serious for problem in self.problems())

    def waits_for(self) -> str | None:
        """Words what must happen before the switch is protected, apart from problems."""
        generations, adjacent = self.generations, self.neighbours.adjacent
        working = {n for n, link in adjacent.items() if link.state is not State.DOWN}
        if generations.blocked and generations.name[0]:
            return "a neighbour's controller"
        if not generations.converged or generations.begin_at < math.inf:
            return "routes to be computed"
        if generations.partial:
            return "a switch that routes were computed without"
        if generations.members.keys() - working:
            return "the hold-down to end"
        joining = working - generations.members.keys()
        if not all(map(generations.does_without, joining)):
            return "a neighbour to join in"
        return None if self.neighbours.settled() else "ports to settle"

    @property
    def revision(self) -> tuple[int, tuple[int, int]]:
        """Changes with the state of any port, and with the generation."""
        return self.neighbours.transitions, self.generations.name

    @property
    def generation(self) -> tuple[int, int]:
        """The counter of the present generation, and the switch that began it."""
        return self.generations.name

    @property
    def reason(self) -> Reason:
        """Why it was begun."""
        return self.generations.reason

    @property
    def members(self) -> Mapping[int, int]:
        """The neighbours that take part in this generation, and the cost of reaching each."""
        return self.generations.current.costs

    @property
    def has_equal_paths(self) -> bool:
        return self.generations.current.has_equal_paths

    @property
    def second_labels(self) -> set[tuple[int, int]]:
        """The labels that only second repairs use, each after the neighbour that sends it."""
        return self.generations.labels.expendable

    @property
    def local_hosts(self) -> Mapping[int, int]:
        """The port of each MAC address at this switch."""
        return self.hosts.local

    @property
    def runs_deadline(self) -> float:
        """As `deadline`, without the ports' timers, which never end."""
        return self.generations.deadline

    def has_finished(self, *, tidied: bool) -> bool:
        """Says whether every run is over, and with `tidied` also whether old rules are gone."""
        generations = self.generations
        is_over = generations.converged and generations.begin_at == math.inf
        return is_over and (generations.is_tidy or not tidied)

    def result(self, root: int) -> Result | None:
        run = self.generations.current.runs.get(root)
        return result_of(run) if run else None

    def results(self) -> Iterator[Result]:
        return map(result_of, self.generations.current.runs.values())

    def protection(self) -> dict[int, Protection]:
        """Returns that of each route, by its destination."""
        return {root: protection_of(run) for root, run in self.generations.current.runs.items()}

    def port_views(self) -> dict[int, PortView]:
        return {port: self._view(link) for port, link in self.neighbours.links.items()}

    def _view(self, link: Link) -> PortView:
        ends, adjacency = None, self.neighbours.adjacent.get(link.neighbour)
        if link.neighbour in self.members and adjacency and adjacency.state is State.DOWN:
            ends = adjacency.since + self.config.hold_down
        elif link.neighbour in self.members and link.state is State.SUSPECT:
            ends = link.entered_at + self.config.hold_down
        far_port = link.hello.last.port if link.hello.last else None
        states = (link.state, link.service)
        return PortView(*states, link.neighbour, far_port, link.was_up, link.bfd, link.fault, ends)

    def problems(self) -> list[Problem]:
        return [*self._problems_of_runs(), *self.port_problems()]

    def port_problems(self) -> list[Problem]:
        return [*self.neighbours.problems(), *self.hosts.problems()]

    def _problems_of_runs(self) -> list[Problem]:
        left_out = self.generations.membership.began_as({Part.LEFT_OUT, Part.LEFT_OUT_AND_DOWN})
        stuck = self._watchdog.problems(self.neighbours.adjacent, left_out)
        return [*self.generations.problems(), *stuck]

    def connect(self, ports: dict[int, bool], now: float, carriers: Container[int] = ()) -> None:
        """The switch is there, for the first time or again, and these ports are live or not.

        Those in `carriers` have a carrier even if they are not live, which means that BFD is down.
        """
        self.neighbours.resume(now)
        for port in sorted({*ports, *self.neighbours.links}):
            if port in ports:
                self.set_port(port, ports[port], now, carrier=port in carriers)
            else:
                self.remove_port(port, now)

    def set_port(self, port: int, live: bool, now: float, *, carrier: bool = False) -> None:
        self.neighbours.set_port(port, live, live or carrier, now)

    def remove_port(self, port: int, now: float) -> None:
        self.neighbours.remove_port(port, now)
        self._warned = {warned for warned in self._warned if warned[0] != port}

    def set_bfd(self, port: int, runs: bool) -> None:
        self.neighbours.set_bfd(port, runs)

    @property
    def drain(self) -> Drain:
        return self.neighbours.drain

    def set_drain(self, drain: Drain) -> None:
        self.neighbours.drain, self.neighbours.deadline = drain, 0.0

    def drain_progress(self, drain: Drain) -> Progress:
        """Says how far traffic has left `drain`, which is ours or a part of it."""
        is_final = self.has_finished(tidied=True) and not self.generations.partial
        return progress(drain, self.members, self.results()) if is_final else Progress(False, [])

    def take_counters_request(self) -> bool:
        """Says, once, that the switch should be asked for its ports' counters."""
        return self.neighbours.take_counters_request()

    def on_counters(self, counters: Mapping[int, Counters], now: float) -> None:
        self.neighbours.on_counters(counters, now)

    def on_tables_lost(self) -> None:
        self.neighbours.close_gates()

    def on_tables_full(self, now: float) -> None:
        self.generations.on_tables_full(now)

    def forget_host(self, mac: int) -> None:
        self.hosts.forget(mac)

    def on_hint(self, hint: Hint, now: float, sender: int = 0) -> None:
        """From a neighbour, or with no sender from our own domain, which tells all its agents."""
        if not self._hints.is_new(hint, now):
            return
        if hint.dpid in self.neighbours.adjacent:
            spared = self._hints.node_protected(self.generations.current.runs) - {hint.dpid}
            needed = (n for n, route in self.fib.routes.items() if route.root not in spared)
            self.neighbours.on_hint(hint.dpid, now, tuple(needed), at_once=hint.cleared)
            self.hurry_until = now + HURRY
        for neighbour, link in self.neighbours.adjacent.items():
            told = neighbour in (sender, hint.dpid) or (
                not sender and link.boot in self._sessions.local
            )
            if link.features & Feature.HINTS and not told:
                self._sessions.send_if_up(neighbour, hint)
                self.hurry_until = now + HURRY

    def configure(self, config: Config, now: float) -> None:
        if config != self.config:
            self.config = self.neighbours.config = config
            self.generations.config = self.hosts.config = config
            self.neighbours.deadline = 0.0
            self.generations.recompute(Reason(Cause.SETTINGS), now)
            self._warned.clear()

    def confirm(self, version: int) -> None:
        """The switch holds `fib` as it was at this version."""
        self.fib.confirm(version)
        if self.neighbours.waits_for_switch():
            self.neighbours.deadline = 0.0

    def learn_host(self, mac: int, port: int) -> bool:
        """A frame from this address has arrived. Returns whether it is, or may be, a host's."""
        entry = self.fib.ports.get(port)
        if entry is None or entry.role is not Role.HOST:
            return False
        if port not in self.config.host_ports and self.hosts.is_elsewhere(mac, port):
            self.neighbours.check_port(port, mac)
            return True
        return self._admit(mac, port)

    def note_stray(self, mac: int, port: int, now: float) -> None:
        """An untagged ARP or neighbour solicitation has arrived on a port that is not a host's."""
        if link := self.neighbours.links.get(port):
            link.hear_host(mac, now, known=self.fib.reaches_host(mac))

    def note_bpdu(self, port: int, frame: bytes, now: float) -> None:
        self._bridges.on_bpdu(port, frame, now)

    def note_new_uplink(self, bridge: int, port: int) -> None:
        """The host's bridge with this address has changed its topology, and now uses this port."""
        if self.hosts.is_elsewhere(bridge, port):
            self.hosts.forget_place_of(bridge)

    def _admit(self, mac: int, port: int) -> bool:
        if self.hosts.learn(mac, port):
            return True
        self.counters["hosts_refused"] += 1
        self._warn(port, "hosts", "a host limit is reached; traffic for further hosts is flooded")
        return False

    def receive(self, port: int, data: bytes, now: float) -> None:
        link = self.neighbours.links.get(port)
        if link is None or not link.signal.carrier or port in self.config.host_ports:
            return
        self.counters["frames_received"] += 1
        try:
            frame = wire.decode(data, self.config.key)
            if isinstance(frame, Probe) and frame.bpdu:
                self.frames.append(([port], self._bridges.on_relayed(port, frame.bpdu, now)))
            elif isinstance(frame, Probe):
                self.neighbours.on_probe(link, frame, data, now)
            elif isinstance(frame, Hello):
                self.neighbours.on_hello(link, frame, now)
            elif frame.to_boot == self.boot and frame.dpid == link.neighbour:
                channel = self._channel(frame.dpid, now)
                if channel and channel.peer_boot == frame.boot:
                    self._read(frame.dpid, channel.receive(frame), now)
        except wire.BadFrame as error:
            self.counters["frames_refused"] += 1
            link.fault = error.kind
            self._warn(port, error.kind, f"ignoring frames: {error}")

    def hand_over(self, dpid: int, boot: int, records: list[Record], now: float) -> bool:
        """Takes records from a neighbour in this process. False means: not before its hello."""
        channel = self._channel(dpid, now)
        if channel is None or channel.peer_boot != boot:
            return False
        self._read(dpid, records, now)
        return True

    def advance(self, now: float) -> None:
        generations = self.generations
        if now >= self.neighbours.deadline:
            self._look_around(now)
        if self._watch.alarmed:
            generations.recompute(Reason(Cause.STRANDED), now)
        if now >= generations.begin_at:
            self._join((generations.name[0] + 1, self.dpid), generations.next_reason, now)
        if generations.advance(now):
            self.neighbours.served = set(generations.members)
            self.hosts.drop_unclaimed()
        stage = (generations.name, generations.is_tidy, self._watchdog.excluded)
        self.warnings += self._notices.new(stage, self._problems_of_runs, generations.is_tidy)
        self._watch.flush(now)
        repeat_at = self._sessions.flush(self._emit, self.handovers.append, self.counters, now)
        self.deadline = min(self.neighbours.deadline, generations.deadline, repeat_at)

    def _look_around(self, now: float) -> None:
        generations = self.generations
        is_watching = generations.partial or generations.blocked or generations.probation.waits
        if is_watching or not self.neighbours.coast(now):
            self._review_neighbours(now)
        for port, bpdu in self._bridges.review(now):
            self._emit([port], Probe(self.boot, 0, self.dpid, sweep=True, bpdu=bpdu))

    def _review_neighbours(self, now: float) -> None:
        neighbours, generations = self.neighbours, self.generations
        neighbours.has_converged = generations.converged
        neighbours.update(now)
        while neighbours.admitted:
            self._admit(*neighbours.admitted.pop())
        self._sessions.open_channels()
        self._watchdog.slack = self.config.slack
        excluded = self._watchdog.review(neighbours.adjacent, self._sessions.channels, now)
        neighbours.excluded = self._watchdog.excluded
        on_probation = len(neighbours.on_probation)
        generations.review(neighbours.adjacent, excluded, now)
        if len(neighbours.on_probation) < on_probation:
            neighbours.deadline = now  # the hello that says so
        neighbours.keep_ports = generations.controller_is_away
        if neighbours.lost_hops:
            neighbours.lost_hops = False
            generations.recompute(Reason(Cause.DROPPED), now)
        if generations.converged:
            self._watchdog.on_converged(generations.members)
            states = (neighbours.adjacent[member].state for member in generations.members)
            if generations.partial or State.DOWN in states:
                self._watch.check(now, generations.current.runs)
        self.hosts.review_ports(neighbours.may_have_hosts)

    def _channel(self, neighbour: int, now: float) -> Channel | None:
        if now >= self.neighbours.deadline:
            self._look_around(now)  # a hello just before may have introduced the sender
        return self._sessions.channels.get(neighbour)

    def _read(self, sender: int, records: Iterable[Record], now: float) -> None:
        generations = self.generations
        gen = generations.current if self._sessions.is_in_step(sender) else None
        for record in records:
            if type(record) not in _NOT_OF_A_RUN:
                if gen:
                    generations.heard_at = now
                    dispatch.handle(gen, sender, record, now)
            elif isinstance(record, Begin):
                name = self._sessions.their_generation[sender] = (record.counter, record.origin)
                self.neighbours.peers.on_begin(
                    sender, self._sessions.channels[sender].peer_boot, record.stamp
                )
                if name > generations.name:
                    self._join(name, Reason(Cause(record.cause), record.about), now)
                gen = generations.current if self._sessions.is_in_step(sender) else None
            elif isinstance(record, Host):
                if port := self.hosts.contested(record):
                    self.neighbours.check_port(port)
                self.hosts.on_host(sender, record)
            elif isinstance(record, Hint):
                self.on_hint(record, now, sender)
            elif gen and isinstance(record, Check):
                self.neighbours.note_repair(sender, self._watch.memory)
                self._watch.on_check(sender, record)
            elif gen and isinstance(record, Stranded):
                self._watch.on_stranded(sender, record, now)

    def _join(self, name: tuple[int, int], reason: Reason, now: float) -> None:
        before = {(n, link.boot) for n, link in self.generations.members.items()}
        self._hints.node_protected(self.generations.current.runs)
        self.generations.join(name, reason, self._watch.stranded(now), now)
        self.counters["generations"] += 1
        self.neighbours.probe_host_ports()
        self._watch = self._new_watch()
        for neighbour, link in self.generations.members.items():
            channel = self._sessions.channels[neighbour]
            stamp = self.neighbours.new_stamp(now)
            channel.queue.append(Begin(*name, stamp, reason.cause.value, reason.about))
            if (neighbour, link.boot) not in before:
                for claim in self.hosts.claims.values():
                    channel.add_claim(claim, self.hosts.claims)
            self.neighbours.served.add(neighbour)

    def _new_watch(self) -> Watch:
        period = 2 * self.config.hello_interval
        return Watch(
            self.dpid,
            self.fib,
            period,
            self._send_check,
            self._sessions.flood_if_open,
            self._on_traffic_lost,
        )

    def _send_check(self, neighbour: int, check: Record) -> None:
        self.neighbours.note_repair(neighbour, self._watch.memory)
        self._sessions.send_if_up(neighbour, check)

    def _on_traffic_lost(self, roots: list[int]) -> None:
        self.neighbours.end_damping(roots)
        self.generations.probation.end_waits(self.neighbours.adjacent)

    def _flood(self, claim: Host, sender: int) -> None:
        """To every member, as soon as it can be reached."""
        for neighbour in self.generations.members:
            if neighbour != sender:
                self._sessions.channels[neighbour].add_claim(claim, self.hosts.claims)

    def _emit(self, ports: list[int], frame: Frame, size: int = 0) -> None:
        data = wire.encode(frame, self.config.key, size)
        self.frames.append((ports, data))
        self.counters["frames_sent"] += len(ports)
        self.counters["bytes_sent"] += len(ports) * len(data)

    def _warn(self, port: int, kind: str, text: str) -> None:
        if (port, kind) not in self._warned:
            self._warned.add((port, kind))
            self.warnings.append(f"port {port}: {text}")
