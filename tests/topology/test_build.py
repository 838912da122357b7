"""What attributes mean, whichever format they came from."""

import math

import networkx as nx
import pytest

from snfr_ryu.errors import InputError
from snfr_ryu.topology import from_graph


def link(attributes):
    return from_graph(nx.Graph([("a", "b", attributes)])).links[0]


def placed(a, b, **attributes):
    graph = nx.Graph([("a", "b", attributes)])
    nx.set_node_attributes(graph, {"a": a, "b": b})
    return from_graph(graph)


@pytest.mark.parametrize(
    ("attributes", "field", "expected"),
    [
        ({"dist": 9, "cost": 4, "weight": 3}, "cost", 3),
        ({"dist": 9, "weight": 0}, "cost", 0),
        ({"dist": 9, "weight": None}, "cost", 9),
        ({"IGP metric": "1,234.5"}, "cost", 1234.5),
        ({"weight": "1.234,5"}, "cost", 1234.5),
        ({"weight": "1\u00a0234"}, "cost", 1234),
        ({"weight": "1.234"}, "cost", 1.234),
        ({"weight": "0,125"}, "cost", 0.125),
        ({"weight": "1E+03"}, "cost", 1000),
        ({"Length (m)": 1500}, "cost", 1.5),
        ({"delay": 7, "weighted": "yes"}, "cost", 1),
        ({"weight": 3, "length_km": 1000}, "delay", 5),
        ({"length": 1000, "latency": 8}, "delay", 8),
        ({"delay": "250\u00b5s"}, "delay", 0.25),
        ({"delay_s": 0.5}, "delay", 500),
        ({"weight": 3}, "delay", None),
        ({"LinkSpeedRaw": 2.5e9, "LinkSpeed": "2.5"}, "bandwidth", 2500),
        ({"Capacity [Gbit/s]": 10}, "bandwidth", 10000),
        ({"bw": 0}, "bandwidth", None),
        ({"availability": "99.9%"}, "reliability", 0.999),
        ({"loss": 25}, "reliability", 0.75),
    ],
)
def test_link_attributes(attributes, field, expected):
    assert getattr(link(attributes), field) == expected


@pytest.mark.parametrize(
    ("attributes", "message"),
    [
        ({"weight": -1}, "weight -1 is negative"),
        ({"dist": "\u22123"}, "is negative"),
        *[
            ({"weight": value}, "not a finite number")
            for value in (math.nan, math.inf, "1e999", "n/a", True, [1], "1.2.3", "1 2", 10**400)
        ],
        ({"weight": 1e300}, "above the limit"),
        ({"weight": "5k"}, "not a plain number"),
        ({"weight": "1,234"}, "write 1234 or 1.234"),
        ({"delay (days)": 1}, "not a known unit of delay"),
        ({"reliability": 99.9}, "at most 1"),
        ({"reliability": 0}, "above 0"),
        ({"loss": 100}, "below 100"),
    ],
)
def test_bad_values(attributes, message):
    with pytest.raises(InputError, match=f"graph: link 'a' - 'b': .*{message}"):
        link(attributes)


@pytest.mark.parametrize(
    ("a", "b", "cost"),
    [
        ({"lon": 0, "lat": 0}, {"Longitude": "10", "Latitude": "90,0"}, 10007.5),  # to the pole
        ({"pos": (179.5, 0)}, {"pos": "(-179.5, 0)"}, 111.2),  # one degree, over the date line
        ({"pos": (300, 10)}, {"pos": (20, 20)}, 1),
        ({"pos": (0.1, 0.2)}, {"pos": (-1, 0.5)}, 1),
        ({"x": 3, "y": 4}, {"x": 30, "y": 40}, 1),
    ],
)
def test_only_degrees_give_a_length(a, b, cost):
    net = placed(a, b)
    assert net.links[0].cost == pytest.approx(cost, abs=0.1)
    assert all(switch.position for switch in net.switches)


def test_bad_coordinates_are_left_out_with_a_note():
    net = placed({"lon": 5, "lat": 50}, {"lon": 5, "lat": 500})
    assert [s.position for s in net.switches] == [(5, 50), None]
    assert "switches without usable coordinates (1): b" in net.notes


def test_an_id_that_is_another_switchs_name_stays_distinct():
    assert [s.name for s in placed({"name": "b"}, {}).switches] == ["b", "#b"]


def test_opposite_arcs_become_one_link_with_the_worse_values(costs):
    arcs = [("a", "b", {"weight": 1, "bw": 10}), ("b", "a", {"weight": 4, "bw": 99})]
    net = from_graph(nx.DiGraph([*arcs, ("b", "c", {"weight": 2})]))
    assert costs(net) == [("a", "b", 4), ("b", "c", 2)]
    assert net.links[0].bandwidth == 10
    assert net.notes == (
        "read 3 directed edges as 2 two-way links",
        "links whose two directions differ, and take the worse values (1): a - b",
    )


@pytest.mark.parametrize("seed", range(5))
def test_pieces_are_counted(seed):
    graph = nx.gnm_random_graph(30, 22, seed=seed)
    assert f"in {nx.number_connected_components(graph)} pieces" in from_graph(graph).notes[-1]
