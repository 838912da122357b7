"""A lab of 100 switches: how long it takes to start, and whether sampled failures are repaired."""

from __future__ import annotations

import time

from benchmarks.cases import cases
from benchmarks.outage import KINDS, series
from benchmarks.peers.controllers import Snfr
from benchmarks.results import Results
from snfr_ryu.topology import load


def run(results: Results, spec: str = "random:100,4", failures: int = 10) -> None:
    began = time.monotonic()
    with Snfr(load(spec)) as lab:
        running = time.monotonic()
        lab.prepare()
        head = {
            "links": len(lab.network.links),
            "switches_running_s": round(running - began, 1),
            "ready_s": round(time.monotonic() - began, 1),
        }
        candidates = cases(lab.network)
        for kind in KINDS:
            results.add({**head, **series(lab, kind, candidates, failures)})
