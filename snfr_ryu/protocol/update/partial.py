"""Which routes may change while some switches forward without a controller.

Those switches keep their rules, and old repairs may cross them. A *partial* run cannot see them,
so it may find no repair where the old one works. A switch therefore takes its new route only if

- it is *safe*: it and every switch above it have a staged repair for all that could be repaired.
  A packet that reaches a safe switch survives any single failure, and until then it meets only the
  rules that it would have met before;
- its next hop stays the same, and it loses no repair;
- it has no route, so that nothing can be lost; or
- it is *needed*: its own traffic is being lost, or that of a switch below it.

A missing repair is no loss if the switches left out could not supply it: that is so when all the
*borders*, the switches next to them, lie on one side of the cut.

New hops lead up the new tree. One that joins a kept route counts as a repair, so nothing loops.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping
from types import MappingProxyType

from snfr_ryu.protocol.fib import Detour, Hop, Route
from snfr_ryu.protocol.multipath import EqualPaths
from snfr_ryu.protocol.run import Generation, GenerationState, Run, RunState
from snfr_ryu.protocol.transport.messages import Above, Feature, InUse, Subtree
from snfr_ryu.protocol.update.staging import NO_LABEL_FREE, StagedDetours

PLAIN_SUBTREE = Subtree()


def describe_subtree(run: Run, below: Collection[Subtree]) -> Subtree:
    """Adds what our own switch holds to what our children have told of their subtrees."""
    gen = run.gen
    occupant = gen.fib.routes.get(run.number)
    if not (below or occupant or gen.is_border) and gen.fib.number:
        return PLAIN_SUBTREE
    routed = occupant is not None and occupant.root == run.root
    taken, needed = occupant is not None and not routed, _is_losing_traffic(run)
    borders, unnumbered = int(gen.is_border), int(not gen.fib.number)
    for each in below:
        routed |= each.routed
        borders += each.borders
        needed |= each.needed
        taken |= each.number_taken
        unnumbered += each.unnumbered
    return Subtree(
        routed=routed, borders=borders, needed=needed, number_taken=taken, unnumbered=unnumbered
    )


def _is_losing_traffic(run: Run) -> bool:
    gen, old = run.gen, run.old_route
    if not run.parent or not old or not old.hops:
        return bool(run.parent) and gen.partial  # a switch left out may be sending to us
    first = old.hops[0]
    if first.neighbour in gen.passable and not first.counted:
        return False
    return run.root in gen.stranded or not any(h.neighbour in gen.passable for h in old.hops)


class PartialUpdate(RunState):
    subtree = PLAIN_SUBTREE
    subtrees: Mapping[int, Subtree] = MappingProxyType({})
    """Each child's, unless it has nothing to tell."""
    above = Above(safe=True, on_tree=True, cuts=True)
    """What the parent has done with its route."""
    _safe = _on_tree = True

    def choose(self, new: Route) -> Route:
        """Returns the route to hold from now on: `new`, or the old one."""
        run, old, above = self.run, self.run.old_route, self.above
        if not run.plan.staged:  # all that can be done for old repairs, among agents that cannot
            if old and len(old.hops) > 1 and run.keeps_parent and run.protects != "node":
                return run[EqualPaths].complete(old)
            return new
        new = new._replace(spread=0)  # an equal-cost next hop may have kept a route that leads here
        covered = self._is_covered()
        self._safe = above.safe and covered
        if old and run.keeps_parent:
            self._on_tree = above.on_tree
            loses_repair = len(old.hops) > 1 and not (covered and run.repair)
            return old._replace(spread=0) if loses_repair else new
        if self._safe or self.subtree.needed:
            return new
        if old and old.hops:
            self._on_tree = old.hops[0].counted
            return old
        if above.on_tree:
            return new
        return new._replace(hops=(Hop(run.parent, counted=True), *new.hops[1:]))

    def _is_covered(self) -> bool:
        """Says whether the new repair survives each failure of our next hop that any could."""
        run, plan = self.run, self.run.plan
        lacks_labels = run.out_of_labels or run[StagedDetours].staged_label == NO_LABEL_FREE
        if plan.protect > 1 or lacks_labels:
            return False
        is_bridge = not plan.policy and self.subtree.borders in (0, plan.borders)
        covers_switch = run.protects == "node" or run.parent == run.root or self.above.cuts
        return (run.repair is not None or is_bridge) and covers_switch

    def tell(self, child: int) -> Above | None:
        """Returns what a child needs to know of us."""
        run = self.run
        if not run.plan.staged:
            return None
        others = run.plan.borders - self.gen.is_border
        below = self.subtree.borders - self.gen.is_border
        its = self.subtrees.get(child, PLAIN_SUBTREE).borders
        all_hang_on_us = run.repair is None and not run.out_of_labels and below == others
        cuts = not run.plan.policy and (not below or its == others or all_hang_on_us)
        return Above(self._safe, self._on_tree, cuts)


class KeptRules(GenerationState):
    """Tidies up after a partial generation. Only what nobody can be sending may go."""

    def __init__(self, gen: Generation) -> None:
        super().__init__(gen)
        self._reported: dict[int, InUse | None] = {}
        self._borrowed: set[int] = set()
        """The numbers for which we have joined a neighbour's kept route."""

    def remove_unused(self) -> None:
        gen, fib = self.gen, self.gen.fib
        for number, route in list(fib.routes.items()):
            if route.root in gen.runs and gen.runs[route.root].number != number:
                fib.set_route(number, None)
        fib.spreads.keep_only({route.spread for route in fib.routes.values()})
        self._reported = {n: None for n in gen.features if gen.understands(n, Feature.STAGING)}
        self._report()

    def on_in_use(self, sender: int, record: InUse) -> None:
        """Removes a neighbour's unused detours, and borrows its way to switches that we lack.

        The detours of switches left out stay, with all that they lead to. A route is missing where
        a switch is new, or was cut off for long enough to forget the others.
        """
        gen, fib, used, before = self.gen, self.gen.fib, set(record.labels), self.gen.fib.version
        for label in [each for other, each in fib.detours if other == sender and each not in used]:
            fib.remove_detour(sender, label)
        taken = {fib.number, *(run.number for run in gen.runs.values())}
        known = {gen.dpid, *(route.root for route in fib.routes.values() if route.hops)}
        for number, root, borrowed in record.routes:
            old = fib.routes.get(number)
            if number not in taken and root not in known and not (old and old.hops):
                fib.set_route(number, Route(root, (Hop(sender, counted=not borrowed),)))
                self._borrowed.add(number)
        if fib.version != before:
            self._report()

    def _report(self) -> None:
        """Tells each neighbour what our switch has kept, if that has changed."""
        gen, fib = self.gen, self.gen.fib
        entries: list[Route | Detour] = [*fib.routes.values(), *fib.detours.values()]
        hops = {hop for entry in entries for hop in entry.hops if hop.label}
        kept = {n: route for n, route in fib.routes.items() if route.root not in gen.runs}
        for neighbour, last in self._reported.items():
            labels = sorted({hop.label for hop in hops if hop.neighbour == neighbour})
            routes = [
                (number, route.root, number in self._borrowed)
                for number, route in sorted(kept.items())
                if route.hops and route.hops[0].neighbour != neighbour
            ]
            if (record := InUse(labels, routes)) != last:
                self._reported[neighbour] = record
                gen.send_after_install(neighbour, record)
