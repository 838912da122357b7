"""A reliable, ordered stream of records to one life of one neighbour.

Records are packed into a byte stream, which is cut into numbered segments. Acknowledgements are
cumulative; the receiver keeps early segments, and the sender repeats all that are unacknowledged
when its timer runs out. A channel lasts until either agent restarts, however long its links are
down, so its two ends never need to agree on a reset.
"""

from __future__ import annotations

import math
import struct
from collections.abc import Collection

import msgspec

from snfr_ryu.protocol.backoff import Backoff
from snfr_ryu.protocol.transport.messages import Host, Record, Segment
from snfr_ryu.protocol.transport.wire import UNREADABLE, BadFrame

SEGMENT_BYTES = 1200
"""Leaves room for the headers of a tunnel in a 1,500-byte frame."""
WINDOW = 32
_LAST_TIMEOUT_IF_LOSSY = 0.2
"""Waiting longer would not help: the loss is not of our making."""
_LONGEST_TIMEOUT = 1.5
"""Seconds, however long the link's queue, as the watchdog allows a channel only so long."""
_REPEATS_IN_TURN = 3
_LIVES_KEPT = 8
_LENGTH = struct.Struct("!I")

_encoder = msgspec.msgpack.Encoder()
_decoder = msgspec.msgpack.Decoder(list[Record])


class Channel:
    def __init__(self, dpid: int, boot: int, peer_boot: int) -> None:
        self.peer_boot = peer_boot
        self.queue: list[Record] = []
        """Records that wait for `segments`, or to be handed over in memory."""
        self.deadline = math.inf
        self._overdue_at = math.inf
        """When all that is unacknowledged is repeated. Before that, only a few may be."""
        self.repeats = self._repeated_last = 0
        self._claims: dict[int, Host] = {}
        self._head = (dpid, boot, peer_boot)
        self._unsent = bytearray()
        self._unacked: dict[int, bytes] = {}
        self._next = 0
        self._timeout = Backoff(0.1, 0.8)
        self._expected = 0
        self._early: dict[int, bytes] = {}
        self._stream = bytearray()
        self._owes_ack = False

    @property
    def acknowledged(self) -> int:
        """How many segments have been."""
        return self._next - len(self._unacked)

    @property
    def is_drained(self) -> bool:
        return not self._unacked

    def add_claim(self, claim: Host, known: Collection[int]) -> None:
        """Keeps only the latest for each host, and few for hosts that are no longer `known`."""
        self._claims[claim.mac] = claim
        if len(self._claims) > 2 * len(known):
            self._claims = {mac: each for mac, each in self._claims.items() if mac in known}

    def release_claims(self) -> None:
        """Queues the claims, unless the window is full. To be called while the link is up."""
        if self._claims and not self._unsent:
            self.queue += self._claims.values()
            self._claims = {}

    def segments(self, now: float, overdue: float = 0.0, is_lossy: bool = False) -> list[Segment]:
        """Returns what to send now, on a link whose answers are `overdue` after so many seconds."""
        if self.queue:
            packed = _encoder.encode(self.queue)
            self._unsent += _LENGTH.pack(len(packed)) + packed
            self.queue = []
        due = []
        if now >= self._overdue_at:
            due = list(self._unacked.items())
            self._timeout.lengthen()
            self.deadline = self._overdue_at = math.inf
        elif now >= self.deadline:  # a full queue drops most tries, and is too long to wait for
            due, self.deadline = self._next_to_repeat(), math.inf
        self.repeats += len(due)
        while self._unsent and len(self._unacked) < WINDOW:
            data = self._unacked[self._next] = bytes(self._unsent[:SEGMENT_BYTES])
            del self._unsent[:SEGMENT_BYTES]
            due.append((self._next, data))
            self._next += 1
        if self._unacked and self.deadline == math.inf:
            wait = min(self._timeout.wait, _LAST_TIMEOUT_IF_LOSSY if is_lossy else math.inf)
            if self._overdue_at == math.inf:
                self._overdue_at = now + max(wait, min(overdue, _LONGEST_TIMEOUT))
            self.deadline = min(now + wait, self._overdue_at) if is_lossy else self._overdue_at
        if self._owes_ack and not due:
            due.append((self._next, b""))
        self._owes_ack = False
        return [Segment(*self._head, seq, self._expected, data) for seq, data in due]

    def _next_to_repeat(self) -> list[tuple[int, bytes]]:
        """Returns the oldest segment and a few of the others in turn, one segment's bytes in all.

        Each would otherwise wait a round trip for the one before it to be acknowledged.
        """
        oldest, *others = self._unacked.items()
        others.sort(key=lambda each: each[0] <= self._repeated_last)
        due, room = [oldest], SEGMENT_BYTES - len(oldest[1])
        for seq, data in others[:_REPEATS_IN_TURN]:
            if (room := room - len(data)) < 0:
                break
            due.append((seq, data))
            self._repeated_last = seq
        return due

    def receive(self, segment: Segment) -> list[Record]:
        """The records that this segment completes."""
        for seq in [seq for seq in self._unacked if seq < segment.ack]:
            del self._unacked[seq]
            self._timeout.reset()
            self.deadline = self._overdue_at = math.inf
        if segment.data:
            self._owes_ack = True
            if self._expected <= segment.seq < self._expected + WINDOW:
                self._early[segment.seq] = segment.data
        while self._expected in self._early:
            self._stream += self._early.pop(self._expected)
            self._expected += 1
        records: list[Record] = []
        while len(self._stream) >= _LENGTH.size:
            end = _LENGTH.size + _LENGTH.unpack_from(self._stream)[0]
            if len(self._stream) < end:
                break
            packed = self._stream[_LENGTH.size : end]
            del self._stream[:end]
            try:
                records += _decoder.decode(packed)
            except UNREADABLE as error:
                raise BadFrame("malformed", f"a record cannot be read: {error}") from error
        return records


class Lives:
    """The channels to each neighbour's last few lives.

    A switch that goes to another controller and comes back gets its old agent again, which knows
    nothing of the one in between, and goes on with its stream where it stopped.
    """

    def __init__(self, dpid: int, boot: int) -> None:
        self._dpid, self._boot = dpid, boot
        self._channels: dict[int, dict[int, Channel]] = {}

    def channel(self, neighbour: int, boot: int) -> Channel:
        lives = self._channels.setdefault(neighbour, {})
        known = lives.pop(boot, None)
        lives[boot] = known or Channel(self._dpid, self._boot, boot)
        if len(lives) > _LIVES_KEPT:
            del lives[next(iter(lives))]
        return lives[boot]
