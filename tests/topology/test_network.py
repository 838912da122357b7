import networkx as nx
import pytest

from snfr_ryu.errors import InputError
from snfr_ryu.topology import HOST_PORT, from_graph


def test_find():
    net = from_graph(nx.path_graph(["Z\u00fcrich", "New York", "s1", "ab", "AB"]))
    wanted = ["Zu\u0308rich", "new  york", "s2", "s1", "AB"]
    assert [net.find(name) for name in wanted] == [1, 2, 2, 3, 5]
    assert any("s1 runs as s3" in note for note in net.notes)
    for name, hint in [("Zurich", "'Z\u00fcrich'"), ("Ab", "'ab' or 'AB'"), ("s66", "s1 to s5")]:
        with pytest.raises(InputError, match=hint):
            net.find(name)


def test_parallel_links_get_their_own_ports_and_the_graph_takes_the_cheapest():
    graph = nx.MultiGraph()
    graph.add_weighted_edges_from([("a", "b", 5), ("a", "b", 0), ("a", "b", 7), ("b", "c", 1)])
    graph.add_node("alone")
    net = from_graph(graph, "mine")
    assert HOST_PORT == 1
    assert [(x.a_port, x.b_port) for x in net.links] == [(2, 2), (3, 3), (4, 4), (5, 2)]
    assert list(net.graph().edges(data="weight")) == [(1, 2, 0), (2, 3, 1)]
    assert list(net.graph()) == [1, 2, 3, 4]
