"""Small networks with everything awkward: pieces, parallel links, ties and zero costs."""

from collections import Counter

import networkx as nx
from hypothesis import settings
from hypothesis import strategies as st

from snfr_ryu.topology import Link, Network, Switch

quick = settings(max_examples=50, derandomize=True, deadline=None, database=None)


def network_of(size, edges, demands=None):
    ports, links = Counter(), []
    for a, b, cost in edges:
        ports.update((a, b))
        links.append(Link(a, 1 + ports[a], b, 1 + ports[b], cost))
    switches = tuple(Switch(str(n), n) for n in range(1, size + 1))
    return Network("test", switches, tuple(links), demands or {})


@st.composite
def networks(draw, largest):
    dice = draw(st.randoms(use_true_random=True))
    size, dearest = dice.randint(2, largest), dice.choice([1, 3, 50])
    count = dice.randint(size - 1, 2 * size)
    edges = [(*dice.sample(range(1, size + 1), 2), dice.randint(0, dearest)) for _ in range(count)]
    demands = {tuple(dice.sample(range(1, size + 1), 2)): dice.randint(1, 9) for _ in range(size)}
    return network_of(size, edges, demands)


def multigraph(network, without=()):
    """Links are keyed by their index. `without` holds switches' ids and `Link`s."""
    graph = nx.MultiGraph()
    graph.add_nodes_from(switch.dpid for switch in network.switches)
    for index, link in enumerate(network.links):
        if link not in without:
            graph.add_edge(link.a, link.b, index, weight=link.cost)
    graph.remove_nodes_from(without)
    return graph
