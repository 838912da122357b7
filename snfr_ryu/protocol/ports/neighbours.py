"""A switch's ports: takes in their evidence, runs their state machines, and writes the FIB.

Each fabric port has a gate in the switch, which closes when the link fails. It opens again when
the far switch reflects probes and its agent says that its rules are in place. A link is up, and
takes part in the protocol, when both gates are open.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Container, Mapping

from snfr_ryu.protocol.avoidance import Avoid, Drain, reason_of
from snfr_ryu.protocol.config import Config
from snfr_ryu.protocol.fib import LOCAL_PORT, Fib, Port, Role
from snfr_ryu.protocol.ports import conditions, findings
from snfr_ryu.protocol.ports.adjacency import Adjacency as Adjacency
from snfr_ryu.protocol.ports.adjacency import Rejoin, cost_of, offered_cost, summarise
from snfr_ryu.protocol.ports.conditions import Context
from snfr_ryu.protocol.ports.counters import Counters, Reading, Stalls
from snfr_ryu.protocol.ports.damping import NAMED_FOR, SETTLED_AFTER
from snfr_ryu.protocol.ports.hearing import Hearing
from snfr_ryu.protocol.ports.hellos import HELLO_EVERY, HELLO_LIFETIME, Echo, Peers, says_the_same
from snfr_ryu.protocol.ports.link import Link, Signal
from snfr_ryu.protocol.ports.loss import LossTests
from snfr_ryu.protocol.ports.prober import Prober, Send
from snfr_ryu.protocol.ports.probing import MISSES, Sizing, next_multiple
from snfr_ryu.protocol.ports.states import (
    FABRIC_STATES,
    GREETING_STATES,
    HOST_STATES,
    OPEN_STATES,
    TRUSTED_STATES,
    State,
    role_of,
)
from snfr_ryu.protocol.problems import Problem
from snfr_ryu.protocol.transport import wire
from snfr_ryu.protocol.transport.messages import FEATURES, Hello, Probe

_IN_SERVICE = (State.UP, State.SILENT)
_PADDED = 200
_MOST_MOVED = 256
_BACKLOG = 3
"""Further lifetimes for which a hello may wait in a switch, behind a large domain's rules."""


