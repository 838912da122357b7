"""Links that are slow, full or lossy, at the default timers."""

import re
from itertools import pairwise

import networkx as nx
import pytest

from tests.simulation.test_guarantees import cable, forbid_loss, lost, started
from tests.simulation.test_safeguards import path
from tests.simulation.test_watchdog import named
from tests.simulation.world import build

TIMERS = {"hello_interval": 0.2, "hold_down": 60}
RING = [(n, n % 4 + 1, 1) for n in range(1, 5)]
with_and_without_bfd = pytest.mark.parametrize("bfd", [False, True], ids=["probes", "bfd"])


def ring(seed=0, links=RING, **options):
    """Each switch has a domain of its own, so that all records cross the cables."""
    graph = nx.Graph([(a, b) for a, b, _ in links])
    world = build(seed, graph, **{"domains": 4, "bfd": False, "at_once": True, **TIMERS, **options})
    world.checks_loops = False  # that check is slow, and takes no account of delay
    world.settle()
    return world


def problems(world, kind=None):
    found = (each for dpid in world.boxes for each in world.switch(dpid).problems())
    return [each for each in found if kind in (None, each.kind)]


def generations(world):
    return {world.switch(dpid).agent.generation for dpid in world.boxes}


def until(world, condition, limit):
    """Returns how long it took."""
    began = world.now
    while not condition():
        assert world.now < began + limit
        world.run(0.05)
    return world.now - began


def watch(world, seconds, states=("up",), step=0.1):
    """Runs, while every link's ends must count it as in one of these states."""
    for _ in range(round(seconds / step)):
        world.run(step)
        for dpid, port in (end for each in world.cables for end in each.ends):
            assert world.switch(dpid).agent.port_views()[port].service in states, (dpid, port)


def goes_round(world):
    return len(path(world, 1, 2)) == len(path(world, 2, 1)) == 4


def seconds_to_give_up(world, dead, ends):
    world.blocked.update(ends)
    ports = [(world.switch(dpid).agent.fib.ports, port) for dpid, port in dead.ends]
    return until(world, lambda: not any(known[port].open for known, port in ports), 10)


# Loss


@pytest.mark.parametrize(
    ("bfd", "share", "ways"), [(False, 0.05, 1), (True, 0.1, 1), (True, 0.3, 2)]
)
def test_a_lossy_link_is_named_avoided_and_taken_back_once_clean(bfd, share, ways):
    world = ring(bfd=bfd)
    ends = cable(world, 1, 2).ends[:ways]
    for end in ends:
        world.set_loss(end, share)
    until(world, lambda: problems(world, "lossy-link") and world.protected(), 30)
    world.run(2)
    before = generations(world)
    watch(world, 12)
    assert generations(world) == before and goes_round(world) and world.protected()
    [finding, *_] = problems(world, "lossy-link")
    rate = int(re.search(r"(\d+)%", finding.text)[1])
    assert rate == pytest.approx(100 * (1 - (1 - share) ** ways), rel=0.5)
    for end in ends:
        world.set_loss(end, 0)
    until(world, lambda: path(world, 1, 2) == (1, 2) and not problems(world), 35)


@pytest.mark.parametrize(("share", "ways"), [(0.7, 2), (0.9, 1)])
def test_a_link_that_loses_nearly_everything_is_named_and_avoided(share, ways):
    world = ring()
    for end in cable(world, 1, 2).ends[:ways]:
        world.set_loss(end, share)
    until(world, lambda: problems(world, "lossy-link") and goes_round(world), 30)


def test_a_lossy_link_serves_as_the_last_way_and_the_network_is_then_not_protected():
    world = ring(hold_down=3)
    world.set_loss(cable(world, 1, 2).ends[0], 0.1)
    until(world, lambda: goes_round(world), 30)
    world.settle()
    world.set_cable(cable(world, 3, 4), False)
    world.run(0.01)
    forbid_loss(world)
    world.run(10)
    assert path(world, 1, 2) == (1, 2) and not world.protected()
    assert all("no better way" in each.text for each in problems(world, "lossy-link"))


