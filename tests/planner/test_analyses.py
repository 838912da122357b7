"""Each analysis against deleting a link, or changing its cost, and computing everything anew."""

import math
from dataclasses import replace
from itertools import pairwise

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

from snfr_ryu.errors import InputError
from snfr_ryu.planner.critical import analyze_paths
from snfr_ryu.planner.sensitivity import analyze_structure
from snfr_ryu.topology import load
from tests.planner.networks import multigraph, network_of, networks, quick


def cheapest(network, a, b):
    between = (link for link in network.links if {link.a, link.b} == {int(a), int(b)})
    return min(between, key=lambda link: link.cost)


def distance(graph, source, dest):
    return nx.single_source_dijkstra_path_length(graph, int(source)).get(int(dest), math.inf)


def check_paths(network, dests=None):
    graph = multigraph(network)
    found = {(path.switch, path.dest): path for path in analyze_paths(network, dests=dests)}
    assert set(found) == {
        (str(s), str(d)) for d in dests or graph for s in nx.descendants(graph, d)
    }
    increases = {}
    for (switch, dest), path in found.items():
        rest = multigraph(network, [cheapest(network, switch, path.next_hop)])
        best, recovery = distance(rest, switch, dest), path.link_recovery
        assert path.cost == distance(graph, switch, dest)
        assert (recovery.cost if recovery else math.inf) == best
        if recovery:
            assert (recovery.path[0], recovery.path[-1]) == (switch, dest)
            assert nx.path_weight(rest, list(map(int, recovery.path)), "weight") == best
        increases[switch, dest] = best - path.cost
    for (switch, dest), path in found.items():
        way = [switch]
        while way[-1] != dest:
            way.append(found[way[-1], dest].next_hop)
        assert nx.path_weight(graph, list(map(int, way)), "weight") == path.cost
        added = {link: increases[link[0], dest] for link in pairwise(way)}
        critical = path.detour_critical
        increase = math.inf if critical.increase is None else critical.increase
        assert increase == added[critical.link] == max(added.values())


@quick
@given(network=networks(10))
def test_link_recovery_and_detour_critical_links(network):
    check_paths(network)


def test_deep_trees_where_dominated_edges_are_dropped():
    links = load("random:60,3").links
    check_paths(network_of(60, [(link.a, link.b, link.cost) for link in links]), [1, 2, 3])


@quick
@given(network=networks(12))
def test_cut_vertices_and_bridges(network):
    def splits(element):
        return nx.number_connected_components(multigraph(network, [element])) > pieces

    pieces = nx.number_connected_components(multigraph(network))
    found = analyze_structure(network)
    assert found.cut_vertices == [switch.name for switch in network.switches if splits(switch.dpid)]
    assert found.bridges == [(str(link.a), str(link.b)) for link in network.links if splits(link)]


def least_cost(network, link=None, cost=None):
    links = tuple(replace(each, cost=cost) if each == link else each for each in network.links)
    return nx.minimum_spanning_tree(multigraph(replace(network, links=links))).size("weight")


@quick
@given(network=networks(9))
def test_the_tree_stays_minimum_up_to_each_slack_and_no_further(network):
    tree = analyze_structure(network).spanning_tree
    assert tree.minimum and tree.cost == least_cost(network)
    assert len(tree.tree_links) + len(tree.other_links) == len(network.links)
    unclaimed = {link: (str(link.a), str(link.b), link.cost) for link in network.links}
    for sign, tolerances in ((1, tree.tree_links), (-1, tree.other_links)):
        for each in tolerances:
            link = next(k for k, seen in unclaimed.items() if seen == (*each.link, each.cost))
            del unclaimed[link]
            slack = 1000 if each.slack is None else each.slack
            for change in (slack, slack + 1):
                ours = tree.cost + change if sign > 0 else tree.cost
                still_minimum = least_cost(network, link, link.cost + sign * change) == ours
                assert still_minimum == (change == slack or each.slack is None)


@quick
@given(network=networks(9), dice=st.randoms(use_true_random=True))
def test_any_given_tree_is_measured_against_its_cuts_and_cycles(network, dice):
    graph = network.graph()
    for _, _, data in graph.edges(data=True):
        data["order"] = dice.random()
    forest = nx.minimum_spanning_tree(graph, "order")
    given_tree = network_of(len(graph), [(a, b, 1) for a, b in forest.edges])
    tree = analyze_structure(network, tree=given_tree).spanning_tree
    assert tree.minimum == (forest.size("weight") == least_cost(network))
    for each in tree.tree_links:
        a, b = map(int, each.link)
        side = nx.node_connected_component(nx.restricted_view(forest, [], [(a, b)]), a)
        across = [link.cost for link in network.links if (link.a in side) != (link.b in side)]
        across.remove(each.cost)
        assert each.slack == (min(across) - each.cost if across else None)
    for each in tree.other_links:
        cycle = pairwise(nx.shortest_path(forest, *map(int, each.link)))
        costs = {frozenset(map(str, pair)): forest.edges[pair]["weight"] for pair in cycle}
        assert each.cost - each.slack == costs[frozenset(each.swap)] == max(costs.values())


@pytest.mark.parametrize(
    ("size", "pairs", "message"),
    [
        (4, [(1, 2), (2, 3), (3, 1)], "3 - 1 closes a cycle"),
        (4, [(1, 2), (2, 3)], "does not join 3 to 4"),
        (4, [(1, 4)], "has no link 1 - 4"),
        (5, [(1, 5)], "has no switch '5'"),
    ],
)
def test_a_tree_that_is_none_is_refused(size, pairs, message):
    network = network_of(4, [(1, 2, 1), (2, 3, 1), (3, 1, 1), (3, 4, 1)])
    with pytest.raises(InputError, match=message):
        analyze_structure(network, tree=network_of(size, [(*pair, 1) for pair in pairs]))
