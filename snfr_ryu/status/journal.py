"""Adds to a domain's history and log what takes time to tell: repairs, problems and protection.

It looks closely only at switches that have had news. Of the others it reviews a few at a time, so
that an idle domain's work does not grow with its size.
"""

from __future__ import annotations

import logging
import time
from collections import Counter, deque

from snfr_ryu.domain.domain import Domain
from snfr_ryu.domain.history import Entry
from snfr_ryu.domain.switch import Switch
from snfr_ryu.protocol.ports.states import State
from snfr_ryu.protocol.problems import Problem
from snfr_ryu.status.report import repairing
from snfr_ryu.status.schema import UnknownName
from snfr_ryu.status.unknown_names import unknown_names
from snfr_ryu.status.wording import count

PROTECTED = "domain protected"
"""Programs wait for a line of the log that starts so."""
_STEADY = 0.3
"""Seconds that protection must last before it is announced: switches connect one by one."""
_LONELY = 3.0
_REVIEW_EVERY = 1.0
_REVIEWS_AT_ONCE = 2
_PATIENCE = 2.0
"""Seconds for which a switch that hears no neighbour may owe us an answer."""
_LOGGED_WHERE_FOUND = ("unfiltered-bfd", "agent-failed")
_log = logging.getLogger(__name__)

_Key = tuple[str, int | None]
"""A problem's kind and port."""