class Neighbours:
    def __init__(self, dpid: int, boot: int, config: Config, fib: Fib, send: Send) -> None:
        self.config = config
        self.links: dict[int, Link] = {}
        self.adjacent: dict[int, Adjacency] = {}
        self.peers = Peers()
        self.served: set[int] = set()
        """The neighbours whose traffic our rules expect."""
        self.excluded: set[int] = set()
        """The neighbours that we leave out of runs. Our hellos tell them so."""
        self.on_probation: Mapping[int, float] = {}
        """Likewise, each with the seconds for which it must stay up."""
        self.keep_ports = False
        """Ports without carrier keep their neighbours: one with no agent cannot greet us again."""
        self.has_converged = False
        self.is_behind: Callable[[int], bool] = lambda boot: False
        """Says whether that agent is in this process, and its switch owes it an answer."""
        self.drain = Drain()
        self.lost_hops = False
        """Routes were stripped of a neighbour, and need a new generation to get it back."""
        self.admitted: list[tuple[int, int]] = []
        """MAC addresses that have really moved, each with its new port."""
        self.transitions = 0
        """Counts what has happened to ports, so that a watcher need not look at each."""
        self.deadline = self._coast_until = 0.0
        self._dpid, self._boot, self._fib, self._send = dpid, boot, fib, send
        self._stamp = 0
        self._phase = 0.25 + dpid % 37 / 74
        self._prober = Prober(dpid, boot, fib, send, self.new_stamp)
        self._rejoin = Rejoin(fib)
        self._context = Context(0.0, 0.0, config, fib, False, ())

    # What the switch says

    def resume(self, now: float) -> None:
        """Starts, or goes on after a gap, trusting the rules as they stand until probes differ."""
        for number, port in self._fib.ports.items():
            if number not in self.links:
                self.links[number] = _found_in_rules(number, port, now)
                if port.neighbour and self._fib.routes:
                    self.served.add(port.neighbour)
        for link in self.links.values():
            if link.neighbour:
                link.probing.restart(self.new_stamp(now))
                link.probing.reflecting = link.state in TRUSTED_STATES
            link.forget_frames_in_flight()
            link.probing.due = link.hello.due = 0.0
            link.hello.heard_at, link.changed_at, link.hinted = -math.inf, now, False
        self.adjacent, self.transitions = {}, self.transitions + 1
        self._prober.stalls = Stalls()
        self.deadline = 0.0

    def close_gates(self) -> None:
        """Our switch has lost its tables, and anything may have been plugged in meanwhile."""
        for link in self.links.values():
            link.gate.resumable |= link.state in TRUSTED_STATES
            link.probing.reflecting, link.hearing, link.sizing = False, Hearing(), Sizing()
            link.patience = MISSES if link.neighbour else None
            self._step(link, self._context)

    def set_port(self, port: int, live: bool, carrier: bool, now: float) -> None:
        link = self.links.setdefault(port, Link(port, changed_at=now))
        old = link.signal
        dead_since = now if old.live and not live else old.dead_since
        link.signal = Signal(carrier, live, dead_since)
        if carrier != old.carrier or (live and not old.live and not link.probing.reflecting):
            link.probing.restart(self.new_stamp(now))
        if old.carrier and not carrier:
            link.lose_far_end(now)
        if carrier and not live:
            link.bfd = True
            link.alarm |= old.live and link.state in OPEN_STATES
        self.deadline = 0.0

    def set_bfd(self, port: int, runs: bool) -> None:
        if (link := self.links.get(port)) and link.bfd != runs:
            link.bfd, link.probing.due, self.deadline = runs, 0.0, 0.0

    def take_counters_request(self) -> bool:
        return self._prober.take_counters_request()

    def on_counters(self, counters: Mapping[int, Counters], now: float) -> None:
        self._prober.stalls.on_counters(counters, now)
        for port, link in self.links.items():
            if port in counters:
                reading = Reading(now, counters[port])
                if link.probing.in_doubt:
                    link.probing.witness.add(reading)
                if link.loss.is_running:
                    link.loss.readings[1:] = [reading]

    def remove_port(self, port: int, now: float) -> None:
        """A link is remembered for the hold-down, and any other port not at all."""
        self.transitions += 1
        if port in self.links:
            self.set_port(port, False, False, now)
            self.links[port].signal.deleted = True
            if not self.links[port].neighbour:
                del self.links[port]
                self._fib.set_port(port, None)

    # What arrives on a port

    def on_probe(self, link: Link, probe: Probe, data: bytes, now: float) -> None:
        if probe.sweep:
            if link.state not in FABRIC_STATES:
                self._hear(link, 0, 0, now)
        elif wire.is_outbound(data):
            self._hear(link, probe.dpid, probe.boot, now)
        elif probe.boot == self._boot:
            self._on_echo(link, probe, data, now)
        elif probe.dpid not in (0, self._dpid):  # those may be echoes for our predecessor
            self._hear(link, probe.dpid, probe.boot, now)

    def on_hello(self, link: Link, hello: Hello, now: float) -> None:
        deadline = self.deadline
        self._hear(link, hello.dpid, hello.boot, now)
        alone = link.hearing.switches_since(now - self._lifetime) == [hello.dpid]
        if not alone or link.state not in GREETING_STATES or link.port == LOCAL_PORT:
            return
        echo, handshake = Echo(*hello.echo), link.hello
        answers_us = echo[:2] == (self._boot, link.port)
        recent = echo.stamp > (now - self._lifetime - handshake.grace) * 1e6
        if handshake.follows_gap(hello) and link.state in TRUSTED_STATES:
            link.loss.request()
        if not (answers_us and recent and self.peers.accept(hello, self.new_stamp(now), now)):
            handshake.answer, handshake.due = Echo.of(hello), 0.0
            return
        if handshake.is_stale(hello):
            return
        if link.neighbour != hello.dpid:
            link.neighbour, link.was_up, link.gate.resumable = hello.dpid, False, False
        known = handshake.current(now)
        if not known or known.boot != hello.boot or (link.state is State.UP and not hello.up):
            handshake.due = 0.0
        if not link.probing.reflecting:
            link.probing.due, link.probing.barrier = 0.0, 0
        if link.state is State.UP and hello.up and known and says_the_same(known, hello):
            self.deadline = deadline  # most hellos are such, and need no round of their own
        handshake.last, handshake.heard_at, link.patience, link.fault = hello, now, None, None
        if self.peers.has_dropped_us(hello) and self._fib.forget(hello.dpid):
            self.lost_hops, self.deadline = True, 0.0
            link.gate.version = self._fib.version

    def _on_echo(self, link: Link, probe: Probe, data: bytes, now: float) -> None:
        probing, interval = link.probing, self.config.hello_interval
        before = (probing.reflecting, probing.marked, link.sizing.due)
        if len(data) > _PADDED:
            link.sizing.on_padded_echo(len(data), interval, now, self._phase)
        elif link.on_plain_echo(probe.stamp, wire.from_fabric(data), now):
            link.sizing.on_plain_echo(probe.stamp, link.estimate, interval, now)
            if not before[0]:
                link.hello.due = 0.0
            if link.hinted or not before[0]:
                link.hinted, probing.due = False, next_multiple(now, interval)
        if link.state is State.SHARED and probing.doubled > 1:
            link.hearing.doubled_at = now
        if link.state is State.SUSPECT or before != (
            probing.reflecting,
            probing.marked,
            link.sizing.due,
        ):
            self.deadline = 0.0

    def _hear(self, link: Link, dpid: int, boot: int, now: float) -> None:
        """Notes a signed frame. `dpid` is 0 if it does not say which switch is on this port."""
        hearing, recent = link.hearing, now - self._lifetime
        if hearing.agent_at <= recent and not link.probing.reflecting:
            link.probing.restart(link.probing.echo_stamp)  # earlier misses say nothing now
        hearing.agent_at, self.deadline = now, 0.0
        if boot == self._boot:
            hearing.own_at = now
        elif dpid == self._dpid or self.peers.is_duplicate(dpid, boot, recent):
            hearing.duplicate, hearing.duplicate_at = dpid, now
            hearing.switches.pop(dpid, None)
        elif dpid:
            hearing.note_switch(dpid, now)
            if link.state in TRUSTED_STATES:  # it is there, even if its controller is not
                hearing.note_switch(link.neighbour, now)

    # What the rest of the agent asks for

    def check_port(self, port: int, mac: int = 0) -> None:
        """Probes afresh whether a host port closes a loop. If it does not, `mac` is admitted."""
        link = self.links.get(port)
        if link and link.state in (State.HOST, State.CHECKING) and len(link.moved) < _MOST_MOVED:
            if mac not in link.moved and mac not in link.checked:
                link.moved.append(mac)
            self.deadline = 0.0

    def probe_host_ports(self) -> None:
        """Lets a switch that has just arrived hear us, before it has routes to loop by."""
        for link in self.links.values():
            if link.state is State.HOST:
                link.probing.due = self.deadline = 0.0

    def on_hint(
        self, dpid: int, now: float, needed_for: tuple[int, ...] = (), *, at_once: bool = False
    ) -> None:
        """That switch may be dead. Where BFD runs, BFD will say.

        With `at_once`, traffic goes round it before the first probe is missed.
        """
        for link in self.links.values():
            if link.neighbour == dpid and link.state in OPEN_STATES and not link.bfd:
                link.probing.restart(self.new_stamp(now))
                link.hinted, link.needed_for, self.deadline = True, needed_for, 0.0
                link.alarm |= at_once

    def note_repair(self, neighbour: int, seconds: float) -> None:
        """Repaired traffic crosses our best link to it, and will for so long."""
        if neighbour in self.adjacent and (link := self.links.get(self.adjacent[neighbour].port)):
            link.repairing_until = self._context.now + seconds

    def end_damping(self, stranded: list[int]) -> None:
        """A link that flaps is better than none, for traffic that is being lost.

        If only the neighbour's own is, that switch may be what flaps, so it waits a little.
        """
        for link in self.links.values():
            has_settled = self._context.now >= link.probing.reflecting_since + SETTLED_AFTER
            if link.state is State.DAMPED and (has_settled or stranded != [link.neighbour]):
                link.damping.flaps, self.deadline = 0.0, 0.0

    def waits_for_switch(self) -> bool:
        """Whether a confirmation from the switch would let a link move on."""
        return any(
            link.hinted
            or link.gate.passed
            or link.probing.in_doubt
            or (link.neighbour and link.probing.reflecting and link.state is not State.UP)
            for link in self.links.values()
        )

    def may_have_hosts(self, port: int) -> bool:
        link = self.links.get(port)
        return link is not None and (link.state in HOST_STATES or link.state is State.DISCOVERING)

    def settled(self) -> bool:
        """Whether we know what each port leads to, and no link is on its way up or down."""
        return all(_is_settled(link) or self._is_given_up(link) for link in self.links.values())

    def _is_given_up(self, link: Link) -> bool:
        """Says whether routes have been computed without a link that flaps."""
        return bool(link.neighbour) and link.neighbour not in self.served and self._flaps(link)

    def problems(self) -> list[Problem]:
        links, context = self.links.values(), self._context
        found = [problem for link in links for problem in findings.port_problems(link, context)]
        for link in links:
            is_meant = reason_of(cost_of(link, self.config)) is Avoid.DRAINED
            if link.neighbour and self._flaps(link) and not is_meant:
                found.append(findings.flapping_link(link, context))
        return found

    def _flaps(self, link: Link) -> bool:
        """One that has stayed down does not, though it will be on probation if it returns."""
        wait, now = self.on_probation.get(link.neighbour), self._context.now
        is_waited_for = wait and now < link.changed_at + wait + NAMED_FOR
        return bool(is_waited_for) or link.damping.is_flapping(now)

    def new_stamp(self, now: float) -> int:
        self._stamp = max(self._stamp + 1, int(now * 1e6))
        return self._stamp

    # The round

    def coast(self, now: float) -> bool:
        """Only sends what is due, in place of `update`, if nothing can have changed.

        Returns whether it has. A large domain would spend most of its time on rounds that find
        nothing. Events set `deadline` to 0, and each hello period has a full round for the timers.
        """
        links, interval = self.links.values(), self.config.hello_interval
        if not self.deadline or now >= self._coast_until:
            return False
        if not all(_is_calm(link, now) for link in links):
            return False
        context = self._context._replace(now=now, recent=now - self._lifetime)
        self._prober.send_due(links, context)
        for link in links:
            if link.neighbour and now >= link.hello.due:
                self._greet(link, context)
        self.deadline = min(self._prober.deadline(links), next_multiple(now, interval))
        return True

    def update(self, now: float) -> None:
        """Moves every port on, sends what is due, and works out `adjacent`."""
        if self.config.in_large_domain:
            self._coast_until = now + (HELLO_EVERY - 0.5) * self.config.hello_interval
        links = self.links.values()
        context = self._step_all(now)
        self._prober.send_due(links, context)
        if any(link.alarm or link.probing.unanswered == MISSES + 1 for link in links):
            context = self._step_all(now)
        for link in list(links):
            self._note_service(link, now)
            self._greet(link, context)
            if link.signal.deleted and link.state is State.NO_CARRIER:
                del self.links[link.port]
        before = self.adjacent
        self.adjacent = summarise(links, self.served, before, self.peers, self.config, now)
        if before.keys() - self.adjacent.keys():
            self.peers.keep_only(self.adjacent)
        next_round = next_multiple(now, self.config.hello_interval)
        self.deadline = min(self._prober.deadline(links), next_round)

    def _step_all(self, now: float) -> Context:
        links, hold_down = self.links.values(), self.config.hold_down
        rejoining = self._rejoin.waiting(links, self.served, hold_down, now)
        recent = now - self._lifetime
        generation = self._kept(), self.has_converged
        context = Context(now, recent, self.config, self._fib, rejoining, *generation)
        for link in links:
            link.avoided = self._reason_to_avoid(link)
            self._step(link, context)
        if rejoining and not self._rejoin.waiting(links, self.served, hold_down, now):
            return self._step_all(now)
        self._context = context
        return context

    def _kept(self) -> Container[int]:
        """Only a whole generation without a neighbour shows that it has not lost its controller."""
        if self.keep_ports:
            return {link.neighbour for link in self.links.values()}
        return [
            n for n, link in self.adjacent.items() if link.state is State.DOWN and n in self.served
        ]

    def _reason_to_avoid(self, link: Link) -> Avoid | None:
        if self.drain.covers(link.neighbour):
            return Avoid.DRAINED
        return Avoid.LOSSY if link.loss.is_lossy else None

    def _step(self, link: Link, context: Context) -> None:
        while state := conditions.next_state(link, context):
            old, self.transitions = link.state, self.transitions + 1
            link.enter(state, self.new_stamp(context.now), context.now)
            if old is State.CHECKING and state is State.HOST:
                self.admitted += [(mac, link.port) for mac in link.checked if mac]
                link.checked = []
            if state is State.OPENING and (old is State.DOWN or link.gate.passed):
                self._write(link)
                link.gate.version = self._fib.version
            elif state is State.DOWN:
                self._write(link)
        if link.state in OPEN_STATES and self._fib.confirmed >= link.gate.version:
            link.gate.passed = False
        self._write(link)

    def _write(self, link: Link) -> None:
        """Puts the port in the FIB as its state has it."""
        old, state = self._fib.ports.get(link.port), link.state
        if state is State.NO_CARRIER:
            port = None
        elif state in FABRIC_STATES:
            rank = cost_of(link, self.config) if link.hello.last else old.rank if old else 0
            last_resort = state in TRUSTED_STATES if link.bfd else None
            port = Port(Role.FABRIC, link.neighbour, state in OPEN_STATES, rank, last_resort)
            if link.gate.passed:
                port = port._replace(kept_for=link.needed_for)
        else:
            port = Port(role_of(state), pinned=link.port in self.config.host_ports)
        self._fib.set_port(link.port, port)
        if link.neighbour and (not old or old.neighbour != link.neighbour):
            link.gate.fabric_version = self._fib.version

    def _note_service(self, link: Link, now: float) -> None:
        if link.state is State.SUSPECT:
            return
        service = link.state if link.state in (*_IN_SERVICE, State.DAMPED) else State.DOWN
        if (service in _IN_SERVICE) != (link.service in _IN_SERVICE):
            link.changed_at = now
        link.service = service
        link.was_up |= service is State.UP

    def _greet(self, link: Link, c: Context) -> None:
        """A link that is down says hello too: if that is heard, the link works one way."""
        handshake, config, reflecting = link.hello, self.config, link.probing.reflecting
        self._allow_for_delay(link, c.now)
        wanted = reflecting or handshake.answer or link.neighbour
        if not (wanted and link.signal.carrier and link.state in GREETING_STATES):
            return
        serving = link.neighbour in self.served or not link.neighbour
        listening, sending = conditions.is_listening(link, c), conditions.is_sending(link, c)
        say = (offered_cost(link, config), config.metric, listening, sending, serving)
        excluding, probation = link.neighbour in self.excluded, link.neighbour in self.on_probation
        if c.now >= handshake.due or (say, excluding, probation) != handshake.said:
            echo = handshake.answer or Echo.of(handshake.last)
            head = (self._dpid, self._boot, link.port, self.new_stamp(c.now), echo)
            up = link.state is State.UP
            handshake.serial += 1
            tail = (up, FEATURES, excluding, handshake.serial, probation)
            self._send([link.port], Hello(*head, self._lifetime, *say, *tail))
            handshake.answer, handshake.said = None, (say, excluding, probation)
            every = HELLO_EVERY if (up and not link.is_troubled) or not reflecting else 1
            handshake.due = c.now + (every - 0.5) * config.hello_interval

    def _allow_for_delay(self, link: Link, now: float) -> None:
        """Sets a hello's grace, for loss, the round trip, and a backlog in either switch."""
        handshake, lifetime = link.hello, self._lifetime
        is_large, hello = self.config.in_large_domain, handshake.current(now)
        if not hello:
            handshake.heard_at = -math.inf  # or a longer grace would bring it back to life
        elif is_large and (self.is_behind(hello.boot) or self.is_behind(self._boot)):
            handshake.held_up_at = now
        backlog = (
            min(handshake.held_up_at - handshake.heard_at, _BACKLOG * lifetime) if hello else 0
        )
        round_trips = min(2 * link.estimate.round_trip, 4 * lifetime)
        handshake.grace = max(lifetime * link.is_troubled, backlog) + round_trips

    @property
    def _lifetime(self) -> float:
        return HELLO_LIFETIME * self.config.hello_interval


