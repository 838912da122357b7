"""What a large or busy domain does otherwise: routes first, and hints before all else."""

import gc

import networkx as nx
import pytest

from snfr_ryu.dataplane import pipeline
from snfr_ryu.dataplane.flood_rules import ingress_copies
from snfr_ryu.domain import domain
from snfr_ryu.domain.sync import Step
from snfr_ryu.protocol.lifecycle import generations
from snfr_ryu.protocol.run import Run
from tests.simulation import chaos
from tests.simulation.reference import behaviour
from tests.simulation.test_guarantees import LINKS, lost, started
from tests.simulation.world import build


def large_from(monkeypatch, switches):
    monkeypatch.setattr(domain, "_SWITCHES_AT_FULL_PACE", switches)


def repairs_when_all_are_reached(world):
    def routes():
        switches = world.domains[0].switches.values()
        return [route for each in switches for route in each.agent.fib.routes.values()]

    end = world.now + 30
    while len(routes()) < len(world.boxes) * (len(world.boxes) - 1):
        assert world.now < end
        world.run(0.001)
    return sum(len(route.hops) > 1 for route in routes()), len(routes())


def test_a_large_domain_has_all_its_routes_before_most_repairs_and_ends_the_same(monkeypatch):
    small = build(0, nx.cycle_graph(range(1, 7)), 1, at_once=True)
    assert repairs_when_all_are_reached(small) == (30, 30)
    small.settle()
    large_from(monkeypatch, 2)
    large = build(0, nx.cycle_graph(range(1, 7)), 1, at_once=True)
    assert repairs_when_all_are_reached(large)[0] < 15
    large.settle()
    assert behaviour(large) == behaviour(small)


def watch_a_large_start(monkeypatch):
    """Yields each switch's FIB, every millisecond until the network is protected."""
    large_from(monkeypatch, 2)
    world = build(0, nx.cycle_graph(range(1, 7)), 1, at_once=True)
    end = world.now + 30
    while not world.protected():
        assert world.now < end
        world.run(0.001)
        yield from (each.agent.fib for each in world.domains[0].switches.values())


def test_a_large_start_floods_along_the_tree_and_never_over_every_route(monkeypatch):
    copies = set()
    for fib in watch_a_large_start(monkeypatch):
        numbers = {route.root: number for number, route in fib.routes.items()}
        copies.add(len(ingress_copies(fib, numbers)))
    assert copies == {0, 1, 2}  # a switch of a ring has two branches at most


def test_a_large_start_builds_the_broadcast_tree_before_any_repair(monkeypatch):
    states = {
        (bool(fib.flood), any(len(route.hops) > 1 for route in fib.routes.values()))
        for fib in watch_a_large_start(monkeypatch)
    }
    assert states == {(False, False), (True, False), (True, True)}


@pytest.mark.parametrize("seed", [2, 3])
def test_routes_first_never_loop(monkeypatch, seed):
    large_from(monkeypatch, 1)
    chaos.play(seed)


def test_a_stopped_switch_is_repaired_at_once_during_a_recomputation():
    world = started(links=LINKS, bfd=False, domains=1)
    world.change_costs({world.cables[0]: world.cables[0].cost + 0.5})
    world.run(0.06)
    assert not world.switch(1).agent.has_finished(tidied=False)
    world.set_running(2, False, reports=True)
    world.run(0.02)  # too short for probes to be missed
    assert lost(world) == []


def test_a_gate_closes_after_a_hint_although_the_switch_owes_an_answer():
    world = started(links=LINKS, bfd=False, domains=1)
    switch = world.switch(1)
    switch.agent.fib.checkpoint()
    assert switch.sync.due(world.now, may_change=True)  # a batch that is never answered
    world.set_running(2, False, reports=True)
    world.run(0.02)
    assert switch.sync.step is Step.SENT
    assert lost(world) == []


@pytest.mark.parametrize(("full_pace", "blamed"), [(60, True), (1, False)])
def test_a_large_domain_gives_a_busy_switch_longer(monkeypatch, full_pace, blamed):
    large_from(monkeypatch, full_pace)
    world = started(links=LINKS[:1], domains=1, hello_interval=0.6)
    agent = world.switch(1).agent
    monkeypatch.setattr(agent.fib, "confirm", lambda version: None)
    agent.fib.checkpoint()
    world.run(4)
    assert ("stuck-switch" in {problem.kind for problem in agent.problems()}) == blamed


def test_hellos_that_wait_behind_a_switchs_rules_make_no_agent_silent(monkeypatch):
    large_from(monkeypatch, 2)
    world = started(links=LINKS, bfd=False, domains=1, hello_interval=0.2)
    world.change_costs({world.cables[0]: world.cables[0].cost + 0.5})
    world.run(0.02)
    world.boxes[2].clocks[1] = world.now + 8  # as long as two hellos last
    world.run(9)
    world.settle()
    kinds = {entry.kind for entry in world.domains[0].history.entries}
    assert not kinds & {"link-silent", "link-down", "switch-down"}


@pytest.mark.parametrize("domains", [1, 2])
def test_switches_that_keep_joining_get_routes_while_more_come(monkeypatch, domains):
    large_from(monkeypatch, 2)
    monkeypatch.setattr(generations, "_ESTABLISHED", 4)
    world = build(0, nx.cycle_graph(range(1, 7)), domains, at_once=True, bfd=False, hosts=[1])
    world.checks_loops, world.slowness = False, 0
    world.settle()
    monkeypatch.setattr(world, "configure", lambda *_: None)  # a reload is no news of a link
    for dpid in range(7, 32):
        world.add_switch(dpid, dpid % domains, host=False)
        world.add_cable(dpid, dpid % 6 + 1, 1)
        world.run(0.4)  # too soon for any generation to end
        waiting = [each for each in world.connected_switches() if not each.agent.fib.routes]
        assert not any(each.protected for each in waiting)  # the status would call that a cut
    assert {7, 8, 9} <= world.switch(1).agent.fib.routes.keys()
    world.settle()
    assert len(world.switch(1).agent.fib.routes) == 30
    assert not any(switch.problems() for switch in world.connected_switches())


@pytest.mark.parametrize("options", [{}, {"protect": 2, "mode": "optimal", "multipath": True}])
def test_a_recomputation_leaves_nothing_for_the_garbage_collector(options):
    world = started(links=LINKS, domains=1, **options)
    gc.collect()
    gc.disable()
    try:
        for cost, wait in ((2, 0.14), (3, 0.2), (4, 3), (5, 3)):
            world.change_costs({world.cables[0]: cost})
            world.run(wait)
        count = sum(isinstance(each, Run) for each in gc.get_objects())
        gc.collect()
        assert count == sum(isinstance(each, Run) for each in gc.get_objects())
    finally:
        gc.enable()


def test_a_new_link_is_not_blamed_while_the_far_switchs_cache_lags_behind_its_rules():
    world = started(links=LINKS, bfd=False, domains=1)
    apply = world._apply

    def lag(box, change):
        marks_probes = change.rule[:2] == (pipeline.PORTS, pipeline.PRIORITY_FABRIC_PROBE)
        if marks_probes and change.op == "modify":
            world.later(0.2, lambda: apply(box, change))
        else:
            apply(box, change)

    world._apply = lag
    for ends in ((1, 3), (1, 4), (2, 4), (2, 6)):
        world.add_cable(*ends, 1)
        world.run(1.1)
    assert "link-down" not in {entry.kind for entry in world.domains[0].history.entries}
