"""Node-link JSON, as networkx, D3 and TopoHub write it."""

from __future__ import annotations

import json
from typing import Any

from snfr_ryu.topology.draft import Draft, shown
from snfr_ryu.topology.network import tidy_name

_ENDS = (("source", "src", "from"), ("target", "dst", "to"))


def read(text: str, draft: Draft) -> None:
    data = _object(_parse(text, draft), draft, "top level")
    key = "links" if data.get("links") or "edges" not in data else "edges"
    if key not in data:
        raise draft.error("top level", 'node-link JSON needs a list called "links" or "edges"')
    nodes, links = _list(data, "nodes", draft), _list(data, key, draft)
    draft.check_size(len(nodes), len(links))
    draft.directed = str(data.get("directed")).lower() in ("true", "1")

    for index, node in enumerate(nodes):
        place = f"nodes[{index}]"
        node = _object(node, draft, place) if isinstance(node, dict) else {"id": node}
        draft.add_node(node.get("id", index), node, place)
    for index, link in enumerate(links):
        place = f"{key}[{index}]"
        if isinstance(link, list) and len(link) in (2, 3):
            link = dict(zip(("source", "target", "weight"), link, strict=False))
        link = _object(link, draft, place)
        a, b = (next((link[name] for name in names if name in link), None) for names in _ENDS)
        draft.add_edge(a, b, link, place)
    _resolve_ends(draft)

    if isinstance(graph := data.get("graph"), dict):
        _read_demands(graph.get("demands"), draft)


def _parse(text: str, draft: Draft) -> Any:
    try:
        return json.loads(text, strict=False)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise draft.error(place, f"not valid JSON: {error.msg}") from None
    except RecursionError:
        raise draft.error("", "JSON is nested too deeply") from None
    except ValueError:
        raise draft.error("", "holds a number with thousands of digits") from None


def _object(value: Any, draft: Draft, place: str) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise draft.error(place, f"expected a JSON object, found {shown(value)}")
    return {key.strip().lower(): item for key, item in value.items()}


def _list(data: dict[str, Any], key: str, draft: Draft) -> list[Any]:
    value = data.get(key, [])
    if not isinstance(value, list):
        raise draft.error(key, f"expected a list, found {shown(value)}")
    return value


def _resolve_ends(draft: Draft) -> None:
    """D3 and networkx 1 give a link's ends as places in the node list; people give names."""
    ends = {end for edge in draft.edges for end in (edge.a, edge.b)}
    if not ends.isdisjoint(draft.nodes) or not ends:
        return
    by_index = {str(index): key for index, key in enumerate(draft.nodes)}
    by_name = {tidy_name(n.attributes.get("name", "")): key for key, n in draft.nodes.items()}
    for ids, what in ((by_name, "names"), (by_index, "places in the node list")):
        if ends <= ids.keys() and len(ids) == len(draft.nodes):
            draft.edges = [edge._replace(a=ids[edge.a], b=ids[edge.b]) for edge in draft.edges]
            draft.notes.append(f"the links' ends are not ids, so they were read as {what}")
            return


def _read_demands(demands: Any, draft: Draft) -> None:
    if isinstance(demands, dict) and all(isinstance(row, dict) for row in demands.values()):
        for a, row in demands.items():
            for b, amount in row.items():
                draft.demands[tidy_name(a), tidy_name(b)] = amount
    elif demands:
        draft.notes.append("graph.demands is not {source: {target: amount}}, so it was left out")
