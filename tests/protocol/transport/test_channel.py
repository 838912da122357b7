"""When a channel speaks, and when it keeps quiet."""

import math

import pytest

from snfr_ryu.protocol.transport.channel import SEGMENT_BYTES, WINDOW, Channel
from snfr_ryu.protocol.transport.messages import Ack, Carried, Extended, Wake
from snfr_ryu.protocol.update.staging import NO_LABEL_FREE


@pytest.fixture
def ends():
    return Channel(1, 1, 2), Channel(2, 2, 1)


def test_a_segment_is_acknowledged_once_and_then_both_ends_are_quiet(ends):
    sender, receiver = ends
    assert receiver.segments(0) == []
    sender.queue.append(Wake(1))
    [segment] = sender.segments(0)
    assert receiver.receive(segment) == [Wake(1)]
    [answer] = receiver.segments(0)
    assert (answer.ack, answer.data) == (1, b"")
    sender.receive(answer)
    assert sender.segments(9) == receiver.segments(9) == []
    assert (sender.deadline, sender.repeats) == (math.inf, 0)


def test_a_lost_segment_is_repeated_after_waits_that_double_up_to_a_limit(ends):
    sender, _ = ends
    sender.queue.append(Wake(1))
    first, now, waits = sender.segments(0), 0, []
    for _ in range(5):
        assert sender.segments(sender.deadline - 0.01) == []
        waits.append(sender.deadline - now)
        now = sender.deadline
        assert sender.segments(now) == first
    assert waits == pytest.approx([0.1, 0.2, 0.4, 0.8, 0.8])
    assert sender.repeats == 5


def test_a_window_is_sent_at_most_and_may_arrive_backwards(ends):
    sender, receiver = ends
    sender.queue.append(Ack([1] * SEGMENT_BYTES * (WINDOW + 5)))
    segments = sender.segments(0)
    assert len(segments) == WINDOW
    for segment in reversed(segments):
        receiver.receive(segment)
    assert [answer.ack for answer in receiver.segments(0)] == [WINDOW]


def test_a_lack_of_labels_for_staging_can_be_told_to_another_domain():
    records = [Extended(1, NO_LABEL_FREE), Carried(1, 2, 3, staged=NO_LABEL_FREE)]
    sender, receiver = Channel(1, 10, 20), Channel(2, 20, 10)
    sender.queue += records
    (segment,) = sender.segments(0.0)
    assert receiver.receive(segment) == records


def test_a_lossy_link_repeats_short_segments_in_turn_without_waiting_for_the_oldest(ends):
    sender, _ = ends
    for root in range(7):
        sender.queue.append(Wake(root))
        sender.segments(0, overdue=1.5, is_lossy=True)
    repeats = [[each.seq for each in sender.segments(at, 1.5, True)] for at in (0.11, 0.22)]
    assert repeats == [[0, 1, 2, 3], [0, 4, 5, 6]]


def test_a_lossy_link_repeats_no_more_than_one_segment_s_bytes_before_they_are_overdue(ends):
    sender, _ = ends
    sender.queue.append(Ack([1] * SEGMENT_BYTES * 4))
    sender.segments(0, overdue=1.5, is_lossy=True)
    assert [each.seq for each in sender.segments(0.11, 1.5, True)] == [0]
