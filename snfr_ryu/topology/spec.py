"""What a TOPO argument means."""

from __future__ import annotations

from pathlib import Path

from snfr_ryu.topology.build import build
from snfr_ryu.topology.catalog import read_topohub
from snfr_ryu.topology.draft import Draft
from snfr_ryu.topology.formats import node_link
from snfr_ryu.topology.generators import GENERATORS, generate
from snfr_ryu.topology.network import Network


def load(spec: str) -> Network:
    """Read a file, a TopoHub network or a generator. Raises `InputError` for bad input."""
    kind, _, arguments = spec.partition(":")
    if Path(spec).is_file():
        draft = Draft(spec, Path(spec).stem)
        node_link.read(Path(spec).read_text("utf-8-sig"), draft)
        return build(draft)
    if kind in GENERATORS:
        return build(generate(kind, arguments))
    return build(read_topohub(spec))
