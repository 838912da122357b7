import os

import pytest

from snfr_ryu.protocol.fib import Hop
from snfr_ryu.protocol.repairs import route
from tests.simulation import chaos, refusals
from tests.simulation.kinds import progress
from tests.simulation.schedule import Schedule


@pytest.mark.timeout(0)
def test_random_schedules_never_loop_and_end_as_a_fresh_start():
    tally = chaos.check_all(range(int(os.environ.get("SNFR_SCHEDULES", "60"))))
    print(tally)
    assert tally.failures == []
    assert tally.checked >= chaos.LEAST_CHECKED, str(tally)


def test_a_seed_replays_exactly():
    assert chaos.play(7).history == chaos.play(7).history != chaos.play(8).history


def test_the_schedules_catch_repairs_that_are_not_counted(monkeypatch):
    monkeypatch.setattr(route, "repair_hop", Hop)
    with pytest.raises(AssertionError, match="a loop"):
        for seed in range(40):
            chaos.play(seed)


def test_a_waiver_expires_once_its_cause_has_ended():
    schedule, cause = Schedule(1, print), [True]
    schedule.waive("a reason", 1, lambda: bool(cause))
    schedule.wait(2)
    cause.clear()
    assert schedule.waiver() == "a reason"
    schedule.wait(1.1)
    assert schedule.waiver() is None


def test_the_check_of_progress_catches_a_switch_that_gets_no_routes(monkeypatch):
    monkeypatch.setattr(progress, "BOUND", 5)
    schedule = Schedule(1, print)
    world = schedule.world
    dpid, _ = world.cables[0].ends[0]
    world.refusing[dpid] = refusals.route_groups(world.boxes[dpid])
    with pytest.raises(AssertionError, match="no progress"):
        progress.the_steady_part_converges(schedule)
