"""A lab of 100 switches: whether sampled failures are repaired."""

from __future__ import annotations

from benchmarks.outage import measure
from benchmarks.results import Results
from snfr_ryu.lab.experiment.peers.controllers import Snfr
from snfr_ryu.topology import load


def run(results: Results, spec: str = "random:100,4", failures: int = 10) -> None:
    with Snfr(load(spec)) as lab:
        lab.prepare()
        for row in measure(lab, {"ports-down": failures, "silent": failures}):
            results.add(row)