def test_a_lossy_link_that_a_far_repair_crosses_is_not_said_to_be_avoided():
    world = ring(links=[(n, n % 5 + 1, 1) for n in range(1, 6)])
    world.set_loss(cable(world, 1, 2).ends[0], 0.1)
    until(world, lambda: len(path(world, 1, 2)) == 5, 30)
    world.settle()
    for is_up, words in ((False, "no better way"), (True, "goes round it")):
        world.set_cable(cable(world, 3, 4), is_up)
        world.run(3)
        assert {words in each.text for each in problems(world, "lossy-link")} == {True}


def test_traffic_leaves_a_lossy_link_at_once_when_its_clean_twin_fails():
    world = ring()
    twin = world.add_cable(1, 2, 1)
    world.set_loss(cable(world, 1, 2).ends[0], 0.1)
    until(world, lambda: problems(world, "lossy-link"), 30)
    world.settle()
    assert path(world, 1, 2) == (1, 2)
    world.set_cable(twin, False)
    world.run(0.01)
    forbid_loss(world)
    until(world, lambda: goes_round(world), 2)


def test_a_link_that_loses_about_the_limit_does_not_swing():
    world, changes = ring(links=[*RING[:2], (3, 1, 1)]), []
    world.set_loss(cable(world, 1, 2).ends[0], 0.02)
    for _ in range(20):
        world.run(5)
        changes.append(path(world, 1, 2))
    assert sum(a != b for a, b in pairwise(changes)) <= 3


def test_a_restarted_controller_goes_on_avoiding_a_lossy_link():
    world = ring(domains=1)
    world.set_loss(cable(world, 1, 2).ends[0], 0.1)
    until(world, lambda: goes_round(world), 30)
    world.settle()
    world.kill_domain(0)
    world.start_domain(0)
    for _ in range(100):
        world.run(0.1)
        assert goes_round(world)


@pytest.mark.parametrize("setting", ["off", "higher", "meant"])
def test_settings_let_a_link_lose_frames(setting):
    world = ring()
    lossy = cable(world, 1, 2)
    world.set_loss(lossy.ends[0], 0.1)
    until(world, lambda: goes_round(world), 30)
    changes = {"off": 100, "higher": 60}
    world.change_settings(
        max_loss=changes.get(setting, 2),
        lossy_ports=frozenset(lossy.ends if setting == "meant" else ()),
    )
    until(world, lambda: not goes_round(world), 30)
    world.settle()
    world.run(15)
    assert path(world, 1, 2) == (1, 2) and not problems(world)


@with_and_without_bfd
def test_routes_and_repairs_arrive_and_stay_when_every_link_loses_three_frames_in_ten(bfd):
    graph = nx.cycle_graph(range(1, 6))
    world = build(1, graph, 5, bfd=bfd, loss=0.3, **TIMERS)
    world.checks_loops = False

    def has_finished():
        return all(world.switch(dpid).agent.has_finished(tidied=True) for dpid in graph)

    world.run(30)
    until(world, has_finished, 30)
    world.announce_hosts()
    before = generations(world)
    watch(world, 10)
    assert generations(world) == before and lost(world) == []
    routes = (r for dpid in graph for r in world.switch(dpid).agent.fib.routes.values())
    assert [len(route.hops) > 1 for route in routes] == [True] * 20
    assert problems(world, "lossy-link")


@with_and_without_bfd
def test_loss_that_begins_suddenly_is_not_taken_for_a_failure(bfd):
    world = ring(bfd=bfd, max_loss=100)
    before = generations(world)
    for share in (0.3, 0) * 3:
        for end in (end for each in world.cables for end in each.ends):
            world.set_loss(end, share)
        watch(world, 5)
    assert generations(world) == before


# Congestion


