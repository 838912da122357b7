"""Whatever was repaired still is, whatever happens while a controller stays away."""

import random

import networkx as nx
import pytest

from snfr_ryu.protocol.config import Config
from snfr_ryu.protocol.fib import Fib
from snfr_ryu.protocol.lifecycle.numbering import Numbering
from tests.simulation import churn
from tests.simulation.reference import behaviour, fresh_start
from tests.simulation.survival import forbid_lapse, survivors
from tests.simulation.test_guarantees import LINKS, cable, lost, started

RING = [(n, n % 6 + 1, 1) for n in range(1, 7)]
LOLLIPOP = [*RING, (4, 7, 1)]
WHEEL = [*RING, *((n, 7, 2) for n in (2, 4, 6))]


def without_first_controller(links, **options):
    """A domain for each switch, and switch 1 has lost its own."""
    world = started(links=links, domains=8, at_once=True, **options)
    world.kill_domain(world.boxes[1].domain)
    world.run(18)
    return world


def restart(world, dpid=4):
    world.kill_domain(world.boxes[dpid].domain)
    world.start_domain(world.boxes[dpid].domain)


def restart_next_door(world):
    restart(world, 2)
    world.run(10)


def reload(world):
    dice = random.Random(1)
    world.change_costs({each: dice.randint(1, 9) for each in world.cables})


def new_link(world):
    world.add_cable(3, 5, 0)


def new_switch(world):
    world.add_switch(8, world.boxes[3].domain)
    for old in (3, 5):
        world.add_cable(old, 8, 0)


def kinds_of_problem(world, dpid):
    return [problem.kind for problem in world.switch(dpid).problems()]


def assert_converged(world):
    for domain in world.domains.values():
        assert all(switch.agent.generations.converged for switch in domain.switches.values())


@pytest.mark.parametrize("links", [LOLLIPOP, LINKS, WHEEL], ids=["lollipop", "chords", "wheel"])
def test_nothing_that_other_controllers_do_loses_a_repair(links):
    world = without_first_controller(links)
    for act in (restart, reload, new_link, restart_next_door, new_switch):
        before = survivors(world)
        act(world)
        world.run(4)
        assert_converged(world)
        assert not before - survivors(world), act.__name__
    assert kinds_of_problem(world, 2) == ["no-controller"]
    world.start_domain(world.boxes[1].domain)
    world.settle(quiet=2)
    assert behaviour(world) == behaviour(fresh_start(world))


@pytest.mark.parametrize("options", [{}, {"multipath": True}, {"protect": 2}], ids=str)
def test_not_even_between_two_rule_changes(options):
    links = [(1, 2, 1), (2, 3, 1), (3, 4, 1), (4, 1, 1), (2, 4, 3)]
    world = without_first_controller(links, **options)
    forbid_lapse(world)
    world.change_costs({cable(world, 2, 3): 9})
    world.run(2)
    assert_converged(world)


@pytest.mark.parametrize("ends", [(3, 4), (1, 2)], ids=["elsewhere", "at the switch itself"])
def test_a_link_that_fails_for_long_and_returns_takes_no_repair_with_it(ends):
    world = without_first_controller(RING)
    before = survivors(world)
    world.set_cable(cable(world, *ends), False)
    world.run(3 * world.settings.hold_down)
    assert lost(world) == []
    world.set_cable(cable(world, *ends), True)
    world.run(12)
    assert not before - survivors(world)


def test_a_controller_that_is_only_restarting_is_not_said_to_be_missing():
    world = started(links=RING, domains=2, at_once=True)
    for index in (0, 1):
        world.kill_domain(index)
    world.start_domain(0)
    world.run(2)
    assert world.switch(1).agent.generations.current.partial
    assert kinds_of_problem(world, 1) == []
    world.run(12)
    assert kinds_of_problem(world, 1) == ["no-controller"] * 2


def test_the_loss_of_a_leaf_costs_the_ring_nothing():
    world = without_first_controller(LOLLIPOP)
    world.set_running(7, False)
    world.run(0.1)
    before = survivors(world)
    world.run(2 * world.settings.hold_down)
    assert not before - survivors(world)


def test_a_leaf_that_was_cut_off_for_long_finds_its_way_back_to_the_absent_switch():
    world = without_first_controller([*LOLLIPOP, (7, 8, 1)])
    before = survivors(world)
    world.set_cable(cable(world, 4, 7), False)
    world.run(2 * world.settings.hold_down)
    world.set_cable(cable(world, 4, 7), True)
    world.run(4)
    assert not before - survivors(world)


def test_new_costs_take_effect_where_the_rest_can_repair_by_themselves():
    world = without_first_controller(WHEEL)
    world.change_costs({cable(world, 3, 4): 50})
    world.run(2)
    fib = world.switch(3).agent.fib
    assert fib.routes[4].hops[0].neighbour == 2


