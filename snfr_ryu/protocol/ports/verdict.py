"""Whether a link whose probes have stopped coming back is dead.

Six misses are enough on a clean link. From the first of them, further probes go in between, so
that loss which begins suddenly is not taken for a failure either. Then the verdict waits:

- until more probes are missing than the link's usual loss could explain, and the last is overdue;
- while the counters show that the link may be full;
- while our own switch also fails to send on other ports. Open vSwitch's userspace datapath has one
  socket for all of them, which frames that wait on one port can block. If nothing arrives either,
  the link is made suspect. That stops any traffic which blocks the socket, and gives no link up;
- for a while, if frames still arrive on a link that has been losing them. A blocked socket may drop
  the far switch's echoes with no sign at ours.
"""

from __future__ import annotations

from enum import Enum, auto

from snfr_ryu.protocol.ports.counters import Stalls
from snfr_ryu.protocol.ports.link import Link
from snfr_ryu.protocol.ports.states import TRUSTED_STATES, State

_FIRST_SIGN_OF_QUEUE = 10
"""Hello intervals within which some probe comes through a link that has just filled."""
_STALL = 5
"""Hello intervals for which a stall or an arrival is remembered, and a stall costs nothing."""
_LONGEST_TRICKLE = 25
"""Hello intervals for which arrivals keep a link in use. It may have failed one way."""
_LONGEST_WAIT = 50
"""Hello intervals."""


class Verdict(Enum):
    WAIT = auto()
    SUSPECT = auto()
    DEAD = auto()


def judge(link: Link, stalls: Stalls, interval: float, now: float) -> Verdict:
    """Decides, when a probe is due and the last of the six has not been answered."""
    probing, estimate = link.probing, link.estimate
    waited = (now - probing.counted_at) / interval
    if waited > _LONGEST_WAIT:
        return Verdict.DEAD
    if not probing.reflecting:
        is_overdue = now >= probing.counted_at + estimate.timeout
        return Verdict.DEAD if is_overdue else Verdict.WAIT
    if now < probing.enough_at + estimate.timeout:
        return Verdict.WAIT
    # A link that has failed one way looks full or stalled here, until the far end closes its gate.
    hello = link.hello.current(now)
    if hello and not hello.sending:
        return Verdict.DEAD
    has_queued = estimate.loses_frames or estimate.round_trip > interval
    if probing.witness.may_be_full(interval) and (has_queued or waited < _FIRST_SIGN_OF_QUEUE):
        return Verdict.WAIT
    if link.state not in TRUSTED_STATES:
        return Verdict.DEAD
    lately = now - _STALL * interval
    is_blocked = stalls.any_beside(link.port, lately)
    trickles = probing.witness.heard_at > lately and (is_blocked or estimate.loses_frames)
    if trickles and waited < _LONGEST_TRICKLE:
        return Verdict.WAIT
    if not is_blocked:
        return Verdict.DEAD
    return Verdict.WAIT if link.state is State.SUSPECT or waited < _STALL else Verdict.SUSPECT
