"""Noticing that a second failure has left traffic without a repair.

A switch that is repairing sends checks from agent to agent, along the hops that packets take. Where
one dies, that agent floods the name of its destination. A destination that hears its own name is
alive and within reach while its traffic is lost, so waiting for the hold-down would be wrong. A
dead or cut-off one never hears it, and the failure stays local.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Container

from snfr_ryu.protocol.fib import REPAIR_LIMIT, Fib
from snfr_ryu.protocol.transport.messages import Check, Record, Stranded


class Watch:
    """Lasts for one generation."""

    def __init__(
        self,
        dpid: int,
        fib: Fib,
        period: float,
        send: Callable[[int, Record], None],
        flood: Callable[[Record, int], None],
        on_report: Callable[[list[int]], None],
    ) -> None:
        self.alarmed = False
        self._dpid, self._fib, self._period = dpid, fib, period
        self._send, self._flood, self._on_report = send, flood, on_report
        self.memory = 3 * period
        """Seconds for which a check or a report holds."""
        self._check_at = 0.0
        self._lost: set[int] = set()
        self._reported: dict[int, float] = {}
        self._seen: dict[int, int] = {}
        self._named_first = self._named_last = -math.inf

    def stranded(self, now: float) -> set[int]:
        """The roots whose traffic has lately been reported lost."""
        return {root for root, at in self._reported.items() if now <= at + self.memory}

    def check(self, now: float, roots: Container[int]) -> None:
        """To be called often while some of the routes to `roots` may be repairing."""
        if now < self._check_at:
            return
        self._check_at = now + 0.9 * self._period
        passable = self._fib.passable()
        for number, route in self._fib.routes.items():
            hops = route.hops
            is_repairing = not hops or hops[0].counted or hops[0].neighbour not in passable
            if is_repairing and route.root in roots:
                self.on_check(0, Check(route.root, number, 0, 0))

    def on_check(self, sender: int, check: Check) -> None:
        fib = self._fib
        if not check.label and check.number == fib.number:
            return
        passable = self._fib.passable()
        choices = fib.choices(sender, check.number, check.label)
        hop = next((hop for hop in choices if hop.neighbour in passable), None)
        if hop and hop.neighbour == sender and not check.label:
            hop = hop if sender in fib.routes[check.number].u_turns else None
        if hop is None or check.repairs + hop.counted > REPAIR_LIMIT:
            self._lost.add(check.root)
        else:
            onward = Check(check.root, check.number, hop.label, check.repairs + hop.counted)
            self._send(hop.neighbour, onward)

    def on_stranded(self, sender: int, report: Stranded, now: float) -> None:
        if report.seq <= self._seen.get(report.origin, 0):
            return
        self._seen[report.origin] = report.seq
        self._flood(report, sender)
        self._on_report(report.roots)
        if self._fib.passable():  # a switch with no link has lost everything, and will return
            self._reported.update(dict.fromkeys(report.roots, now))
        if self._dpid in report.roots:
            # One round may only have caught a switch in the middle of leaving or returning.
            if now > self._named_last + self.memory:
                self._named_first = now
            self._named_last = now
            self.alarmed |= now >= self._named_first + 0.7 * self._period

    def flush(self, now: float) -> None:
        if self._lost:
            report = Stranded(self._dpid, self._seen.get(self._dpid, 0) + 1, sorted(self._lost))
            self._lost.clear()
            self.on_stranded(0, report, now)
