"""Port counters: a second witness, for when probes go missing. They are read only then."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

_SMALL_FRAME = 200
"""Bytes. Probes, hellos and BFD's packets are smaller."""
_BULK_RATE = 4000
"""Bytes a second, beyond small frames, that show hosts' traffic."""
_BFD_RATE, _OWN_FRAMES = 200, 40
"""More frames than BFD sends in a second, and than two agents send in a hello interval."""


class Counters(NamedTuple):
    """What has crossed a port. Frames that its own queue dropped were not sent."""

    sent: int
    received: int
    sent_bytes: int
    received_bytes: int


class Reading(NamedTuple):
    at: float
    port: Counters


def bit_rate(first: Reading, last: Reading) -> float:
    """Returns that of the busier direction."""
    old, new = first.port, last.port
    moved = max(new.sent_bytes - old.sent_bytes, new.received_bytes - old.received_bytes)
    return 8 * moved / max(last.at - first.at, 1e-6)


def carries_traffic(first: Reading, last: Reading, interval: float) -> bool:
    """Says whether enough of the hosts' traffic crossed, in either direction, to fill a link."""
    moved = Counters(*(new - old for old, new in zip(first.port, last.port, strict=True)))
    seconds = last.at - first.at
    return any(
        frames > (_BFD_RATE + _OWN_FRAMES / interval) * seconds
        or size - _SMALL_FRAME * frames > _BULK_RATE * seconds
        for frames, size in ((moved.sent, moved.sent_bytes), (moved.received, moved.received_bytes))
    )


@dataclass(eq=False)
class Witness:
    """The last few readings since a link's probes stopped coming back."""

    readings: deque[Reading] = field(default_factory=lambda: deque(maxlen=4))
    heard_at: float = -math.inf
    """When a reading last showed that a frame had arrived."""

    def add(self, reading: Reading) -> None:
        if self.readings and reading.port.received > self.readings[-1].port.received:
            self.heard_at = reading.at
        self.readings.append(reading)

    def clear(self) -> None:
        self.readings.clear()
        self.heard_at = -math.inf

    def may_be_full(self, interval: float) -> bool:
        """Says whether frames both leave and arrive, with hosts' traffic among them."""
        if not self.readings:
            return False
        first, last = self.readings[0], self.readings[-1]
        both_ways = last.port.sent > first.port.sent and last.port.received > first.port.received
        return both_ways and carries_traffic(first, last, interval)


class Stalls:
    """Notices when a port has not sent the probe that it was given between two readings."""

    def __init__(self) -> None:
        self._requests: deque[Collection[int]] = deque(maxlen=16)
        self._expected: dict[int, int] = {}
        """What each port had sent when it was given a probe."""
        self._stalled_at: dict[int, float] = {}

    def on_request(self, probed: Collection[int]) -> None:
        """The counters are being asked for, and these ports get a probe just after."""
        self._requests.append(probed)

    def on_counters(self, counters: Mapping[int, Counters], now: float) -> None:
        if not self._requests:
            return  # another app has asked
        sent = {port: each.sent for port, each in counters.items() if each.sent}
        self._stalled_at = {port: at for port, at in self._stalled_at.items() if port in sent}
        for port, before in self._expected.items():
            if sent.get(port) == before:
                self._stalled_at[port] = now
        self._expected = {port: sent[port] for port in self._requests.popleft() if port in sent}

    def any_beside(self, port: int, since: float) -> bool:
        return any(at > since for other, at in self._stalled_at.items() if other != port)
