"""How long traffic stops when a transit switch fails, for each peer.

One lab has the machine at a time. When ports go down, static rules and ours differ by less than one
failure does from the next, so those two take three turns each, alternately.
"""

from __future__ import annotations

import itertools
import random
import time
from collections.abc import Iterable, Iterator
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
_CLOSE = ("static", "snfr")
_PLAN = (
    (ABILENE, (*_CLOSE, "frr-tuned", "reactive"), _BOTH, 20),
    (ABILENE, ("frr-carrier", *_CLOSE, *_CLOSE), _PORTS, 20),
    (GEANT, (*_CLOSE, "frr-tuned", *_CLOSE, "frr-carrier", *_CLOSE), _PORTS, 20),
    (GERMANY, (*_CLOSE, *_CLOSE, *_CLOSE), _PORTS, 20),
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
    """A peer's turns on one network and kind of failure add up to one row."""
    peer.prepare()
    for kind in kinds:
        row = {"peer": name, **series(peer, kind, cases(peer.network), count)}
        for earlier in results.rows:
            if all(earlier[key] == row[key] for key in ("peer", "topology", "kind")):
                results.rows.remove(earlier)
                for key in ("failures", "unrepaired", "cases", "took_s"):
                    row[key] = earlier[key] + row[key]
                samples = earlier["outage_ms"]["samples"] + row["outage_ms"]["samples"]
                row["outage_ms"] = summary(samples)
                break
        results.add(row)


def series(peer: Peer, kind: str, candidates: Iterator[Case], count: int) -> Row:
    began = time.monotonic()
    tried = []
    outages = []
    for _ in range(count):
        case = _next_crossing(peer, candidates)
        tried.append(case)
        outages.append(_fail(peer, kind, case))
    return {
        "topology": peer.network.name,
        "switches": len(peer.network.switches),
        "kind": kind,
        "bfd_ms": peer.bfd,
        "failures": count,
        "unrepaired": outages.count(None),
        "outage_ms": summary([outage for outage in outages if outage is not None]),
        "cases": tried,
        "took_s": round(time.monotonic() - began),
    }


def _next_crossing(peer: Peer, candidates: Iterator[Case]) -> Case:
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


def _fail(peer: Peer, kind: str, case: Case) -> float | None:
    """The longest gap in milliseconds, or None if traffic did not come back."""
    fail, restore = KINDS[kind]
    outage = None
    with peer.probe(case.source, case.target, peer.rate) as probe:
        probe.wait_flowing(peer.patience)
        time.sleep(random.uniform(0, 0.02))  # out of step with BFD
        since = time.monotonic()
        fail(peer, case.victim)
        with suppress(LabError):
            probe.wait_flowing(peer.patience, max(20, round(_STEADY * peer.rate)))
            outage = probe.result(since).outage_ms
    restore(peer, case.victim)
    peer.settle(case.victim)
    return outage
