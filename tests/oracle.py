"""The answers by central computation on the whole graph. Imports nothing from the product."""

import math

import networkx as nx


def tree(graph, dest):
    """Each node's distance and parent: least cost, then fewest hops, then lowest parent."""
    scale = len(graph) + 1
    ranks = nx.single_source_dijkstra_path_length(
        graph, dest, weight=lambda a, b, data: data["weight"] * scale + 1
    )
    parents = {
        node: min(n for n in graph[node] if ranks[n] + graph[n][node]["weight"] * scale + 1 == rank)
        for node, rank in ranks.items()
        if node != dest
    }
    return {node: rank // scale for node, rank in ranks.items()}, parents


def recovery_costs(graph, dest):
    """The paper's section 2: each child's distance in its parent's recovery graph."""
    distance, parents = tree(graph, dest)
    down = nx.DiGraph((parent, child) for child, parent in parents.items())
    costs = {}
    for failed in set(parents.values()) - {dest}:
        under = {n: c for c in down[failed] for n in (c, *nx.descendants(down, c))}
        recovery = nx.MultiGraph()
        recovery.add_node("s")
        for near in under:
            for far, data in graph[near].items():
                weight = distance[near] - distance[under[near]] + data["weight"] + distance[far]
                if far in under and under[far] != under[near]:
                    recovery.add_edge(under[near], under[far], weight=weight - distance[under[far]])
                elif far not in under and far != failed:
                    recovery.add_edge(under[near], "s", weight=weight)
        costs.update(nx.single_source_dijkstra_path_length(recovery, "s"))
    costs.pop("s", None)
    return costs


def ways_round(graph, switch, next_hop, dest):
    """The graphs in which a node repair and then a link repair must be found."""
    if next_hop != dest:
        yield "node", nx.restricted_view(graph, [next_hop], [])
    yield "link", nx.restricted_view(graph, [], [(switch, next_hop)])


def best_by_enumeration(graph, source, dest, price):
    """The least `price` over every simple path, or infinity."""
    return min(map(price, nx.all_simple_paths(graph, source, dest)), default=math.inf)
