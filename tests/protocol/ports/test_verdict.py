"""A link whose probes are lost while Open vSwitch's one socket for all ports is blocked."""

import math

from snfr_ryu.protocol.ports.counters import Counters, Reading, Stalls
from snfr_ryu.protocol.ports.link import Link
from snfr_ryu.protocol.ports.states import State
from snfr_ryu.protocol.ports.verdict import Verdict, judge

INTERVAL = 0.2
OTHER_PORT = 2


def first_verdict(blocked_until, arrival_every=math.inf, loss=0.0):
    """Returns it with its time. The last probe that counts is sent at 0.6 s, and none returns."""
    link, stalls = Link(1, State.UP, neighbour=2), Stalls()
    link.probing.reflecting, link.estimate.loss = True, loss
    link.probing.counted_at = link.probing.enough_at = 0.6
    sent_beside = 1
    for tenth in range(200):
        now = tenth / 10
        sent_beside += now > blocked_until
        received = int(now / arrival_every)
        stalls.on_request([OTHER_PORT])
        stalls.on_counters({OTHER_PORT: Counters(sent_beside, 0, 0, 0)}, now)
        link.probing.witness.add(Reading(now, Counters(tenth, received, 0, 0)))
        if now > 0.6 and (verdict := judge(link, stalls, INTERVAL, now)) is not Verdict.WAIT:
            return verdict, now
    raise AssertionError("no verdict")


def test_with_no_block_the_link_is_dead_at_once_though_frames_arrive():
    assert first_verdict(blocked_until=-1, arrival_every=0.1) == (Verdict.DEAD, 0.7)


def test_a_silent_link_is_only_suspect_while_the_block_lasts():
    verdict, at = first_verdict(blocked_until=math.inf)
    assert verdict is Verdict.SUSPECT and 1.5 < at < 2


def test_a_silent_link_is_dead_soon_after_the_block_ends():
    verdict, at = first_verdict(blocked_until=0.3)
    assert verdict is Verdict.DEAD and 1.2 < at < 1.5


def test_a_frame_now_and_then_keeps_the_link_in_use_for_five_seconds_and_no_more():
    verdict, at = first_verdict(blocked_until=math.inf, arrival_every=0.7)
    assert verdict is Verdict.SUSPECT and 5.5 < at < 6


def test_so_it_does_on_a_link_that_loses_frames_where_our_switch_shows_no_block():
    verdict, at = first_verdict(blocked_until=-1, arrival_every=0.3, loss=0.5)
    assert verdict is Verdict.DEAD and 5.5 < at < 6


def test_a_link_that_loses_frames_and_falls_silent_gets_no_such_wait():
    assert first_verdict(blocked_until=-1, loss=0.5) == (Verdict.DEAD, 0.7)
