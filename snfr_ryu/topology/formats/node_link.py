"""Node-link JSON, as networkx, D3 and TopoHub write it."""

from __future__ import annotations

import json

from snfr_ryu.topology.draft import Draft


def read(text: str, draft: Draft) -> None:
    try:
        data = json.loads(text)
    except json.JSONDecodeError as error:
        raise draft.error(f"line {error.lineno}", f"not valid JSON: {error.msg}") from None
    for node in data["nodes"]:
        draft.add_node(node["id"], node)
    for edge in data.get("links") or data.get("edges", []):
        draft.add_edge(edge["source"], edge["target"], edge)
    for a, row in data.get("graph", {}).get("demands", {}).items():
        for b, amount in row.items():
            draft.demands[a, b] = amount
