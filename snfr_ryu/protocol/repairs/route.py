"""The route that a run arrives at: the next hop, the repair, and what to try after that."""

from __future__ import annotations

import math
from collections.abc import Container

from snfr_ryu.protocol.fib import Hop, Route, plain_hop, repair_hop
from snfr_ryu.protocol.multipath import EqualPaths
from snfr_ryu.protocol.run import Run
from snfr_ryu.protocol.transport.fields import Failure
from snfr_ryu.protocol.transport.second import Element

SPARES = 1
"""More would help only under three failures, and each is a bucket in nearly every group."""


def spares(run: Run, failed: Failure | Element, taken: Container[int]) -> list[Hop]:
    """Returns the nearest neighbours outside a failure's subtree, for when a second one strikes."""
    found = [
        (run.extend(interval.cost, run.gen.costs[neighbour]), neighbour)
        for neighbour, interval in run.intervals.items()
        if not failed.start <= interval.start <= failed.end
        and neighbour not in taken
        and neighbour not in run.children  # it would only hand the packet back
        and interval.price < math.inf
    ]
    return [plain_hop(neighbour) for _, neighbour in sorted(found)[:SPARES]]


def route_of(run: Run) -> Route:
    repairs: list[Hop] = []
    if run.repair:
        taken = (run.parent, run.repair.neighbour)
        others = spares(run, run.failure_of_link(), taken) if run.backups is None else run.backups
        repairs = [repair_hop(hop.neighbour, hop.label) for hop in (run.repair, *others)]
    u_turns = tuple([n for n, _, _ in repairs if n in run.children or n in run.entrances])
    denied = run.intervals[run.parent].price == math.inf
    route = Route(run.root, (plain_hop(run.parent), *repairs), u_turns, denied=denied)
    return run[EqualPaths].complete(route)