def _found_in_rules(number: int, port: Port, now: float) -> Link:
    link = Link(number, State.DISCOVERING, now, port.neighbour, signal=Signal(True, True))
    if port.role is Role.FABRIC:
        link.state = State.SILENT if port.open else State.DOWN
        link.bfd = None if port.last_resort is None else True
        if reason_of(port.rank) is Avoid.LOSSY:  # until tests find it clean
            link.loss = LossTests(is_lossy=True, due=0.0)
    elif port.role is Role.HOST:
        link.state, link.probing.unanswered = State.HOST, MISSES + 1
    return link


def _is_calm(link: Link, now: float) -> bool:
    if link.state is State.UP:
        return not link.probing.unanswered and link.hello.current(now) is not None
    return link.state in (State.HOST, State.PINNED, State.NO_CARRIER)


def _is_settled(link: Link) -> bool:
    state = link.state
    if link.is_avoided and link.service in _IN_SERVICE:
        return True  # on a lossy link BFD comes and goes
    if state is State.DISCOVERING:
        return bool(link.fault) or not (link.signal.live or link.probing.reflecting)
    if state in _IN_SERVICE:
        return link.signal.live and link.sizing.known
    if state is State.DOWN:
        return not link.probing.reflecting and not (link.patience and link.signal.live)
    moving = state in (State.CHECKING, State.DAMPED, State.OPENING, State.SUSPECT)
    return not moving and findings.is_explained(link)
