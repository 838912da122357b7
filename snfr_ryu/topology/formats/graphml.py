"""GraphML, with yEd's labels and positions.

Read with expat itself: it gives line numbers, stops as soon as a limit is passed, and lets us
refuse entity declarations before any is expanded.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any
from xml.parsers import expat

from snfr_ryu.topology.draft import Draft, shown

_MAX_DEPTH = 100
_MAX_DEFAULTS = 100  # each is copied to every node or edge


@dataclass
class _Element:
    tag: str
    xml: dict[str, str]
    line: int
    text: list[str] = field(default_factory=list)
    values: dict[str, Any] = field(default_factory=dict)


def read(text: str, draft: Draft) -> None:
    _Reader(draft).parse(text)


class _Reader:
    def __init__(self, draft: Draft) -> None:
        self.draft = draft
        self.parser = expat.ParserCreate()
        self.open: list[_Element] = []
        self.key_names: dict[str, str] = {}
        self.defaults: dict[str, dict[str, str]] = {"node": {}, "edge": {}}
        self.has_graph = False
        self.skipped_lines = 0

    def parse(self, text: str) -> None:
        # XML allows nothing before its declaration, but editors leave blank lines there.
        start = max(text.find("<"), 0)
        self.skipped_lines = text.count("\n", 0, start)
        self.parser.buffer_text = True
        self.parser.StartDoctypeDeclHandler = self._doctype
        self.parser.StartElementHandler = self._start
        self.parser.EndElementHandler = self._end
        self.parser.CharacterDataHandler = lambda data: self.open[-1].text.append(data)
        try:
            self.parser.Parse(text[start:], True)
        except expat.ExpatError as error:
            cause = f"not valid XML: {expat.ErrorString(error.code)}"
            raise self.draft.error(f"line {self._line()}", cause) from None

    def _line(self) -> int:
        return self.parser.CurrentLineNumber + self.skipped_lines

    def _doctype(self, _name: str, _system: object, _public: object, declares: int) -> None:
        if declares:
            cause = "a DOCTYPE that declares entities is refused, as they can expand without limit"
            raise self.draft.error(f"line {self._line()}", cause)

    def _start(self, name: str, xml: dict[str, str]) -> None:
        element = _Element(name.rpartition(":")[2], xml, self._line())
        place = f"line {element.line}"
        if not self.open and element.tag != "graphml":
            raise self.draft.error(place, f"not GraphML: the XML's root is {shown(name)}")
        if len(self.open) > _MAX_DEPTH:
            raise self.draft.error(place, "XML is nested too deeply")
        if element.tag == "hyperedge":
            raise self.draft.error(place, "a hyperedge is not a link between two switches")
        if element.tag == "graph" and len(self.open) == 1:
            if self.has_graph:
                raise self.draft.error(place, "a second graph; keep one in each file")
            self.has_graph = True
            self.draft.directed = xml.get("edgedefault") == "directed"
        self.open.append(element)

    def _end(self, _name: str) -> None:
        element = self.open.pop()
        tag, xml, place = element.tag, element.xml, f"line {element.line}"
        text = "".join(element.text).strip()
        if tag == "key":
            self._declare(element)
        elif tag == "default":
            self.open[-1].values["default"] = text
        elif tag == "data" and text:
            key = xml.get("key", "")
            self.open[-1].values[self.key_names.get(key, key)] = text
        elif tag == "NodeLabel" and text:
            self._enclosing_node().setdefault("label", text)
        elif tag == "Geometry":
            self._enclosing_node().update(x=xml.get("x"), y=xml.get("y"))
        elif tag == "graph":
            self._enclosing_node()["is a group"] = True
        elif tag == "node" and "is a group" not in element.values:
            self.draft.add_node(xml.get("id"), self._values(element), place)
        elif tag == "edge":
            self.draft.add_edge(xml.get("source"), xml.get("target"), self._values(element), place)

    def _declare(self, key: _Element) -> None:
        key_id = key.xml.get("id", "")
        name = self.key_names[key_id] = key.xml.get("attr.name", key_id)
        for kind, defaults in self.defaults.items():
            if "default" in key.values and key.xml.get("for", "all") in (kind, "all"):
                defaults[name] = key.values["default"]
                if len(defaults) > _MAX_DEFAULTS:
                    raise self.draft.error(
                        f"line {key.line}", f"more than the limit of {_MAX_DEFAULTS} defaults"
                    )

    def _enclosing_node(self) -> dict[str, Any]:
        return next((e.values for e in reversed(self.open) if e.tag == "node"), {})

    def _values(self, element: _Element) -> dict[str, Any]:
        return {**self.defaults[element.tag], **element.xml, **element.values}
