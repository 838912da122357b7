"""One port: its state, and the evidence that `conditions.py` judges it by.

Two signals are kept apart. Probes come back by the far switch's *rules*, so they show that it
forwards. Hellos come from its *agent*. Without probes the link is down; without hellos it is only
silent, and stays in use.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field

from snfr_ryu.protocol.avoidance import Avoid, reason_of
from snfr_ryu.protocol.ports.damping import Damping
from snfr_ryu.protocol.ports.estimate import Estimate
from snfr_ryu.protocol.ports.hearing import Hearing
from snfr_ryu.protocol.ports.hellos import Handshake
from snfr_ryu.protocol.ports.loss import LossTests
from snfr_ryu.protocol.ports.probing import MISSES, Probing, Sizing
from snfr_ryu.protocol.ports.states import FABRIC_STATES, OPEN_STATES, TRUSTED_STATES
from snfr_ryu.protocol.ports.states import State as State

_FASTEST_PROBE = 0.0005
_MISSES_AFTER_REPLUG = MISSES + 15
"""Before a replugged link is taken for something else: the far switch may be starting."""
_STEADY = (State.UP, State.SILENT, State.SHARED, State.LOOPED)


@dataclass(eq=False)
class Signal:
    """What the switch says of the port."""

    carrier: bool = False
    live: bool = False
    """There is a carrier, and BFD, if it runs, is up."""
    dead_since: float = 0.0
    """When it last ceased to be live."""
    deleted: bool = False


@dataclass(eq=False)
class Gate:
    """What opening and closing the port's gate must wait for."""

    opened_stamp: int = 0
    resumable: bool = False
    """It was closed only because our switch lost its tables."""
    fabric_version: int = 0
    """The FIB's version from which the port takes tagged packets."""
    version: int = 0
    """That from which the gate is open, or the hops that it must not carry are gone."""
    passed: bool = False
    """Traffic with no way round passes by it: while it is suspect, and until it is open again."""


@dataclass(eq=False)
class Link:
    port: int
    state: State = State.NO_CARRIER
    entered_at: float = 0.0
    neighbour: int = 0
    service: State = State.DOWN
    """What routing makes of the state: up, silent, damped or down."""
    changed_at: float = 0.0
    """When the link last began or ceased to be up or silent."""
    was_up: bool = False
    bridged_until: float = -math.inf
    """A bridge with spanning tree is taken to be on the port until then."""
    repairing_until: float = -math.inf
    """Some switch's repair is taken to send traffic over the link until then."""
    patience: int | None = None
    """Set while something else may have been plugged in: the misses after which we think so."""
    hinted: bool = False
    alarm: bool = False
    needed_for: tuple[int, ...] = ()
    """As of the last hint: the destinations that may have no way round the neighbour."""
    moved: list[int] = field(default_factory=list)
    """MAC addresses that are known at another port, and wait for this one to be checked."""
    checked: list[int] = field(default_factory=list)
    """Those that the check in progress is for."""
    fault: str | None = None
    bfd: bool | None = None
    """Whether the switch itself watches this link, if the driver has found out."""
    avoided: Avoid | None = None
    """Why this end wants traffic to keep off the link. The far end's wish is in its hello."""

    signal: Signal = field(default_factory=Signal)
    gate: Gate = field(default_factory=Gate)
    probing: Probing = field(default_factory=Probing)
    sizing: Sizing = field(default_factory=Sizing)
    hearing: Hearing = field(default_factory=Hearing)
    hello: Handshake = field(default_factory=Handshake)
    damping: Damping = field(default_factory=Damping)
    estimate: Estimate = field(default_factory=Estimate)
    loss: LossTests = field(default_factory=LossTests)

    def enter(self, state: State, stamp: int, now: float) -> None:
        """Changes state, and discards the evidence that the new one must not rely on."""
        old, self.state, self.entered_at = self.state, state, now
        if state in (State.DISCOVERING, State.CHECKING, State.SUSPECT) and not self.hinted:
            self.probing.restart(stamp)
        if old is State.UP and self.bfd:
            self.probing.due = 0.0
        if state is State.CHECKING:
            self.checked, self.moved = self.moved, []
        elif state is not State.HOST:
            self.checked, self.moved = [], []
        if state not in OPEN_STATES:
            self.hinted = self.alarm = False
            self.gate.passed = state is State.SUSPECT and not self.bfd and bool(self.needed_for)
        if state is State.OPENING and old is State.DOWN:
            self.gate.opened_stamp, self.gate.resumable = stamp, False
        if old in TRUSTED_STATES and state not in TRUSTED_STATES:
            self.hello.heard_at = -math.inf
        if state not in FABRIC_STATES and (old in FABRIC_STATES or state is not State.DISCOVERING):
            self.neighbour, self.was_up, self.patience = 0, False, None
            self.hello, self.gate, self.sizing = Handshake(), Gate(), Sizing()
            self.loss = LossTests()
        if state is State.HOST:
            self.estimate = Estimate()

    def lose_far_end(self, now: float) -> None:
        """The carrier or the echoes have gone, and with them all that we knew of the far end."""
        if self.probing.reflecting and self.neighbour:
            self.damping.on_failure(now)
        if not self.signal.carrier or self.hearing.hosts:
            self._suspect_rewiring()
        if self.probing.reflecting or not self.signal.carrier:
            self.hearing, self.sizing = Hearing(), Sizing()
            self.hello.heard_at = -math.inf
        self.probing.reflecting = self.hinted = False
        self.forget_frames_in_flight()

    def forget_frames_in_flight(self) -> None:
        """Keeps what goes missing in an outage from counting as the link's loss."""
        self.estimate.forget_sent()
        self.loss.abandon()
        self.hello.serial_heard = 0

    @property
    def is_avoided(self) -> bool:
        """Whether either end wants traffic to keep off the link."""
        return bool(self.avoided or (self.hello.last and reason_of(self.hello.last.cost)))

    @property
    def is_troubled(self) -> bool:
        """Whether frames are going missing on a link that is still thought to work."""
        return self.probing.reflecting and (
            self.estimate.loses_frames or self.probing.unanswered > 2
        )

    def on_plain_echo(self, stamp: int, marked: bool, now: float) -> bool:
        """Returns whether it is the first echo of a newer probe than any before."""
        if self.estimate.on_echo(stamp, now):
            self.loss.request()
        self.loss.on_echo(stamp, now)
        return self.probing.on_echo(stamp, marked, now)

    def hear_host(self, mac: int, now: float, *, known: bool) -> None:
        """A host has spoken on this port, which is not a host port."""
        if self.state in _STEADY and not known:
            self.hearing.note_host(mac, now)
        elif self.state is State.DOWN and not self.probing.reflecting and self.patience is None:
            self._suspect_rewiring()

    def _suspect_rewiring(self) -> None:
        """Our carrier has gone, or hosts show that it is a bridge's and hides what is beyond."""
        self.patience = _MISSES_AFTER_REPLUG if self.neighbour else None

    def probe_period(self, interval: float) -> float:
        probing = self.probing
        if self.hinted:
            return max(_FASTEST_PROBE, self.estimate.round_trip / 2)
        if self.state is State.SUSPECT:
            return interval / 4
        if probing.unanswered > MISSES:
            return 5 * interval if self.state is State.HOST else interval
        if not probing.reflecting:
            return interval / 8
        if probing.unanswered > 1:
            return interval / 2
        # BFD sees a dead link long before probes could, so they need only notice loss.
        watched = self.bfd and self.signal.live and self.state is State.UP
        return 5 * interval if watched else interval
