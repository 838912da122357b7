"""Keeping every single failure repaired while a tree changes.

A detour ends where the new tree's routes avoid the failure. But switches are activated one by one,
and until its exit is, the old route from there may lead straight back. So where the exit is
*moving*, a second, staged detour keeps a label on the packet up the new tree, as far as the first
switch whose way to the root does not change. A staged repair needs no other switch's new route.

A packet that follows old routes arrives at last at an activated switch, and is safe from there on.
It may come from the very neighbour that the new route sends it to, so a staged route can turn it
back. Once the whole tree is active, `Trim` replaces staged routes by plain ones.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from msgspec.structs import replace

from snfr_ryu.protocol.fib import Detour, Hop, Route
from snfr_ryu.protocol.labels import NO_LABEL
from snfr_ryu.protocol.repairs.second.reuse import ReusedDetours
from snfr_ryu.protocol.run import Run
from snfr_ryu.protocol.transport.messages import Carried, Extend, Extended, SetUp

NO_LABEL_FREE = -1
"""In place of a staged label."""


def is_moving(run: Run) -> bool:
    """Says whether our way to the root changes, here or further up."""
    if not run.plan.staged or not run.parent:
        return False
    return run.intervals[run.parent].moving or not run.keeps_parent


class StagedDetours(ReusedDetours):
    """Lays a staged detour beside each plain one whose exit is moving."""

    def __init__(self, run: Run) -> None:
        super().__init__(run)
        self.staged_label = NO_LABEL
        """The first label of our own staged detour, if it needs one."""
        self._upward: dict[int, int] = {}
        """Each neighbour's label for the way up the new tree."""
        self._waiting: dict[int, list[Callable[[int], None]]] = {}

    def _exit_by(self, hop: Hop, origin: int, staged: int = NO_LABEL) -> None:
        self._extend(hop.neighbour, partial(super()._exit_by, hop, origin))

    def _extend(self, via: int, then: Callable[[int], None]) -> None:
        """Calls `then` with the label that leads from `via` up the new tree, if one is needed."""
        if not self.run.intervals[via].moving:
            then(NO_LABEL)
        elif via in self._upward:
            then(self._upward[via])
        elif via in self._waiting:
            self._waiting[via].append(then)
        else:
            self._waiting[via] = [then]
            self.gen.out[via].append(Extend(self.run.root))

    def on_extend(self, sender: int, record: Extend) -> None:
        def install(onward: int) -> None:
            label = self._staged_label(sender, Hop(self.run.parent, onward))
            self.gen.send_after_install(sender, Extended(record.root, label))

        self._extend(self.run.parent, install)

    def on_extended(self, via: int, record: Extended) -> None:
        self._upward[via] = record.label
        for then in self._waiting.pop(via):
            then(record.label)

    def _adopt(self, hop: Hop, rest: Carried) -> None:
        super()._adopt(hop, rest)
        self.staged_label = rest.staged

    def _carry(self, sender: int, request: SetUp, hop: Hop, rest: Carried) -> Carried:
        answer = super()._carry(sender, request, hop, rest)
        if not (answer.label and rest.staged):
            return answer
        return replace(answer, staged=self._staged_label(sender, Hop(hop.neighbour, rest.staged)))

    def _staged_label(self, sender: int, hop: Hop) -> int:
        if hop.label == NO_LABEL_FREE:
            return NO_LABEL_FREE
        return self.gen.labels.for_staging(sender, Detour(self.run.number, (hop,))) or NO_LABEL_FREE


def staged(run: Run, route: Route) -> Route:
    """Returns the form of a new route that is safe while others still have their old ones."""
    old, hops = run.old_route, route.hops
    turning = [n for n in old.u_turns if any(hop.neighbour == n for hop in hops)] if old else []
    if old and not run.keeps_parent:
        turning.append(run.parent)
    if run.repair:
        via, label = run.repair.neighbour, run[StagedDetours].staged_label
        if label not in (NO_LABEL, NO_LABEL_FREE):
            hops = (hops[0], Hop(via, label, counted=True), *hops[2:])
        if old and _may_send_to_us(run, via, old, hops):
            turning.append(via)
    u_turns = tuple(dict.fromkeys((*route.u_turns, *turning))) if turning else route.u_turns
    if hops is route.hops and u_turns == route.u_turns:
        return route  # as most are, after a small change
    return route._replace(hops=hops, u_turns=u_turns)


def _may_send_to_us(run: Run, via: int, old: Route, hops: tuple[Hop, ...]) -> bool:
    """Says whether old rules may bring packets from `via` that neither route yet turns back."""
    if run.gen.config.multipath or run.plan.partial:
        spreads_to_us = run.gen.config.multipath and old.hops[:2] != hops[:2]
        return run.interval.moving or run.intervals[via].moving or spreads_to_us
    if not run.keeps_parent:
        return True  # its old repair may end here, and count on our old next hop
    was_repair = any(hop.neighbour == via for hop in old.hops[1:2])
    return run.intervals[via].moving and not was_repair
