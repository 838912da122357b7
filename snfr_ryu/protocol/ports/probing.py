"""Probes, which the far switch's rules send straight back: do they return, and at what size?"""

from __future__ import annotations

import math
from dataclasses import dataclass, field

from snfr_ryu.protocol.ports.counters import Witness
from snfr_ryu.protocol.ports.estimate import MOST_TRIES, Estimate
from snfr_ryu.protocol.transport.wire import LARGEST_FRAME

MISSES = 6
"""Unanswered probes in a row that mean no switch is there, unless `verdict.py` waits for more."""
MISSES_AFTER_HINT = 3
"""The same, for a neighbour that has just lost its OpenFlow connection."""

_SIZE_MISSES = 10
_ETHERNET_HEADER = 14


def next_multiple(now: float, period: float) -> float:
    """Timers fall on a common grid, so that one packet-out can serve all of a switch's ports."""
    return (math.floor(now / period + 0.25) + 1) * period


@dataclass(eq=False)
class Probing:
    reflecting: bool = False
    reflecting_since: float = 0.0
    marked: bool = False
    """The far port takes tagged packets. On a host port they would be tagged again, and loop."""
    unanswered: int = 0
    """Probes sent since the last echo, not counting extra ones."""
    due: float = 0.0
    extra_due: float = math.inf
    """When to send a probe between two that count, while the link is in doubt."""
    tried: int = 0
    """All probes sent since the last echo."""
    counted_at: float = 0.0
    """When the last one that counts was sent."""
    enough_at: float = math.inf
    """When enough had been sent for a verdict."""
    witness: Witness = field(default_factory=Witness)
    barrier: int = 0
    """The FIB version that our own switch must answer before the last probe counts as missed."""
    echo_stamp: int = 0
    doubled: int = 0
    """How many probes in a row have come back more than once."""
    answered: bool = False
    """Some probe since `restart` has come back."""
    lossless: bool = False
    """The first one has."""
    _first_stamp: int = 0
    _copies: int = 0

    def restart(self, stamp: int) -> None:
        """Counts from nothing, and ignores the echoes of probes that are older than `stamp`."""
        self._end_doubt()
        self.answered = self.lossless = False
        self.due, self.echo_stamp, self._first_stamp = 0.0, stamp, 0

    @property
    def in_doubt(self) -> bool:
        """Whether probes were coming back, and one has now been missed."""
        return self.reflecting and self.unanswered > 1

    def on_sent(self, stamp: int, now: float) -> None:
        self.unanswered += 1
        self.counted_at, self._first_stamp = now, self._first_stamp or stamp

    def _end_doubt(self) -> None:
        self.unanswered = self.tried = 0
        self.extra_due = self.enough_at = math.inf
        self.witness.clear()

    def on_echo(self, stamp: int, marked: bool, now: float) -> bool:
        """Returns whether it is the first echo of a newer probe than any before."""
        self.lossless |= stamp == self._first_stamp
        if stamp == self.echo_stamp:
            self._copies += 1
            self.doubled += self._copies == 2
        if stamp <= self.echo_stamp:
            return False
        if self._copies < 2:
            self.doubled = 0
        self.echo_stamp, self.marked, self.answered = stamp, marked, True
        self._copies = 1
        self._end_doubt()
        if not self.reflecting:
            self.reflecting, self.reflecting_since = True, now
        return True


def frame_size(host_mtu: int) -> int:
    """That of an untagged probe which needs the same MTU as a host's full-size packet."""
    return host_mtu + _ETHERNET_HEADER


@dataclass(eq=False)
class Sizing:
    """Padded probes go just before an ordinary one. If only that returns, they were too big."""

    due: float = 0.0
    known: bool = False
    """A first check has come to its end."""
    _misses: dict[int, int] = field(default_factory=dict)
    _too_big: set[int] = field(default_factory=set)
    _awaited: list[int] = field(default_factory=list)
    _awaited_since: float = 0.0

    def too_big(self, size: int) -> bool:
        return size in self._too_big

    def sizes(self, host_mtu: int, now: float) -> list[int]:
        """Those to try now: the largest, and the other too if that has been missed."""
        if not self._awaited:
            self._awaited_since = now
        sizes = sorted({frame_size(host_mtu), LARGEST_FRAME}, reverse=True)
        self._misses = {size: self._misses.get(size, 0) for size in sizes}
        self._awaited = sizes if self._misses[sizes[0]] else sizes[:1]
        return self._awaited

    def on_padded_echo(self, size: int, interval: float, now: float, phase: float) -> None:
        """The next check falls at `phase` of an interval, where its probes meet no others."""
        self._awaited = [each for each in self._awaited if each > size]
        self._misses = {each: n * (each > size) for each, n in self._misses.items()}
        self._too_big = {each for each in self._too_big if each > size}
        if not any(self._misses.values()) and not self._awaited:
            wait = 49 if self.known else 5
            self.due = next_multiple(now + wait * interval, interval) + phase * interval
            self.known = True

    def on_plain_echo(self, stamp: int, estimate: Estimate, interval: float, now: float) -> None:
        """Counts a miss for each size that should have come back before this probe."""
        if not self._awaited or stamp < int(self._awaited_since * 1e6):
            return
        # A queue that is limited in bytes drops long frames, and still has room for short ones.
        enough = MOST_TRIES if estimate.is_queueing else max(_SIZE_MISSES, estimate.tries)
        for size in self._awaited:
            self._misses[size] += 1
            if self._misses[size] >= enough:
                self._too_big.add(size)
        self._awaited = []
        undecided = any(n and size not in self._too_big for size, n in self._misses.items())
        self.due = next_multiple(now, interval / 8 if undecided else 5 * interval)
        self.known |= not undecided
