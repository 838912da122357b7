"""False alarms of BFD beside a real failure."""

import itertools
import random

import pytest

from tests.simulation.test_guarantees import LINKS, cable, lost, started
from tests.simulation.test_safeguards import path

RING = [(n, n % 5 + 1, 1) for n in range(1, 6)]


def _assert_delivered_whichever_sessions_are_down(world, without=(), tries=150):
    """Each end's session counts apart, since they end and return one by one."""
    dice = random.Random(0)
    live = {box: set(box.live) for box in world.boxes.values()}
    for share in itertools.islice(itertools.cycle((1, 0.2, 0.5, 0.8)), tries):
        for box, ports in live.items():
            box.live = {p for p in sorted(ports) if p in box.hosts or dice.random() >= share}
        assert lost(world, without) == [], {box.dpid: live[box] - box.live for box in live}
    for box, ports in live.items():
        box.live = ports


@pytest.mark.parametrize("links", [RING, LINKS], ids=["ring", "mesh"])
def test_a_pause_loses_nothing_while_a_link_is_being_repaired(links):
    world = started(links=links, hold_down=60)
    world.checks_loops = False
    for each in world.cables:
        world.set_cable(each, False)
        world.run(1)
        _assert_delivered_whichever_sessions_are_down(world, tries=40)
        world.set_cable(each, True)
        world.settle()


@pytest.mark.parametrize("links", [RING, LINKS], ids=["ring", "mesh"])
def test_a_pause_loses_nothing_while_a_switch_is_being_repaired(links):
    world = started(links=links, hold_down=60)
    world.checks_loops = False
    for dpid in world.boxes:
        world.set_running(dpid, False)
        world.run(2)
        _assert_delivered_whichever_sessions_are_down(world, tries=40)
        world.set_running(dpid, True)
        world.settle()


def test_a_pause_loses_nothing_while_one_of_two_parallel_links_is_dead():
    world = started(links=[(1, 2, 1), *RING])
    first = cable(world, 1, 2)
    world.blocked.update(first.ends)
    world.sense_ends(first)
    world.run(5)
    world.settle()
    _assert_delivered_whichever_sessions_are_down(world)


def test_the_last_resort_takes_no_repair_across_a_denied_switch_even_after_a_restart():
    """Switch 1 goes round its link to 2 by way of 3, whose own route leads through 4."""
    links = [(1, 2, 1), (1, 3, 5), (3, 4, 1), (4, 2, 1), (3, 5, 2), (5, 2, 2)]
    world = started(links=links, hold_down=60, deny=frozenset({4}), domains=1)
    changes = len(world.history)
    world.kill_domain(0)
    world.start_domain(0)
    world.settle()
    assert not [change for *_, change in world.history[changes:] if change.op == "modify"]
    world.set_cable(cable(world, 1, 2), False)
    world.run(0.1)
    assert path(world, 1, 2) == (1, 3, 5, 2)
    world.set_cable(cable(world, 3, 5), False)
    world.run(0.05)
    assert (1, 2) in lost(world)


def test_a_pause_loses_nothing_while_routes_change_and_old_second_repairs_are_still_in():
    links = [(1, 2, 3), (1, 3, 3), (1, 4, 0), (2, 3, 3), (2, 4, 2), (3, 4, 3)]
    world = started(links=links, protect=2, hold_down=1, at_once=True)
    world.checks_loops = False
    world.set_cable(cable(world, 2, 3), False)
    world.run(0.9)
    for _ in range(100):
        changes = len(world.history)
        world.run(0.01)
        if len(world.history) > changes:
            _assert_delivered_whichever_sessions_are_down(world, tries=40)
