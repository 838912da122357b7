"""The busiest link's load after each single failure, under a network's demands.

Each direction of a link counts apart. Only traffic that is still delivered counts.
"""

from __future__ import annotations

from collections import defaultdict
from statistics import fmean

from msgspec import Struct

from snfr_ryu.planner.failures import Elements, switch_bit
from snfr_ryu.planner.walk import Walk, Walker

_Loads = defaultdict[tuple[int, int], float]
"""By a link's index and the switch that sends."""


class Load(Struct, frozen=True):
    normal: float
    """With no failure."""
    mean: float
    worst: float
    worst_failure: str


class Gauge:
    def __init__(self, elements: Elements) -> None:
        self._elements = elements
        self._normal: _Loads = defaultdict(float)
        self._changes: dict[int, _Loads] = {bit: defaultdict(float) for bit in elements.sets(1)}

    def measure(self, walker: Walker, source: int) -> None:
        amount = self._elements.network.demands.get((source, walker.dest))
        primary = walker.walk(walker.entrance(source), 0)
        if not amount or not primary.delivered:
            return
        self._add(self._normal, source, primary, amount)
        for failed in {switch_bit(source), *(bit for bit, _ in primary.relied_on)}:
            self._add(self._changes[failed], source, primary, -amount)
            walk = walker.walk(walker.entrance(source), failed)
            if walk.delivered and failed != switch_bit(source):
                self._add(self._changes[failed], source, walk, amount)

    def result(self) -> Load | None:
        if not self._normal:
            return None
        busiest = {
            failed: max(self._normal.get(k, 0) + change.get(k, 0) for k in {*self._normal, *change})
            for failed, change in self._changes.items()
        }
        worst = max(busiest, key=busiest.__getitem__)
        name = self._elements.names(worst)[0]
        return Load(max(self._normal.values()), fmean(busiest.values()), busiest[worst], name)

    def _add(self, loads: _Loads, switch: int, walk: Walk, amount: float) -> None:
        for index in walk.links:
            loads[index, switch] += amount
            link = self._elements.network.links[index]
            switch = link.a + link.b - switch
