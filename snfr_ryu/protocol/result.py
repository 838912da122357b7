"""What an agent shows of itself to the status and the planner. Nothing here can change it."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import NamedTuple

from snfr_ryu.protocol.fib import Hop
from snfr_ryu.protocol.multipath import EqualPaths
from snfr_ryu.protocol.paper import analyses
from snfr_ryu.protocol.paper.edges import EdgeCollection
from snfr_ryu.protocol.paper.recovery_graph import RecoveryGraph
from snfr_ryu.protocol.ports.states import State
from snfr_ryu.protocol.repairs.second.backups import SecondProgress
from snfr_ryu.protocol.run import Run
from snfr_ryu.protocol.transport.messages import Chain, Edge, Interval
from snfr_ryu.protocol.transport.second import Shortage

BRIDGE = "the link to the next hop is a bridge"


class PortView(NamedTuple):
    state: State
    service: State
    """What routing makes of the state: up, silent, damped or down."""
    neighbour: int
    neighbour_port: int | None
    was_up: bool
    bfd: bool | None
    fault: str | None
    hold_down_ends: float | None
    """When routes will be computed without the neighbour, if it stays down."""


class SecondResult(NamedTuple):
    exit: int
    """The start of the interval where the first repair rejoins ordinary routes."""
    backups: tuple[Hop, ...]
    is_done: bool
    shortage: Shortage | None
    """Why some second repairs are missing."""


class Result(NamedTuple):
    """One switch's part in the run for one destination, as far as that has come."""

    root: int
    number: int
    parent: int
    """0 at the root."""
    children: tuple[int, ...]
    hops: int
    equal_hops: tuple[int, ...]
    """With multipath, the next hops other than the parent."""
    metric: str
    interval: Interval
    intervals: Mapping[int, Interval]
    """Every neighbour's."""

    link_edge: Edge | None
    """The lightest edge out of this switch's subtree."""
    green_edges: Mapping[int, Edge]
    """The lightest green edge of each child."""
    blue_edges: tuple[Edge, ...]
    """The lightest blue edge to each sibling."""
    recovery_paths: Mapping[int, tuple[int, Chain]]
    """Each child's distance and path in this switch's recovery graph."""
    way_round_link: float
    is_cut_vertex: bool

    is_active: bool
    """The route has been given to the switch."""
    protects: str | None
    """`node` or `link`, if there is a repair."""
    repair: Hop | None
    recovery_cost: int | None
    why_no_repair: str
    second: SecondResult | None

    def why_given_up(self, name_of: Callable[[int], str]) -> str | None:
        """Says why the repair lacks second repairs, if it does."""
        shortage = self.second and self.second.shortage
        return f"{name_of(shortage.switch)} has run out of {shortage.of}" if shortage else None


class Protection(NamedTuple):
    """The little of a `Result` that is asked of every route at once."""

    parent: int
    protects: str | None
    second: SecondResult | None


def protection_of(run: Run) -> Protection:
    return Protection(run.parent, run.protects if run.is_active else None, _second_of(run))


def _second_of(run: Run) -> SecondResult | None:
    if not run.plan.has_second_repairs:
        return None
    state = run[SecondProgress]
    return SecondResult(state.exit, run.backups or (), state.is_done, state.shortage)


def result_of(run: Run) -> Result:
    edges = run[EdgeCollection]
    if run.out_of_labels:
        why_no_repair = "a port on the recovery path has run out of labels"
    elif run.plan.policy:
        why_no_repair = "the link to the next hop is a bridge, or every way round it is denied"
    else:
        why_no_repair = BRIDGE
    return Result(
        run.root,
        run.number,
        run.parent,
        tuple(run.children),
        run.hops,
        run[EqualPaths].next_hops,
        run.metric,
        run.interval,
        run.intervals,
        edges.link_edge,
        edges.children_green_edges,
        tuple(edges.parent_blue_edges.values()),
        run[RecoveryGraph].settled,
        analyses.way_round_link(run),
        analyses.is_cut_vertex(run),
        run.is_active,
        run.protects,
        run.repair,
        run.recovery_cost,
        why_no_repair,
        _second_of(run),
    )
