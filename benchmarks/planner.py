"""`snfr paths` for all destinations, beside a networkx Dijkstra per failed switch and destination.

Ours is the whole command, from its start to the last byte of JSON, on every core. networkx runs on
one core and finds distances only; its time is that of a random sample of the runs, scaled up.
"""

from __future__ import annotations

import random
import re
import subprocess
import sys
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import networkx as nx

from benchmarks.results import Results
from snfr_ryu.topology import Network, load

_FAILED, _DESTINATIONS = 20, 50


def run(results: Results, specs: Sequence[str] = ("random:300,8", "random:1000,8")) -> None:
    for spec in specs:
        network = load(spec)
        seconds, peak = _snfr_paths(spec)
        baseline = _networkx(network)
        results.add(
            {
                "switches": len(network.switches),
                "links": len(network.links),
                "snfr_s": round(seconds, 2),
                "networkx_s": round(baseline, 2),
                "speed_up": round(baseline / seconds, 1),
                "peak_mib": round(peak / 1024),
            }
        )


def _snfr_paths(spec: str) -> tuple[float, int]:
    """Seconds, and KiB: the sum of each process's own peak, which the true peak cannot pass."""
    command = [sys.executable, "-m", "snfr_ryu", "paths", spec, "--json"]
    peaks: dict[int, int] = {}
    began = time.monotonic()
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:
            _note_peaks(process.pid, peaks)
            time.sleep(0.05)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    return time.monotonic() - began, sum(peaks.values())


def _note_peaks(pid: int, peaks: dict[int, int]) -> None:
    with suppress(OSError):  # it may end at any moment
        if peak := re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text()):
            peaks[pid] = int(peak[1])
        for children in Path(f"/proc/{pid}/task").glob("*/children"):
            for child in children.read_text().split():
                _note_peaks(int(child), peaks)


def _networkx(network: Network) -> float:
    rng, size = random.Random(0), len(network.switches)
    times = []
    for failed in rng.sample(range(1, size + 1), min(size, _FAILED)):
        graph = network.graph()
        graph.remove_node(failed)
        for dest in rng.choices(list(graph), k=_DESTINATIONS):
            began = time.perf_counter()
            nx.single_source_dijkstra_path_length(graph, dest)
            times.append(time.perf_counter() - began)
    return sum(times) / len(times) * size * (size - 1)