def test_a_new_switch_is_routed_and_does_not_take_the_absent_ones_number():
    world = without_first_controller(RING)
    newcomer = next(d for d in range(2000, 9000) if _first_number(d) == 1)
    world.add_switch(newcomer, world.boxes[4].domain)
    world.add_cable(4, newcomer, 1)
    world.run(4)
    world.announce_hosts()
    world.run(1)
    assert sorted(lost(world)) == [(1, newcomer)]


def _first_number(dpid):
    fib = Fib()
    Numbering(dpid, fib, Config().max_number)
    return fib.number


def test_traffic_that_two_failures_strand_gets_new_routes():
    links = [(2, 3, 1), (3, 4, 1), (2, 5, 2), (5, 4, 1), (2, 6, 1), (6, 7, 9), (7, 4, 9), (3, 5, 1)]
    world = without_first_controller([*links, (1, 6, 1), (1, 2, 1)], hold_down=600)
    for ends in ((3, 4), (5, 4)):
        world.set_cable(cable(world, *ends), False)
    world.run(0.1)
    assert lost(world)
    world.run(4)
    assert lost(world) == []


def test_without_bfd_traffic_leaves_a_way_that_the_absent_switch_cannot_repair():
    world = without_first_controller(RING, bfd=False)
    world.set_running(2, False)
    world.run(8)
    assert lost(world, without={1}) == []


def test_detours_do_not_pile_up():
    dice = random.Random(1)
    graph = nx.circular_ladder_graph(3)
    world = without_first_controller([(a + 1, b + 1, dice.randint(1, 20)) for a, b in graph.edges])

    def detours():
        return sum(len(world.switch(dpid).agent.fib.detours) for dpid in range(2, 7))

    counts = []
    for _ in range(16):
        world.change_costs({each: dice.randint(1, 20) for each in dice.sample(world.cables, 3)})
        world.run(1.5)
        counts.append(detours())
    assert max(counts[4:]) <= 2 * max(counts[:4])
    for dpid in range(2, 7):
        for sender, label in world.switch(dpid).agent.fib.detours:
            if sender != 1:
                fib = world.switch(sender).agent.fib
                entries = (*fib.routes.values(), *fib.detours.values())
                assert any(hop[:2] == (dpid, label) for entry in entries for hop in entry.hops)


def test_host_claims_do_not_pile_up_and_the_last_arrive():
    world = started(links=RING[:2], max_hosts=20)
    world.kill_domain(world.boxes[1].domain)
    world.run(8)
    agent, [port] = world.switch(2).agent, world.boxes[2].hosts
    for mac in range(0x020000200000, 0x020000200000 + 500):
        agent.learn_host(mac, port)
        agent.hosts.forget(mac)
    agent.learn_host(mac, port)
    channel = agent._sessions.channels[1]
    assert len(channel.queue) + len(channel._claims) <= 2 * 20
    world.start_domain(world.boxes[1].domain)
    world.settle()
    assert world.switch(1).agent.fib.hosts[mac].root == 2


def test_two_hours_of_churn_leave_state_and_rules_bounded():
    assert churn.is_bounded(*churn.growth(2 * churn.HOUR))


@pytest.mark.parametrize("wait", [0.0, 1.0])
def test_a_link_that_fails_as_its_far_controller_dies_still_works_when_it_returns(wait):
    """Switch 2 never learns that the controller has gone, but for the runs that go without it."""
    world = started(links=RING, domains=8, at_once=True)
    world.kill_domain(world.boxes[1].domain)
    world.run(wait)
    world.set_cable(cable(world, 1, 2), False)
    world.run(30)
    world.set_cable(cable(world, 1, 2), True)
    world.run(5)
    assert lost(world) == []


def test_old_routes_stay_for_a_neighbour_that_returns_without_its_controller_just_in_time():
    world = started(links=[(1, 2, 1)], domains=2, at_once=True, hold_down=60, bfd=False)
    generations, link = world.switch(2).agent.generations, world.switch(2).agent.neighbours.links[2]
    world.kill_domain(world.boxes[1].domain)
    world.blocked.update(cable(world, 1, 2).ends)
    world.run(10)
    world.blocked.clear()
    while not link.probing.reflecting:
        world.run(0.01)
    world.run(6.7)  # its gate opens once a hello has been awaited for 6.8 s
    world.change_settings(hold_down=61)  # a generation without switch 1
    world.run(0.2)
    assert generations.converged and not generations.is_tidy and not generations.partial
    world.run(15)
    assert lost(world) == []


def test_a_dead_controller_does_not_seem_to_return_when_its_link_begins_to_lose_frames():
    world = started(links=RING, domains=8, at_once=True, bfd=False, max_loss=100)
    world.kill_domain(world.boxes[1].domain)
    link = world.switch(2).agent.neighbours.links[dict(cable(world, 1, 2).ends)[2]]
    world.run(7.5)
    assert link.state == "silent"
    world.set_loss((2, link.port), 0.5)
    for _ in range(50):
        world.run(0.1)
        assert link.state == "silent"
