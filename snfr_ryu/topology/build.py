"""From a draft to a `Network`."""

from __future__ import annotations

from collections import Counter
from typing import TYPE_CHECKING, Any

from snfr_ryu.topology.draft import Draft
from snfr_ryu.topology.network import HOST_PORT, Link, Network, Switch, tidy_name

if TYPE_CHECKING:
    import networkx as nx


def from_graph(graph: nx.Graph[Any], name: str = "graph") -> Network:
    """Read any networkx graph by the rules for files. Datapath ids follow the order of nodes."""
    draft = Draft(name, name, directed=graph.is_directed())
    for node, attributes in graph.nodes(data=True):
        draft.add_node(node, attributes)
    for a, b, attributes in graph.edges(data=True):
        draft.add_edge(a, b, attributes)
    return build(draft)


def build(draft: Draft) -> Network:
    labels = {k: tidy_name(n.attributes.get("name", k)) for k, n in draft.nodes.items()}
    uses = Counter(labels.values())
    dpids = {key: dpid for dpid, key in enumerate(draft.nodes, 1)}
    switches = tuple(
        Switch(
            labels[k] if uses[labels[k]] == 1 else k,
            dpids[k],
            tuple(n.attributes["pos"]) if "pos" in n.attributes else None,
        )
        for k, n in draft.nodes.items()
    )
    ports = dict.fromkeys(dpids, HOST_PORT)
    links = []
    for a, b, attributes, _ in draft.edges:
        if a == b:
            draft.notes.append(f"dropped a self-loop at {a}")
            continue
        ports[a] += 1
        ports[b] += 1
        cost = attributes.get("weight", attributes.get("length", attributes.get("dist", 1)))
        links.append(Link(dpids[a], ports[a], dpids[b], ports[b], float(cost)))
    demands = {(dpids[a], dpids[b]): v for (a, b), v in draft.demands.items()}
    return Network(draft.name, switches, tuple(links), demands, tuple(draft.notes))
