"""Keeping a neighbour that comes and goes from stopping everybody else's routing.

Each change of the members begins a new generation, so a link that changes faster than a generation
ends would let none end. A neighbour whose failure has cut a generation short is therefore put on
*probation*: when it returns, it waits until a generation has ended without it. If it has failed
twice in quick succession, it must also stay up twice as long as it did last time.

New neighbours wait likewise once generations have been cut short for too long, as when switches
join one after another. They all join the next one together.

The same goes for a neighbour that has not been steady for a whole hold-down, if routes can do
without it. Probation closes no gate, so traffic with no other way still uses the link. Hellos tell
the neighbour, and both ends then leave each other out.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Container, Iterable, Mapping
from dataclasses import dataclass

from snfr_ryu.protocol.ports.adjacency import Adjacency
from snfr_ryu.protocol.ports.states import State
from snfr_ryu.protocol.transport.messages import Feature

_STEADY = 10.0
"""Seconds for which a link must stay as it is, beyond any wait, to count as steady again."""
_LONGEST_WAIT = 30.0
_CHRONIC = 4
"""Failures in a row that make a link flap, even if none has cut a generation short."""


@dataclass
class _Record:
    up_since: float = math.inf
    failures: int = 0
    first_failure: float = 0.0
    wait: float = 0.0


class Probation:
    def __init__(self, is_needed: Callable[[int], bool]) -> None:
        """`is_needed` says whether some route has no way round a neighbour."""
        self.waits: dict[int, float] = {}
        """The neighbours on probation, and the seconds for which each must stay up."""
        self.generation_time = 0.0
        """How long the last generation took. In a slow network the limits above grow with it."""
        self._is_needed = is_needed
        self._records: dict[int, _Record] = {}

    def review(
        self,
        adjacent: Mapping[int, Adjacency],
        members: Container[int],
        hold_down: float,
        now: float,
        *,
        running: bool,
        starved: bool,
    ) -> None:
        """`starved` says that generations keep being cut short."""
        for gone in self._records.keys() - adjacent.keys():
            del self._records[gone]
            self.waits.pop(gone, None)
        for neighbour, link in adjacent.items():
            record = self._records.get(neighbour) or self._records.setdefault(neighbour, _Record())
            is_joining = link.answers and link.state is State.DOWN and neighbour not in members
            if starved and is_joining and link.features & Feature.PROBATION:
                self.waits.setdefault(neighbour, 0.0)  # before it is up, so that it hears in time
            if link.state is State.UP:
                record.up_since = min(record.up_since, now)
                if not running and now >= record.up_since + self.waits.get(neighbour, math.inf):
                    del self.waits[neighbour]
            elif link.state is State.SILENT or not link.features & Feature.PROBATION:
                self.waits.pop(neighbour, None)  # it cannot be told
            elif record.up_since < math.inf and not link.answers:  # else its agent is restarting
                record = self._records[neighbour] = self._after_failure(record, now)
                is_chronic = record.failures >= _CHRONIC and now >= record.first_failure + hold_down
                interrupts = running and neighbour in members
                is_best_left_out = is_chronic and not self._is_needed(neighbour)
                if interrupts or is_best_left_out or neighbour in self.waits:
                    self.waits[neighbour] = record.wait
            elif now >= link.since + self._memory(record):
                self.waits.pop(neighbour, None)  # it is dead, and flaps no more

    def _after_failure(self, record: _Record, now: float) -> _Record:
        lasted, slack = now - record.up_since, 2 * self.generation_time
        if not record.failures or lasted >= self._memory(record):
            return _Record(failures=1, first_failure=now)
        wait = min(max(record.wait, 2 * lasted), max(_LONGEST_WAIT, slack))
        return _Record(math.inf, record.failures + 1, record.first_failure, wait)

    def _memory(self, record: _Record) -> float:
        return record.wait + max(_STEADY, 2 * self.generation_time)

    def end_waits(self, needed: Iterable[int]) -> None:
        """Takes these neighbours back as soon as may be, for traffic that has no other way."""
        self.waits.update(dict.fromkeys(self.waits.keys() & needed, 0.0))
