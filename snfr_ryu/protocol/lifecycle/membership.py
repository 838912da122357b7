"""Each neighbour's part in the computation of routes: its states, and every way between them.

`TRANSITIONS` follows a neighbour as its links and its controller come and go. A generation keeps
the states that it began with. `RECOMPUTE` compares those with the present ones, and says when a
new generation is due, and why.
"""

from __future__ import annotations

from collections.abc import Container, Iterator, Mapping
from enum import Enum, auto
from typing import NamedTuple

from snfr_ryu.protocol.avoidance import Avoid, reason_of
from snfr_ryu.protocol.lifecycle.reasons import Cause, Reason
from snfr_ryu.protocol.ports.adjacency import Adjacency
from snfr_ryu.protocol.ports.states import State as LinkState

SILENCE_GRACE = 10.0
"""Seconds that runs wait for a neighbour's controller before they go on without its switch."""


class State(Enum):
    MEMBER = auto()
    AWAITED = auto()
    """It forwards, and its controller has just fallen silent. No run starts meanwhile."""
    LEFT_OUT = auto()
    """It forwards, and runs go on without it. The watchdog says why."""
    HELD_DOWN = auto()
    """It has failed, and is repaired round."""
    LEFT_OUT_AND_DOWN = auto()
    """Without a controller it could never be taken back, so the rules for it are kept."""
    ON_PROBATION = auto()
    """It is back, and must not cut another generation short. `probation.py` says for how long."""
    GONE = auto()


class Event(Enum):
    """What is seen of a neighbour. Exactly one holds at any time."""

    UP = auto()
    UP_ON_PROBATION = auto()
    SILENT = auto()
    GRACE_OVER = auto()
    EXCLUDED = auto()
    """By the watchdog at either end."""
    DOWN = auto()
    HOLD_DOWN_OVER = auto()


S, E = State, Event
_FROM_ANY = {
    E.UP: S.MEMBER,
    E.UP_ON_PROBATION: S.ON_PROBATION,
    E.GRACE_OVER: S.LEFT_OUT,
    E.EXCLUDED: S.LEFT_OUT,
    E.HOLD_DOWN_OVER: S.GONE,
}
_WITH_CONTROLLER = {**_FROM_ANY, E.SILENT: S.AWAITED, E.DOWN: S.HELD_DOWN}
_WITHOUT_CONTROLLER = {**_FROM_ANY, E.SILENT: S.LEFT_OUT, E.DOWN: S.LEFT_OUT_AND_DOWN}

TRANSITIONS: dict[State, dict[Event, State]] = {
    S.MEMBER: _WITH_CONTROLLER,
    S.AWAITED: _WITH_CONTROLLER,
    S.HELD_DOWN: _WITH_CONTROLLER,
    S.ON_PROBATION: _WITH_CONTROLLER,
    S.GONE: _WITH_CONTROLLER,
    S.LEFT_OUT: _WITHOUT_CONTROLLER,
    S.LEFT_OUT_AND_DOWN: _WITHOUT_CONTROLLER,
}

ABSENT = frozenset((S.AWAITED, S.LEFT_OUT, S.LEFT_OUT_AND_DOWN))
"""Old rules may rely on such a neighbour, which makes the generation partial."""


class Due(NamedTuple):
    cause: Cause
    only_if_running: bool = False
    """Runs that have finished stand, as their repairs are for this very case."""


_INTERRUPTED = Due(Cause.INTERRUPTED, only_if_running=True)
RECOMPUTE: dict[tuple[State, State], Due] = {
    # (when the generation began, now)
    **{(then, S.MEMBER): Due(Cause.LINK_UP) for then in State if then is not S.MEMBER},
    **{(then, S.GONE): Due(Cause.HOLD_DOWN_OVER) for then in (S.MEMBER, *ABSENT)},
    **{(then, S.ON_PROBATION): Due(Cause.FLAPPING) for then in (S.MEMBER, *ABSENT)},
    (S.MEMBER, S.HELD_DOWN): _INTERRUPTED,
    (S.MEMBER, S.LEFT_OUT_AND_DOWN): _INTERRUPTED,
    (S.MEMBER, S.LEFT_OUT): Due(Cause.LEFT_OUT, only_if_running=True),
    (S.HELD_DOWN, S.LEFT_OUT): Due(Cause.LEFT_OUT),
    (S.ON_PROBATION, S.LEFT_OUT): Due(Cause.LEFT_OUT),
    (S.GONE, S.LEFT_OUT): Due(Cause.LEFT_OUT),
}