@pytest.mark.parametrize(
    ("load", "depth", "ways"), [(2, 1.2, 2), (10, 1.2, 1), (3, 0.005, 1), (3, 6, 1)]
)
def test_a_full_link_is_neither_given_up_nor_avoided(load, depth, ways):
    world = ring()
    before = generations(world), len(world.history)
    for busy, seconds in ((load, 10), (0, 8)):
        for end in cable(world, 1, 2).ends[:ways]:
            world.set_load(end, busy)
            world.directions[end].depth = depth
        watch(world, seconds, ("up", "silent") if load > 3 else ("up",))
        assert not problems(world)
    assert (generations(world), len(world.history)) == before


def test_a_lossy_link_is_found_while_it_carries_traffic():
    world = ring()
    end = cable(world, 1, 2).ends[0]
    world.set_load(end, 0.8)
    world.set_loss(end, 0.1)
    until(world, lambda: goes_round(world), 30)


@pytest.mark.parametrize("dead", [(0, 1), (0,), (1,)], ids=["both ways", "forth", "back"])
@pytest.mark.parametrize(("load", "limit"), [(0, 1), (0.5, 1.2), (3, 6)])
def test_a_link_that_dies_is_given_up_however_busy_it_was(load, limit, dead):
    world = ring()
    link = cable(world, 1, 2)
    world.set_load(link.ends[0], load)
    world.run(5)
    assert seconds_to_give_up(world, link, [link.ends[n] for n in dead]) <= limit


def test_switches_that_can_send_nothing_for_a_while_give_up_only_the_dead_link():
    world = ring()
    dead = cable(world, 1, 2)
    world.cables.remove(dead)
    world.blocked.update(dead.ends)
    world.mute.update(world.boxes)
    watch(world, 2.2)
    assert not any(world.switch(dpid).agent.fib.ports[port].open for dpid, port in dead.ends)
    watch(world, 1)
    world.mute.clear()
    watch(world, 1.5, step=0.001)
    assert lost(world) == []
    views = [world.switch(dpid).agent.port_views()[port] for dpid, port in dead.ends]
    assert [view.state for view in views] == ["down"] * 2


# Delay


@with_and_without_bfd
def test_links_of_300_ms_work_with_no_setting(bfd):
    world = ring(bfd=bfd, delay=0.3)
    before = generations(world)
    forbid_loss(world)
    watch(world, 12)
    for end in (end for each in world.cables for end in each.ends) if bfd else ():
        world.doubt(end, True)
    world.drop_connection(1)
    watch(world, 3, ("up", "silent"))
    assert generations(world) == before and not problems(world)
    counters = [world.switch(dpid).agent.counters for dpid in world.boxes]
    assert sum(each["segments_repeated"] for each in counters) == 0


def test_a_slow_link_that_dies_is_given_up_a_timeout_later_than_a_quick_one():
    world = ring(delay=0.3)
    link = cable(world, 1, 2)
    assert seconds_to_give_up(world, link, link.ends) < 2.6


# A far end that is no longer a link


@with_and_without_bfd
def test_a_link_whose_far_end_is_pinned_is_named_and_the_rest_is_protected(bfd):
    world = ring(bfd=bfd, hold_down=5)
    near, far = cable(world, 1, 2).ends
    world.change_settings(host_ports=frozenset({far}))
    world.settle()
    assert [(each.kind, each.port) for each in problems(world)] == [("no-agent", near[1])]
    assert lost(world) == []
    world.change_settings(host_ports=frozenset())
    world.settle()
    assert path(world, 1, 2) == (1, 2)


@pytest.mark.parametrize("seed", range(3))
def test_a_new_switch_joins_across_a_link_that_stays_full(seed):
    world = started(seed, links=[(1, 2, 1), (2, 3, 1), (3, 1, 1)], bfd=False)
    world.checks_loops = False
    world.set_load(cable(world, 1, 2).ends[0], 3)
    world.run(5)
    world.add_switch(4, 0)
    world.add_cable(3, 4, 1)
    for _ in range(45):
        world.run(1)
        world.announce_hosts()
        assert not named(world, "stuck-link")
    assert lost(world) == []
