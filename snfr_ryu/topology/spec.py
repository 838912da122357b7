"""What a TOPO argument means: a file first, then a generator, then a TopoHub name."""

from __future__ import annotations

import os
import re
from collections.abc import Callable
from pathlib import Path

from snfr_ryu.errors import InputError
from snfr_ryu.textfile import read_text
from snfr_ryu.topology.build import build
from snfr_ryu.topology.catalog import read_topohub
from snfr_ryu.topology.draft import MAX_BYTES, Draft
from snfr_ryu.topology.formats import gml, graphml, mininet_custom, node_link, table
from snfr_ryu.topology.generators import GENERATORS, generate
from snfr_ryu.topology.network import Network, did_you_mean, tidy_name

_Reader = Callable[[str, Draft], None]

_READERS: dict[str, _Reader] = {
    ".gml": gml.read,
    ".graphml": graphml.read,
    ".xml": graphml.read,
    ".json": node_link.read,
    ".csv": table.read,
    ".tsv": table.read,
}
_FOREIGN = (".yaml", ".yml", ".toml", ".dot", ".gv", ".adjlist")
"""Formats that might pass for an edge list, and give nonsense."""


def load(spec: str | os.PathLike[str]) -> Network:
    """Read a file, a generator or a TopoHub network. Raises `InputError` for bad input."""
    return build(_draft(os.fspath(spec)))


def _draft(spec: str) -> Draft:
    if _is_file(spec):
        return _read_file(spec)
    custom = re.fullmatch(r"(.+?\.py):(.*)", spec, re.IGNORECASE)
    if custom and _is_file(custom[1]):
        return _read_file(custom[1], custom[2])
    kind, colon, arguments = spec.lower().partition(":")
    if kind in GENERATORS:
        return generate(kind, arguments)
    if custom or re.search(r"\.\w+$|^[./~]", spec):
        raise _no_such_file(custom[1] if custom else spec)
    if colon:
        forms = ", ".join(form for _, form, _ in GENERATORS.values())
        raise InputError(f"{spec}: no such file or generator; the generators are {forms}")
    return read_topohub(spec)


def _is_file(name: str) -> bool:
    """True for pipes too, such as /dev/stdin."""
    return os.path.exists(name) and not os.path.isdir(name)


def _no_such_file(name: str) -> InputError:
    if os.path.isdir(name):
        return InputError(f"{name}: is a folder, not a topology file")
    folder, base = os.path.split(name)
    try:
        hint = did_you_mean(base, os.listdir(folder or "."))
    except (OSError, ValueError):
        hint = ""
    return InputError(f"{name}: no such file{hint}")


def _read_file(name: str, choice: str = "") -> Draft:
    path = Path(name)
    suffix = path.suffix.lower()
    draft = Draft(name, tidy_name(path.stem))
    if suffix in _FOREIGN:
        raise draft.error("", "not GML, GraphML, node-link JSON, CSV, an edge list or Mininet's")
    text, guessed = read_text(name, MAX_BYTES)
    if not text.strip():
        raise draft.error("", "is empty")
    if guessed:
        draft.notes.append(
            f"not UTF-8, so read as {guessed}; if names look wrong, save it as UTF-8"
        )
    if suffix == ".py":  # only ever by its name: nothing is run because of how it looks
        mininet_custom.read(text, draft, path, choice)
    else:
        _reader(text, suffix)(text, draft)
    return draft


def _reader(text: str, suffix: str) -> _Reader:
    """An unmistakable start counts for more than the file's name."""
    start = text[:4000].lstrip()
    if re.match(r"<\?xml|<graphml|<!", start):
        return graphml.read
    if re.match(r'\{\s*"|\[\s*[\[{]', start):
        return node_link.read
    if re.search(r"(?m)^[ \t]*graph\s*\[", start):
        return gml.read
    return _READERS.get(suffix, table.read)
