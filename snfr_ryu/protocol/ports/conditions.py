"""When each event of the port state machine holds."""

from __future__ import annotations

from collections.abc import Callable, Container
from typing import NamedTuple

from snfr_ryu.protocol.config import Config
from snfr_ryu.protocol.fib import Fib
from snfr_ryu.protocol.ports.link import Link
from snfr_ryu.protocol.ports.probing import MISSES
from snfr_ryu.protocol.ports.states import TRANSITIONS, TRUSTED_STATES, Event, State
from snfr_ryu.protocol.transport.wire import LARGEST_FRAME

_MISSES_IF_HEARD = MISSES + 5
"""Before a link is called one-way. It is out of use meanwhile, and may only be slow or lossy."""
_RESUME_WAIT = 2
"""Hello intervals for which a returning switch lets the far agent speak before it opens a gate on
the far rules' word alone. An agent that is there may be about to change those rules."""
_TIME_TO_BLOCK = 3.0
"""Seconds that a bridge with spanning tree gets to block a link through it. It speaks every 2."""


class Context(NamedTuple):
    """What the conditions need to know beyond the port."""

    now: float
    recent: float
    """What was heard after this time still counts."""
    config: Config
    fib: Fib
    rejoining: bool
    kept: Container[int]
    """The neighbours whose ports stay theirs, even without carrier and past the hold-down."""
    has_converged: bool = False


def next_state(link: Link, context: Context) -> State | None:
    for holds, state in _ROWS[link.state]:
        if holds(link, context):
            return state
    return None


def is_listening(link: Link, c: Context) -> bool:
    """Whether the neighbour may send us tagged packets on this port."""
    return (
        bool(link.neighbour)
        and link.state is not State.TOO_SMALL
        and c.fib.confirmed >= link.gate.fabric_version
        and not c.rejoining
    )


def is_sending(link: Link, c: Context) -> bool:
    opened = link.state in TRUSTED_STATES and c.fib.confirmed >= link.gate.version
    return opened and is_listening(link, c)


def _hold_down_over(link: Link, c: Context) -> bool:
    return link.signal.deleted or c.now >= link.signal.dead_since + c.config.hold_down


def _agent_heard(link: Link, c: Context) -> bool:
    return link.probing.reflecting or link.hearing.agent_at > c.recent


def _unanswered(link: Link, c: Context) -> bool:
    return link.probing.unanswered > MISSES and link.signal.live and not _agent_heard(link, c)


def _heard_but_unanswered(link: Link, c: Context) -> bool:
    return link.probing.unanswered > _MISSES_IF_HEARD and link.hearing.agent_at > c.recent


def _two_switches_heard(link: Link, c: Context) -> bool:
    hearing = link.hearing
    return len(hearing.switches) > 1 and len(hearing.switches_since(c.recent)) > 1


def _own_frame_heard(link: Link, c: Context) -> bool:
    return link.hearing.own_at > c.recent


def _duplicate_heard(link: Link, c: Context) -> bool:
    return link.hearing.duplicate_at > c.recent


def _reflected_without_hello(link: Link, c: Context) -> bool:
    return (
        link.probing.reflecting and max(link.probing.reflecting_since, link.entered_at) < c.recent
    )


def _disowned(link: Link, c: Context) -> bool:
    is_quiet = link.hearing.agent_at < c.recent
    return not link.probing.marked and is_quiet and _reflected_without_hello(link, c)


def _flapping(link: Link, c: Context) -> bool:
    probing = link.probing
    return probing.reflecting and c.now < probing.reflecting_since + link.damping.wait


def _frames_too_big(link: Link, c: Context) -> bool:
    return link.probing.reflecting and link.sizing.too_big(LARGEST_FRAME)


def _cause_gone(link: Link, c: Context) -> bool:
    return not _CAUSES[link.state](link, c)


def _neighbour_gone(link: Link, c: Context) -> bool:
    """Whether a port that may have been rewired has waited long enough for its old neighbour."""
    if link.patience is None or _agent_heard(link, c):
        return False
    if link.signal.live and link.probing.unanswered > link.patience:
        return True
    over = c.now >= max(link.changed_at, link.signal.dead_since) + c.config.hold_down
    return over and (link.signal.deleted or link.neighbour not in c.kept)


