"""Failures that pass, and changes that last, on switches with BFD and on Mininet's own."""

import time

import pytest

from tests.live import domains as d
from tests.live.traffic import exchange

PAIRS = [(1, 3), (6, 3)]
"""Their shortest paths cross s2."""
KINDS = {
    "bfd": {"framework": "ryu", "bfd": d.SLOW_BFD},
    "stock": {"framework": "os-ken", "stock": True},
}


@pytest.fixture(scope="module", params=KINDS)
def lab(request):
    with d.running(**KINDS[request.param]) as lab:
        yield lab


def test_status_tells_whether_bfd_runs(lab):
    ports = [port for each in d.reports(lab).values() for port in each.ports if port.neighbour]
    assert [port.bfd for port in ports] == [bool(lab.bfd)] * 2 * len(lab.network.links)


@pytest.mark.parametrize("failure", ["switch", "link"])
def test_a_transient_failure_stays_local_and_its_end_loses_nothing(lab, failure):
    fail, restore, what, distant = {
        "switch": (lab.stop_switch, lab.start_switch, [2], [4, 6]),
        "link": (lab.link_down, lab.link_up, [2, 3], [1, 4, 5, 6]),
    }[failure]
    d.configure(lab, hold_down=d.LONG)
    d.settle(lab)
    tables, generations, began = d.tables(lab), d.generations(lab), time.monotonic()
    with d.probing(lab, *PAIRS) as probes:
        fail(*what)
        d.until(lambda: d.port_to(lab, 3, 2).state == "down", "s3 to notice")
        d.flowing(probes)
        with d.nothing_lost(probes):
            assert lab.path(1, 3)[-2:] == [4, 3]
            assert d.port_to(lab, 3, 2).hold_down_left > 0
            assert d.tables(lab, distant) == {rule for rule in tables if rule[0] in distant}
            restore(*what)
            lab.wait_protected(30)
            assert lab.path(1, 3) == [1, 2, 3]
    assert d.generations(lab) == generations
    assert d.tables(lab) == tables
    assert max(d.newest_rule(lab, switch) for switch in distant) < began


def test_recomputation_after_the_hold_down_loses_nothing(lab):
    def unused():
        ports = [port for each in d.reports(lab).values() for port in each.ports]
        return not any(port.usable for port in ports if port.neighbour == 2)

    d.configure(lab, hold_down=1.5)
    with d.probing(lab, *PAIRS) as probes:
        lab.stop_switch(2)
        d.until(unused, "the neighbours to notice")
        d.flowing(probes)
        with d.nothing_lost(probes):
            d.settle(lab)
            assert lab.path(6, 3) == [6, 5, 4, 3]
            assert 2 not in [route.dest for route in d.reports(lab)[4].routes]
            lab.start_switch(2)
            d.settle(lab)
            assert lab.path(6, 3) == [6, 1, 2, 3]


def test_a_new_link_and_a_new_switch_lose_nothing(lab):
    with d.probing(lab, *PAIRS) as probes, d.nothing_lost(probes):
        lab.add_link(6, 3, cost=1)
        lab.wait_protected(30)
        assert lab.path(6, 3) == [6, 3]
        new = lab.add_switch()
        lab.add_link(1, new, cost=0.5)
        lab.add_link(new, 3, cost=0.5)
        d.settle(lab)
        assert lab.path(1, 3) == [1, new, 3]
    lab.kill_controllers()
    lab.link_down(new, 3)
    exchange(lab, [*d.SWITCHES, new])
