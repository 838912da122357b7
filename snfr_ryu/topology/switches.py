"""What a node's attributes mean: its name, and where it is."""

from __future__ import annotations

import math
from collections import Counter
from typing import Any

from snfr_ryu.topology import quantities
from snfr_ryu.topology.attributes import squash
from snfr_ryu.topology.draft import Draft
from snfr_ryu.topology.network import Switch, tidy_name

Point = tuple[float, float]

EARTH_RADIUS_KM = 6371.0


def read_switches(draft: Draft) -> tuple[dict[str, Switch], bool]:
    """The switch for each node id, and whether their positions are longitudes and latitudes."""
    nodes = {
        key: {squash(name): value for name, value in node.attributes.items()}
        for key, node in draft.nodes.items()
    }
    names = _names(draft, nodes)
    positions, on_earth = _positions(nodes)
    if positions:
        unplaced = [names[key] for key in nodes if key not in positions]
        draft.note_all("switches without usable coordinates", unplaced)
    switches = {
        key: Switch(names[key], dpid, positions.get(key)) for dpid, key in enumerate(nodes, 1)
    }
    in_lab = {f"s{switch.dpid}" for switch in switches.values()}
    draft.note_all(
        "switches whose name the lab gives to another switch",
        [
            f"{switch.name} runs as s{switch.dpid}"
            for switch in switches.values()
            if switch.name in in_lab and switch.name != f"s{switch.dpid}"
        ],
    )
    return switches, on_earth


def great_circle_km(a: Point, b: Point) -> float:
    """The haversine formula, rounded to metres so that costs do not depend on the maths library."""
    lon_a, lat_a, lon_b, lat_b = map(math.radians, (*a, *b))
    haversine = (
        math.sin((lat_b - lat_a) / 2) ** 2
        + math.cos(lat_a) * math.cos(lat_b) * math.sin((lon_b - lon_a) / 2) ** 2
    )
    return round(2 * EARTH_RADIUS_KM * math.asin(min(1.0, math.sqrt(haversine))), 3)


def _names(draft: Draft, nodes: dict[str, dict[str, Any]]) -> dict[str, str]:
    labels = {key: tidy_name(_first(node, "name", "label")) for key, node in nodes.items()}
    uses = Counter(labels.values())
    names = {key: label for key, label in labels.items() if label and uses[label] == 1}
    taken = set(names.values())
    for key in nodes:
        if key not in names:
            name = key
            while name in taken:  # one node's id may be another's name
                name = f"#{name}"
            names[key] = name
            taken.add(name)
    draft.note_all(
        "switches that share a name, and go by their ids",
        [f"{label} is {names[key]}" for key, label in labels.items() if label and uses[label] > 1],
    )
    return names


def _positions(nodes: dict[str, dict[str, Any]]) -> tuple[dict[str, Point], bool]:
    """All positions come from one kind of attribute, since degrees and pixels do not mix."""
    degrees, pairs, drawn = {}, {}, {}
    for key, node in nodes.items():
        stated = _first(node, "longitude", "lon", "lng", "long"), _first(node, "latitude", "lat")
        if (point := _point(stated)) and _is_on_earth(point):
            degrees[key] = point
        if point := _point(_first(node, "pos", "position")):
            pairs[key] = point
        if point := _point((node.get("x"), node.get("y"))):
            drawn[key] = point
    if degrees:
        return degrees, True
    if pairs:
        # TopoHub's `pos` is in degrees; networkx's layouts fill the square from -1 to 1.
        is_layout = all(abs(value) <= 1 for point in pairs.values() for value in point)
        return pairs, not is_layout and all(map(_is_on_earth, pairs.values()))
    return drawn, False


def _is_on_earth(point: Point) -> bool:
    return abs(point[0]) <= 180 and abs(point[1]) <= 90


def _point(pair: Any) -> Point | None:
    if isinstance(pair, str):
        pair = pair.strip("()[] ").split(",")
    try:
        # No coordinate has thousands marks, so a comma is a decimal one.
        x, y = (quantities.parse(str(value).replace(",", ".")) for value in pair)
    except (TypeError, ValueError):
        return None
    return (x[0], y[0]) if {x[1], y[1]} <= {"", "\N{DEGREE SIGN}"} else None


def _first(node: dict[str, Any], *keys: str) -> Any:
    """The first of these attributes that is there and not empty, else the empty string."""
    values = (node.get(key) for key in keys)
    return next((value for value in values if value is not None and str(value).strip()), "")
