"""How long traffic stops when a transit switch fails, for each peer.

The fast peers have the machine one after another. The slow ones spend minutes waiting for timers,
with a few probes a second, so they run meanwhile.
"""

from __future__ import annotations

import itertools
import random
import time
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack, suppress

import networkx as nx

from benchmarks.cases import Case, cases
from benchmarks.peers import PEERS
from benchmarks.peers.base import Peer
from benchmarks.results import Results, Row, summary
from mininet_topos.errors import LabError

KINDS = {"ports-down": (Peer.ports_down, Peer.ports_up), "silent": (Peer.freeze, Peer.thaw)}
ABILENE, GEANT, GERMANY = "topozoo/Abilene", "sndlib/geant", "sndlib/germany50"
_SLOW = ("frr-default", "stp")
_PLAN = (
    (ABILENE, ("static", "snfr", "frr-tuned", "reactive"), tuple(KINDS)),
    (ABILENE, ("frr-carrier",), ("ports-down",)),
    (GEANT, ("static", "snfr", "snfr-killed", "frr-tuned", "frr-carrier"), ("ports-down",)),
    (GERMANY, ("static", "snfr"), ("ports-down",)),
)
_STEADY = 0.25
"""Seconds of traffic without loss that end an outage."""
_MOST_SKIPPED = 20


def run(results: Results, failures: int = 20, slow_failures: int = 3) -> None:
    with ExitStack() as labs, ThreadPoolExecutor() as pool:
        runs = [
            pool.submit(measure, results, name, peer, KINDS, slow_failures)
            for name, peer in [(name, labs.enter_context(PEERS[name](ABILENE))) for name in _SLOW]
        ]
        for spec, names, kinds in _PLAN:
            for name in names:
                with PEERS[name](spec) as peer:
                    runs.append(pool.submit(measure, results, name, peer, kinds, failures))
                    wait(runs[-1:])
        for each in runs:  # one peer's error is raised only when the others have had their turn
            each.result()


def measure(results: Results, name: str, peer: Peer, kinds: Iterable[str], count: int) -> None:
    peer.prepare()
    for kind in kinds:
        results.add({"peer": name, **series(peer, kind, cases(peer.network), count)})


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
