"""How long traffic stops when a transit switch fails, for each peer in a lab of its own."""

from __future__ import annotations

import itertools
import random
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress

import networkx as nx

from benchmarks.cases import Case, cases
from benchmarks.peers import PEERS
from benchmarks.peers.base import Peer
from benchmarks.results import Results, Row, summary
from mininet_topos.errors import LabError

KINDS = {"ports-down": (Peer.ports_down, Peer.ports_up), "silent": (Peer.freeze, Peer.thaw)}
ABILENE, GEANT, GERMANY = "topozoo/Abilene", "sndlib/geant", "sndlib/germany50"
_BOTH, _PORTS = tuple(KINDS), ("ports-down",)
_PLAN = (
    (ABILENE, ("static", "snfr", "frr-tuned", "reactive"), _BOTH, 20),
    (ABILENE, ("frr-carrier",), _PORTS, 20),
    (GEANT, ("static", "snfr", "frr-tuned", "frr-carrier"), _PORTS, 20),
    (ABILENE, ("frr-default", "stp"), _BOTH, 3),
)
_STEADY = 0.25
"""Seconds of traffic without loss that end an outage."""
_MOST_SKIPPED = 20


def run(results: Results) -> None:
    errors = []
    for spec, names, kinds, count in _PLAN:
        for name in names:
            try:
                with PEERS[name](spec) as peer:
                    measure(results, name, peer, kinds, count)
            except LabError as error:  # the others still get their turn
                errors.append(f"{name} on {spec}: {error}")
    if errors:
        raise LabError("; ".join(errors))


def measure(results: Results, name: str, peer: Peer, kinds: Iterable[str], count: int) -> None:
    peer.prepare()
    for kind in kinds:
        results.add({"peer": name, **series(peer, kind, cases(peer.network), count)})


def series(peer: Peer, kind: str, candidates: Iterator[Case], count: int) -> Row:
    outages = []
    for _ in range(count):
        case = next_crossing(peer, candidates)
        outages.append((case, fail(peer, kind, case)))
        restore(peer, kind, case)
    return row_of(peer, kind, outages)


def row_of(peer: Peer, kind: str, outages: Sequence[tuple[Case, float | None]]) -> Row:
    repaired = [outage for _, outage in outages if outage is not None]
    return {
        "topology": peer.network.name,
        "switches": len(peer.network.switches),
        "kind": kind,
        "bfd_ms": peer.bfd,
        "failures": len(outages),
        "unrepaired": len(outages) - len(repaired),
        "outage_ms": summary(repaired),
        "cases": [case for case, _ in outages],
    }


def next_crossing(peer: Peer, candidates: Iterator[Case]) -> Case:
    """A failure off the path would score an outage of 0. Spanning tree has paths of its own."""
    for case in itertools.islice(candidates, _MOST_SKIPPED):
        peer.introduce(case.source, case.target)
        for _ in range(3):
            with suppress(LabError):
                path = peer.path(case.source, case.target, timeout=1)
                # A flooded packet enters every switch, and is no path.
                if case.victim in path and nx.is_simple_path(peer.network.graph(), path):
                    return case
            time.sleep(0.5)
    raise LabError(f"the traffic of {_MOST_SKIPPED} cases in a row did not cross their switch")


def fail(peer: Peer, kind: str, case: Case) -> float | None:
    """The longest gap in milliseconds, or None if traffic did not come back."""
    with peer.probe(case.source, case.target, peer.rate) as probe:
        probe.wait_flowing(peer.patience)
        time.sleep(random.uniform(0, 0.02))  # out of step with BFD
        since = time.monotonic()
        KINDS[kind][0](peer, case.victim)
        try:
            probe.wait_flowing(peer.patience, max(20, round(_STEADY * peer.rate)))
        except LabError:
            return None
        return probe.result(since).outage_ms


def restore(peer: Peer, kind: str, case: Case) -> None:
    KINDS[kind][1](peer, case.victim)
    peer.settle(case.victim)