class Journal:
    def __init__(self, domain: Domain) -> None:
        self._domain, self._history = domain, domain.history
        self._steady_since = self._hushed_until = self._review_at = self._doubt_at = 0.0
        self._announced = False
        self._entries = 0
        self._unknown: list[UnknownName] = []
        self._repairs: dict[int, int] = {}
        self._doubted: set[int] = set()
        self._to_review: deque[int] = deque()
        self._sightings: dict[int, Counter[_Key]] = {}
        """In how many reviews in a row each switch has had each problem."""

    def update(self, now: float) -> None:
        stirred, self._history.stirred = self._history.stirred, set()
        for dpid in stirred:
            switch = self._domain.switches.get(dpid)
            if switch and switch.connected:
                self._note_repairs(switch)
                self._doubted.add(dpid)
            else:
                self._hushed_until = now + _LONELY  # its neighbours may not have noticed yet
                self._announced = False
                self._repairs.pop(dpid, None)
                self._sightings.pop(dpid, None)
        self._review_some(now)
        if now >= self._doubt_at:
            self._doubt_at = now + _REVIEW_EVERY / 2
            self._doubted = {dpid for dpid in self._doubted if self._may_be_frozen(dpid, now)}
        if self._history.recomputation and all(
            switch.agent.has_finished(tidied=False) for switch in self._working()
        ):
            self._history.end_recomputation(now)
        if self._history.recomputation or self._history.total != self._entries:
            self._steady_since, self._announced = now, False
        if not self._announced:
            self._await_protection(now)
        self._entries = self._history.total

    def _working(self) -> list[Switch]:
        switches, down = self._domain.switches, self._history.down_at
        return [each for dpid, each in switches.items() if each.connected and dpid not in down]

    def _note_repairs(self, switch: Switch) -> None:
        dpid, in_use = switch.agent.dpid, len(repairing(switch.agent.fib))
        before = self._repairs.get(dpid, 0)
        if in_use > before or (before and not in_use):  # new routes end them one by one
            self._repairs[dpid] = in_use
            kind = "repairs-in-use" if in_use else "repairs-ended"
            text = f"{switch.name} has {count(in_use, 'repair') if in_use else 'no repair'} in use"
            self._history.add(Entry(time.time(), kind, text, switch.name))

    # Reviews

    def _review_some(self, now: float) -> None:
        if not self._to_review and now >= self._review_at:
            self._review_at = now + _REVIEW_EVERY
            self._to_review.extend(self._domain.switches)
        for _ in range(min(_REVIEWS_AT_ONCE, len(self._to_review))):
            switch = self._domain.switches.get(self._to_review.popleft())
            if switch and switch.connected:
                self._review(switch)

    def _review(self, switch: Switch) -> None:
        self._review_problems(switch)
        if self._repairs.get(switch.agent.dpid):
            self._note_repairs(switch)
        links = self._history.links.get(switch.agent.dpid, {}).values()
        if switch.running and any(link.down_at for link in links):
            self._history.review_links(switch)  # a host may have turned up on a dead link's port

    def _may_be_frozen(self, dpid: int, now: float) -> bool:
        """Finds a frozen switch, which stays connected. One that is only busy hears neighbours."""
        switch = self._domain.switches.get(dpid)
        if not (switch and switch.connected):
            return False
        states = {link.service for link in self._history.links.get(dpid, {}).values()}
        owed = switch.sync.unanswered(now)
        if owed < _PATIENCE or State.UP in states:
            self._history.on_switch_up(switch)
        if not states or State.UP in states:
            return False
        if owed >= _PATIENCE and dpid not in self._history.down_at:
            self._history.on_switch_down(switch, "does not answer", owed)
        elif State.SILENT in states:  # had its links gone down, it would owe an answer already
            switch.sync.wants_answer = True
        return True

    def _review_problems(self, switch: Switch) -> None:
        """Records each problem once it has lasted for two reviews, and then its end."""
        found = {(each.kind, each.port): each for each in switch.problems() if not each.advice}
        before = self._sightings.get(switch.agent.dpid, Counter())
        self._sightings[switch.agent.dpid] = Counter({key: before[key] + 1 for key in found})
        for key, problem in found.items():
            if before[key] == 1:
                text = f"{_place(switch, problem.port)}: {problem.text}: {problem.cure}"
                entry = Entry(time.time(), problem.kind, text, switch.name, problem.port)
                self._history.add(entry, None if _is_logged(switch, problem) else logging.WARNING)
        for (kind, port), sightings in before.items():
            if sightings > 1 and (kind, port) not in found:
                text = f"{_place(switch, port)}: {kind} is over"
                self._history.add(Entry(time.time(), "problem-over", text, switch.name, port))

    # Protection

    def _await_protection(self, now: float) -> None:
        if not self._domain.protected:
            self._steady_since = now
            return
        switches = self._working()
        linked = any(switch.agent.members for switch in switches)
        if now < max(self._steady_since + (_STEADY if linked else _LONELY), self._hushed_until):
            return
        self._announced = True
        if not switches:
            _log.info("standing by: other controllers hold all of our switches")
            return
        if not linked:
            _log.info("no links to other switches found; forwarding between local hosts only")
        said, self._unknown = self._unknown, unknown_names(self._domain)
        for name in (name for name in self._unknown if name not in said):
            what = f"switch {name.dpid}" + f", port {name.port}" * (name.port is not None)
            _log.warning("the setting %s names %s, which we have not met", name.setting, what)
        self._announce(switches)

    def _announce(self, switches: list[Switch]) -> None:
        kinds: Counter[str | None] = Counter()
        for switch in switches:
            exposed: Counter[tuple[int, str]] = Counter()
            cables = Counter(port.neighbour for port in switch.agent.fib.ports.values())
            for root, (parent, protects, _) in switch.agent.protection().items():
                kinds[protects] += bool(parent)
                is_exposed = parent and protects is None and cables[parent] < 2
                if is_exposed and (result := switch.agent.result(root)):
                    exposed[parent, result.why_no_repair] += 1
            for (parent, why), routes in sorted(exposed.items()):
                text = "%s has no repair for %d destination(s) by way of %s: %s"
                _log.warning(text, switch.name, routes, self._history.name(parent), why)
        text = (
            f"{PROTECTED}: {len(switches)} switch(es), {kinds.total()} routes; {kinds['node']} "
            f"have a repair around the next switch, {kinds['link']} around the link to it, and "
            f"{kinds[None]} have none"
        )
        self._history.add(Entry(time.time(), "protected", text))


def _place(switch: Switch, port: int | None) -> str:
    return switch.name if port is None else f"{switch.name} port {port}"


def _is_logged(switch: Switch, problem: Problem) -> bool:
    """Tells whether its finder logs it. An agent does for the serious problems of its runs."""
    if problem.kind in _LOGGED_WHERE_FOUND:
        return True
    of_runs = problem in switch.agent.problems() and problem not in switch.agent.port_problems()
    return of_runs and problem.serious
