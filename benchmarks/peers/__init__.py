"""The systems that are compared, each as a lab on a given topology."""

from __future__ import annotations

from collections.abc import Callable

from benchmarks.peers.base import Peer
from benchmarks.peers.controllers import Reactive, Snfr, SpanningTree
from benchmarks.peers.frr import Frr, TunedFrr
from benchmarks.peers.static import Static
from snfr_ryu.topology import load

PEERS: dict[str, Callable[[str], Peer]] = {
    "static": lambda spec: Static(load(spec)),
    "snfr": lambda spec: Snfr(load(spec)),
    "reactive": lambda spec: Reactive(load(spec), spec),
    "frr-tuned": lambda spec: TunedFrr(load(spec)),
    "frr-carrier": lambda spec: TunedFrr(load(spec), carrier=True),
    "frr-default": lambda spec: Frr(load(spec)),
    "stp": lambda spec: SpanningTree(load(spec)),
}