def event_of(
    link: Adjacency, hold_down: float, now: float, *, is_excluded: bool, on_probation: bool
) -> Event:
    if link.state is LinkState.DOWN:
        was_meant = reason_of(link.cost) is Avoid.DRAINED
        return E.HOLD_DOWN_OVER if was_meant or now >= link.since + hold_down else E.DOWN
    if is_excluded:
        return E.EXCLUDED
    if link.state is LinkState.SILENT:
        return E.GRACE_OVER if now >= link.since + SILENCE_GRACE else E.SILENT
    return E.UP_ON_PROBATION if on_probation or link.probation else E.UP


class Membership:
    def __init__(self) -> None:
        self.states: dict[int, State] = {}
        self.at_start: dict[int, State] = {}
        """The states when the generation began."""
        self.members: dict[int, Adjacency] = {}
        """Those that take part in it, as their links were then."""
        self.lost_controller: set[int] = set()
        """Neighbours whose controller was away when last we knew."""
        self._unplugged: set[int] = set()
        """Neighbours that are down, and whose links have lost their carrier since they were up."""
        self._adjacent: Mapping[int, Adjacency] = {}

    def update(
        self,
        adjacent: Mapping[int, Adjacency],
        excluded: Container[int],
        on_probation: Container[int],
        hold_down: float,
        now: float,
    ) -> None:
        before, self.states, self._adjacent = self.states, {}, adjacent
        self._unplugged = {
            neighbour
            for neighbour, link in adjacent.items()
            if link.state is LinkState.DOWN and (neighbour in self._unplugged or not link.carrier)
        }
        for neighbour, link in adjacent.items():
            event = event_of(
                link,
                hold_down,
                now,
                is_excluded=neighbour in excluded,
                on_probation=neighbour in on_probation,
            )
            state = self.states[neighbour] = TRANSITIONS[before.get(neighbour, S.GONE)][event]
            if state in (S.MEMBER, S.ON_PROBATION):
                self.lost_controller.discard(neighbour)
            elif state in ABSENT:
                self.lost_controller.add(neighbour)

    def begin_generation(self) -> None:
        self.at_start = self.states
        self.members = {n: self._adjacent[n] for n in self.began_as({S.MEMBER})}

    def began_as(self, states: Container[State]) -> list[int]:
        return [neighbour for neighbour, state in self.at_start.items() if state in states]

    @property
    def is_waiting(self) -> bool:
        return S.AWAITED in self.states.values()

    @property
    def has_newly_absent(self) -> bool:
        """Says whether a neighbour that takes no part has come back without its controller."""
        return any(state is S.AWAITED and n not in self.members for n, state in self.states.items())

    @property
    def some_may_return(self) -> bool:
        """Switches without a controller repair round a lost carrier, and use it if it returns."""
        return bool(self._unplugged or self.lost_controller & self.states.keys())

    def reasons(self, *, running: bool) -> Iterator[Reason]:
        """Yields what has made the generation's view of the neighbours wrong."""
        for neighbour, state in self.states.items():
            then = self.at_start.get(neighbour, S.GONE)
            if state is then is S.MEMBER:
                old, new = self.members[neighbour], self._adjacent[neighbour]
                if old.boot != new.boot:
                    yield Reason(Cause.RESTARTED, neighbour)
                elif old.cost != new.cost:
                    yield Reason(Cause.COST_CHANGED, neighbour)
            elif (due := RECOMPUTE.get((then, state))) and (running or not due.only_if_running):
                yield Reason(due.cause, neighbour)
