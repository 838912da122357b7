"""Flapping, second failures, partitions, parallel links, and hosts that move."""

import pytest

from tests.live import domains as d
from tests.live.traffic import exchange


@pytest.fixture(scope="module")
def lab():
    with d.running("ryu") as lab:
        yield lab


def test_parallel_links_back_each_other_up(lab):
    generations = d.generations(lab)
    for port in [link.a_port for link in lab.network.links if (link.a, link.b) == (5, 6)]:
        lab.link_down(5, 6, port)
        exchange(lab, [5, 6])
        assert (lab.path(5, 6), lab.path(6, 5)) == ([5, 6], [6, 5])
        lab.link_up(5, 6, port)
        lab.wait_protected(30)
    assert d.generations(lab) == generations


def test_a_second_failure_that_strands_traffic_ends_the_hold_down(lab):
    """Only the chord still leads to s2 and s3, and no repair around one link takes it."""
    generations = d.generations(lab)
    lab.link_down(1, 2)
    exchange(lab, d.SWITCHES)
    d.throughout(1, lambda: exchange(lab, [1, 2]))
    assert d.generations(lab) == generations
    lab.link_down(3, 4)
    exchange(lab, d.SWITCHES)
    lab.wait_protected(30)
    assert lab.path(4, 3) == [4, 5, 2, 3]
    lab.link_up(1, 2)
    lab.link_up(3, 4)
    lab.wait_protected(30)


def test_a_partition_heals(lab):
    cut = [(1, 2), (3, 4), (2, 5)]
    d.configure(lab, hold_down=0.5)
    for link in cut:
        lab.link_down(*link)
    d.settle(lab)
    assert [route.dest for route in d.reports(lab)[2].routes] == [3]
    stranger = lab.add_host(3)
    exchange(lab, [2, 3, stranger])
    with d.probing(lab, (2, 3), (1, 4)) as probes, d.nothing_lost(probes):
        for link in cut:
            lab.link_up(*link)
        lab.wait_protected(30)
    exchange(lab, [*d.SWITCHES, stranger])
    assert lab.path(1, stranger) == [1, 2, 3]


def test_a_host_moves_and_leaves(lab):
    d.configure(lab, hold_down=0.5)
    host = lab.add_host(1)
    mac = lab.node(host).MAC()
    exchange(lab, [host, 3])
    lab.move_host(host, 4)
    lab.wait_hosts()
    exchange(lab, [host, *d.SWITCHES])
    assert (lab.path(3, host), lab.path(1, host)) == ([3, 4], [1, 2, 3, 4])
    assert mac not in [each.mac for each in d.reports(lab)[1].hosts]
    assert {switch for switch, rule in d.tables(lab) if mac in rule} == set(d.SWITCHES)
    lab.run(host, "ip", "link", "set", lab.node(host).intf(), "down")
    d.until(lambda: mac not in str(d.tables(lab)), "the host's rules to go")


def test_a_flapping_link_is_damped(lab):
    d.configure(lab, hold_down=d.LONG)

    def state():
        return d.port_to(lab, 2, 3).state

    def flap():
        lab.link_down(2, 3)
        d.until(lambda: state() == "down", "the link to fail")
        lab.link_up(2, 3)
        d.until(lambda: state() != "down", "the link to return")

    d.until(lambda: flap() or state() == "damped", "damping")
    flap()
    with d.probing(lab, (2, 3)) as probes:
        flap()
        d.flowing(probes)
        changes = d.rule_changes(lab)
        with d.nothing_lost(probes):
            flap()
            assert len(lab.path(2, 3)) > 2
            assert d.rule_changes(lab) == changes
            lab.wait_protected(40)
            assert lab.path(2, 3) == [2, 3]
