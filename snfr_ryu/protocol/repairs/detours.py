"""Setting up a detour: how packets follow a recovery path, which the paper leaves open.

The switch that will repair sends a request along the path. The last switch, whose next hop may use
its ordinary route, installs an entry and answers with a label for it; so does each switch on the
way back, once its own entry is installed. A packet therefore carries one label at a time, and a
label means something only to the switch that chose it.
"""

from __future__ import annotations

from snfr_ryu.protocol.fib import Detour, Hop, plain_hop
from snfr_ryu.protocol.labels import NO_LABEL
from snfr_ryu.protocol.repairs.relaxation import Relaxation
from snfr_ryu.protocol.repairs.route import spares
from snfr_ryu.protocol.run import Phase, Run
from snfr_ryu.protocol.transport.messages import Carried, Chain, SetUp

OURSELVES = 0
"""In place of the sender, at the switch where a detour begins."""


def follow_chain(run: Run, chain: Chain) -> tuple[int, Chain]:
    """Returns the next hop, over the next edge or towards it, and the edges still to cross."""
    near, far = chain[0]
    if near == run.interval.start:
        return next(n for n, each in run.intervals.items() if each.start == far), chain[1:]
    for child in run.children:
        if run.intervals[child].start <= near <= run.intervals[child].end:
            return child, chain
    return run.parent, chain


class Detours(Phase):
    """Carries other switches' detours, and ends when our own is installed."""

    def __init__(self, run: Run) -> None:
        super().__init__(run)
        self._requests: dict[int, tuple[int, SetUp]] = {}
        """Those that are not answered yet, with their senders, by the detour's origin."""

    def start(self) -> None:
        run = self.run
        assert run.failure
        self.on_set_up(OURSELVES, SetUp(run.root, self.gen.dpid, run.failure, run.chain))

    def on_set_up(self, sender: int, request: SetUp) -> None:
        self._requests[request.origin] = (sender, request)
        if request.chain:
            via, chain = follow_chain(self.run, request.chain)
            is_last = not chain
        else:
            search = self.run[Relaxation].searches[request.failure]
            via, chain, is_last = search.via, (), search.via not in search.inside
        self._pass_on(via, SetUp(request.root, request.origin, request.failure, chain), is_last)

    def _pass_on(self, via: int, request: SetUp, is_last: bool) -> None:
        if is_last:
            self._exit_by(plain_hop(via), request.origin)
        else:
            self.gen.out[via].append(request)

    def _exit_by(self, hop: Hop, origin: int, staged: int = NO_LABEL) -> None:
        """Installs the last hop of a detour."""
        exit = self.run.intervals[hop.neighbour].start
        self._install(hop, Carried(self.run.root, origin, hop.label, exit, staged))

    def on_carried(self, via: int, rest: Carried) -> None:
        self._install(Hop(via, rest.label) if rest.label else None, rest)

    def _install(self, hop: Hop | None, rest: Carried) -> None:
        """`hop` leads into the rest of the detour. It is None if labels ran out there."""
        run, (sender, request) = self.run, self._requests.pop(rest.origin)
        if sender != OURSELVES:
            refusal = Carried(run.root, rest.origin, NO_LABEL)
            answer = self._carry(sender, request, hop, rest) if hop else refusal
            self.gen.send_after_install(sender, answer)
            return
        if hop:
            self._adopt(hop, rest)
        else:
            run.out_of_labels, run.recovery_cost = True, None
        self.end()

    def _adopt(self, hop: Hop, rest: Carried) -> None:
        """Makes a detour our own repair."""
        self.run.repair = hop

    def _carry(self, sender: int, request: SetUp, hop: Hop, rest: Carried) -> Carried:
        """Puts our entry for another switch's detour into the FIB, and returns the answer."""
        run = self.run
        detour = Detour(run.number, (hop, *spares(run, request.failure, (hop.neighbour,))))
        # With second repairs, it serves only until one with backups replaces it.
        label = self.gen.labels.for_first(sender, detour, lasting=not run.plan.has_second_repairs)
        return Carried(run.root, request.origin, label)
