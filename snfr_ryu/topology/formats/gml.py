"""GML: keys and values, where a value may be another such list in square brackets.

networkx's reader refuses undeclared parallel links, repeated labels and any text beyond ASCII, all
of which real files have, and it cannot say on which line a link stands.
"""

from __future__ import annotations

import html
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from snfr_ryu.topology.draft import Draft, shown

_TOKEN = re.compile(r'\n|#.*|"[^"]*"|[\[\]"]|[^\s\[\]"]+')
_ENTITY = re.compile(r"&#?\w{1,10};")
_KEY = re.compile(r"[^\W\d]\S*")
_MAX_DEPTH = 50


class _Block(NamedTuple):
    key: str
    line: int
    values: dict[str, Any]


def read(text: str, draft: Draft) -> None:
    graphs = 0
    for path, (_, line, values) in _blocks(text, draft):
        place = f"line {line}"
        if path == ["graph", "node"]:
            graphics = values.get("graphics")
            if isinstance(graphics, dict):
                values = {"x": graphics.get("x"), "y": graphics.get("y"), **values}
            draft.add_node(values.get("id", values.get("label")), values, place)
        elif path == ["graph", "edge"]:
            draft.add_edge(values.get("source"), values.get("target"), values, place)
        elif path == ["graph"]:
            draft.directed = values.get("directed") == "1"
            graphs += 1
            if graphs > 1:
                raise draft.error(place, "a second graph; keep one in each file")
    if not graphs:
        raise draft.error("", "not GML: it has no `graph [ ... ]`")


def _blocks(text: str, draft: Draft) -> Iterator[tuple[list[str], _Block]]:
    """Each list as it closes, with the keys that lead to it."""
    stack = [_Block("", 0, {})]
    key = None
    for line, token in _tokens(text, draft):
        if key is None and token == "]" and len(stack) > 1:
            path = [block.key for block in stack[1:]]
            block = stack.pop()
            yield path, block
            if len(stack) > 2:
                _store(stack[-1].values, block.key, block.values)
        elif key is None:
            if not _KEY.fullmatch(token):
                raise draft.error(f"line {line}", f"expected a GML key, found {shown(token)}")
            key = token.lower()
        elif token == "]":
            raise draft.error(f"line {line}", f"{shown(key)} has no value")
        else:
            if token != "[":
                _store(stack[-1].values, key, _unquote(token))
            elif len(stack) > _MAX_DEPTH:
                raise draft.error(f"line {line}", "GML is nested too deeply")
            else:
                stack.append(_Block(key, line, {}))
            key = None
    if len(stack) > 1:
        raise draft.error(f"line {stack[-1].line}", f"`{stack[-1].key} [` is never closed")


def _tokens(text: str, draft: Draft) -> Iterator[tuple[int, str]]:
    # What stands before the graph is a Creator line or a title, and need not be GML.
    graph = re.search(r"(?im)^[ \t]*graph\s*\[", text)
    start = graph.start() if graph else 0
    line = text.count("\n", 0, start) + 1
    for match in _TOKEN.finditer(text, start):
        token = match[0]
        if token == '"':
            raise draft.error(f"line {line}", "a quotation mark is never closed")
        if token[0] not in "\n#":
            yield line, token
        line += token.count("\n")


def _unquote(token: str) -> str:
    # html.unescape alone would also take the "&reg" of "R&region" for an entity.
    return _ENTITY.sub(lambda entity: html.unescape(entity[0]), token.strip('"'))


def _store(values: dict[str, Any], key: str, value: Any) -> None:
    """A repeated key makes a list, which is how networkx writes `pos`."""
    if key not in values:
        values[key] = value
    elif isinstance(values[key], list):
        values[key].append(value)
    else:
        values[key] = [values[key], value]