def _far_end_ready(link: Link, c: Context) -> bool:
    """Carrier and BFD alone never open a gate: the far switch's rules must be in place."""
    probing = link.probing
    if not (link.signal.live and probing.reflecting and c.fib.confirmed >= link.gate.version):
        return False
    if c.now < min(link.bridged_until, probing.reflecting_since + _TIME_TO_BLOCK):
        return False
    if hello := link.hello.current(c.now):
        return hello.listening
    quiet_since = max(probing.reflecting_since, link.hello.heard_at)
    if link.gate.resumable:
        return probing.marked and c.now >= quiet_since + _RESUME_WAIT * c.config.hello_interval
    return probing.marked and quiet_since <= c.recent


def _both_sending(link: Link, c: Context) -> bool:
    hello = link.hello.current(c.now)
    return bool(hello and hello.sending) and is_sending(link, c)


def _false_alarm(link: Link, c: Context) -> bool:
    """No probe was lost; or some were, and the far switch has not lost its rules meanwhile."""
    if not (link.probing.answered and link.probing.marked):
        return False
    hello = link.hello.current(c.now)
    reassured = hello is None or (hello.listening and link.hello.heard_at > link.entered_at)
    return link.probing.lossless or reassured


def _failed(link: Link, c: Context) -> bool:
    """A busy Open vSwitch goes on using its old rules for a moment after it confirms new ones. So
    unmarked echoes count only after one interval, which is too short to class a host port."""
    probing = link.probing
    settled = link.gate.opened_stamp + c.config.hello_interval * 1e6
    no_longer_fabric = probing.answered and probing.echo_stamp > settled
    return not probing.reflecting or (no_longer_fabric and not probing.marked)


_Condition = Callable[[Link, Context], bool]

_CAUSES: dict[State, _Condition] = {
    State.ONE_WAY: lambda link, c: link.hearing.agent_at > c.recent and not link.probing.reflecting,
    State.SHARED: lambda link, c: (
        _two_switches_heard(link, c) or link.hearing.doubled_at > c.recent
    ),
    State.LOOPED: _own_frame_heard,
    State.DUPLICATE: _duplicate_heard,
    State.NO_AGENT: lambda link, c: link.probing.reflecting,
    State.DAMPED: _flapping,
    State.TOO_SMALL: _frames_too_big,
}

CONDITIONS: dict[Event, _Condition] = {
    Event.CARRIER: lambda link, c: link.signal.carrier,
    Event.LIVE: lambda link, c: link.signal.live,
    Event.CARRIER_LOST: lambda link, c: not link.signal.carrier,
    Event.HOLD_DOWN_OVER: _hold_down_over,
    Event.PINNED: lambda link, c: link.port in c.config.host_ports,
    Event.UNPINNED: lambda link, c: link.port not in c.config.host_ports,
    Event.UNANSWERED: _unanswered,
    Event.AGENT_HEARD: _agent_heard,
    Event.HOST_MOVED: lambda link, c: bool(link.moved) and not link.checked,
    Event.HEARD_BUT_UNANSWERED: _heard_but_unanswered,
    Event.TWO_SWITCHES_HEARD: _two_switches_heard,
    Event.OWN_FRAME_HEARD: _own_frame_heard,
    Event.DUPLICATE_HEARD: _duplicate_heard,
    Event.REFLECTED_WITHOUT_HELLO: _reflected_without_hello,
    Event.CAUSE_GONE: _cause_gone,
    Event.GREETED: lambda link, c: bool(link.neighbour),
    Event.NEIGHBOUR_GONE: _neighbour_gone,
    Event.DISOWNED: _disowned,
    Event.FLAPPING: _flapping,
    Event.FRAMES_TOO_BIG: _frames_too_big,
    Event.FAR_END_READY: _far_end_ready,
    Event.BOTH_SENDING: _both_sending,
    Event.NOT_BOTH_SENDING: lambda link, c: (
        link.hello.current(c.now) is not None and not _both_sending(link, c)
    ),
    Event.HELLOS_STOPPED: lambda link, c: link.hello.current(c.now) is None,
    Event.ALARM: lambda link, c: link.alarm,
    Event.FALSE_ALARM: _false_alarm,
    Event.FAILED: _failed,
}

_ROWS = {
    state: [(CONDITIONS[event], target) for event, target in rows.items()]
    for state, rows in TRANSITIONS.items()
}
