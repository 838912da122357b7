"""The search for garbage rests while routes are computed, and never for good."""

import gc
import weakref

import pytest

from snfr_ryu.controller.garbage import Collector
from snfr_ryu.domain.history import History, Recomputation


@pytest.fixture
def history():
    thresholds = gc.get_threshold()
    yield History({})
    gc.set_threshold(*thresholds)
    gc.enable()


def test_it_rests_during_a_computation_unless_that_never_ends(history):
    collector, states = Collector(history), []
    for computation, now in ((0, 1), (None, 2), (3, 4), (3, 400)):
        history.recomputation = None if computation is None else Recomputation(computation, "")
        collector.review(now)
        states.append(gc.isenabled())
    assert states == [False, True, False, True]


def test_another_app_s_garbage_of_that_time_is_found_in_the_end(history):
    class Cycle:
        def __init__(self):
            self.itself = self

    collector, litter = Collector(history), []
    for _ in range(100):
        history.recomputation = Recomputation(0, "")
        collector.review(1)
        litter.append(weakref.ref(Cycle()))
        history.recomputation = None
        collector.review(2)
    assert not any(each() for each in litter)
