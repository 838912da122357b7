"""One switch close up: its recovery graph, and its children's repairs in words."""

from __future__ import annotations

import math
from xml.etree.ElementTree import Element

from snfr_ryu.observe.tree import RecoveryEdge, Repair, Tree
from snfr_ryu.web import svg
from snfr_ryu.web.chart import Chart
from snfr_ryu.web.geometry import Box, Curve
from snfr_ryu.web.layout import Layout, shortened, text_size

GRAPH_SIZE = complex(340, 190)
_RADIUS = 13


def number(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def describe(chart: Chart, tree: Tree, repair: Repair) -> tuple[str, str]:
    """What the repair avoids, and its way up to the exit edge."""
    child, parent = repair.child, tree.parents[repair.child]
    if not repair.detour:
        if sum({cable.a, cable.b} == {child, parent} for cable in chart.cables) > 1:
            return f"{chart.label(child)} has a parallel link", ""
        return f"{chart.label(child)} has no repair", repair.why_none
    avoids = chart.label(parent) if repair.protects == "node" else "only the link"
    distance = (
        "" if repair.distance is None else f" (cost\N{NO-BREAK SPACE}{number(repair.distance)})"
    )
    way = " \N{SINGLE RIGHT-POINTING ANGLE QUOTATION MARK} ".join(map(chart.label, repair.detour))
    return f"{chart.label(child)} avoids {avoids}{distance}", way


def why_no_graph(tree: Tree, dpid: int) -> str | None:
    if dpid not in tree.places:
        return "It has no route to this destination."
    if dpid == tree.dest:
        return "It is the destination, so its children can avoid only their links to it."
    if not tree.children(dpid):
        return "It is a leaf of this tree: no other switch sends through it."
    if any(edge.colour == "green" for edge in tree.recovery_graph(dpid)):
        return None
    if any(tree.places[child].protects == "node" for child in tree.children(dpid)):
        return "This mode finds repairs without green and blue edges."
    return "It has no green edge: no allowed path leads around it."


def recovery_graph(layout: Layout, tree: Tree, dpid: int) -> Element:
    """The children stand in a row, above the destination. Edges that no repair uses are thin."""
    children, edges = tree.children(dpid), tree.recovery_graph(dpid)
    children.sort(key=lambda child: layout.points.get(child, 0j).real)
    step = (GRAPH_SIZE.real - 20) / len(children)
    points = {child: complex(10 + (i + 0.5) * step, 44) for i, child in enumerate(children)}
    points[tree.dest] = complex(GRAPH_SIZE.real / 2, GRAPH_SIZE.imag - 24)
    lines, weights = [], []
    for edge in edges:
        a, b = sorted((points[end] for end in edge.ends), key=lambda point: point.real)
        skips = edge.colour == "blue" and b.real - a.real > 1.5 * step
        curve = Curve.bent(a, b, 22 + (b - a).real / 16 if skips else 0)
        lines.append(svg.coloured_edge(curve, edge.colour, 4.5 if edge.used else 1.5))
        weights.append(_weight(curve.at(0.5), edge))
    nodes = []
    for node, point in points.items():
        is_dest = node == tree.dest
        nodes.append(svg.switch(point, _RADIUS, layout.mark(node), "dest" if is_dest else "child"))
        name = layout.caption(node) if node in layout.points else ""
        if is_dest:
            nodes.append(svg.text(point + 24, shortened(name, 18), 13, anchor="start"))
        else:
            nodes.append(svg.text(point - 26j, shortened(name, max(2, math.floor(step / 7))), 13))
    return svg.group(*lines, *weights, *nodes)


def _weight(at: complex, edge: RecoveryEdge) -> Element:
    words, colour = number(edge.weight), svg.GREEN if edge.colour == "green" else svg.BLUE
    return svg.group(
        svg.rectangle(Box(at, text_size(words, 12) + (10 + 5j)), 5, svg.WHITE, colour),
        svg.text(at, words, 12, colour, font_weight=700),
    )
