import networkx as nx
import pytest

from snfr_ryu.errors import InputError
from snfr_ryu.topology import load


@pytest.mark.parametrize(
    ("spec", "expected"),
    [
        ("line:1", nx.path_graph(1)),
        ("line:5", nx.path_graph(5)),
        ("Ring:8", nx.cycle_graph(8)),
        ("grid:3x4", nx.grid_2d_graph(3, 4)),
        ("torus:3x4", nx.grid_2d_graph(3, 4, periodic=True)),
        ("torus:2,3", nx.circular_ladder_graph(3)),
        ("random:6,5", nx.complete_graph(6)),
    ],
)
def test_shapes(spec, expected):
    net = load(spec)
    assert nx.is_isomorphic(net.graph(), expected)
    assert len(net.links) == expected.number_of_edges()
    assert [s.name for s in net.switches] == [f"s{s.dpid}" for s in net.switches]
    assert net.notes == ()


@pytest.mark.parametrize("k", [4, 6])
def test_a_fat_tree_has_one_path_between_pods_for_each_core_switch(k):
    graph, cores, layer = load(f"fattree:{k}").graph(), k * k // 4, k * k // 2
    assert [degree for _, degree in graph.degree] == [k] * (cores + layer) + [k // 2] * layer
    paths = nx.all_shortest_paths(graph, cores + layer + 1, len(graph))
    assert sorted(path[2] for path in paths) == list(range(1, cores + 1))


@pytest.mark.parametrize(("size", "degree"), [(3, 2), (9, 3), (10, 8), (100, 4), (1000, 35)])
def test_random_is_biconnected_with_whole_costs(size, degree):
    net = load(f"random:{size},{degree}")
    graph = net.graph()
    assert len(graph) == size
    assert len(net.links) == graph.number_of_edges() == size * degree // 2
    assert nx.is_biconnected(graph)
    assert {link.cost for link in net.links} <= set(range(1, 101))


def test_the_seed_alone_decides():
    assert load("random:30,4").links == load("random:30,4,0").links != load("random:30,4,1").links


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("ring", "expected ring:N"),
        ("ring:-3", "expected ring:N"),
        ("torus:4", "expected torus:RxC"),
        ("ring:2", "at least 3"),
        ("line:0", "at least 1"),
        ("grid:0x99999999999999999999", "at least 1"),
        ("fattree:3", "even"),
        ("random:5,5", "mean degree"),
        ("star:5", "the generators are line:N"),
        ("ring:10001", "10,000 switches"),
        ("grid:999999999x999999999", "10,000 switches"),
        ("fattree:80", "200,000 links"),
        ("random:10000,9000", "200,000 links"),
    ],
)
def test_bad_arguments(spec, message):
    with pytest.raises(InputError, match=f"^{spec}.*{message}"):
        load(spec)
