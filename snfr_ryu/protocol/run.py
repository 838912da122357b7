"""One agent's state in one generation, and in that generation's run for each destination.

A run goes through the phases of `update/phases.py`, one after another. `Run` holds only what a
phase leaves for later ones. All other state belongs to a phase, and is found as `run[Phase]`.

Whatever a phase sends goes into its generation's own outboxes, so nothing of an old generation is
heard once a newer one has begun.
"""

from __future__ import annotations

import math
import operator
from collections import Counter
from collections.abc import Callable, Collection, Container, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple, TypeVar

from snfr_ryu.protocol.avoidance import bottleneck
from snfr_ryu.protocol.config import Config
from snfr_ryu.protocol.fib import Fib, Hop, Route, plain_hop
from snfr_ryu.protocol.labels import LabelPool
from snfr_ryu.protocol.transport.fields import Failure
from snfr_ryu.protocol.transport.messages import Assign, Chain, Feature, Interval, Plan, Record
from snfr_ryu.protocol.transport.store import Store

NO_PLAN = Plan(-1, relax=False, policy=False, balance=False, partial=False)
_NO_INTERVAL = Interval(0, 0, 0, 0)
_S = TypeVar("_S", bound="RunState")
_G = TypeVar("_G", bound="GenerationState")


class RunState:
    """What one feature remembers for one run. It is made when it is first asked for."""

    outlasts_run: ClassVar[bool] = False
    """Whether it holds results, and so is kept once the run is released."""

    def __init__(self, run: Run) -> None:
        self.run, self.gen = run, run.gen


class GenerationState:
    """What one feature remembers across all the runs of a generation."""

    def __init__(self, gen: Generation) -> None:
        self.gen = gen


class Phase(RunState):
    """One step of a run at one switch. It takes each of its records in a method `on_<record>`.

    Neighbours go at their own pace, so a record may come before the phase starts or after it ends.
    """

    def start(self) -> None:
        """Does what can be done as soon as the phase before has ended."""

    def flush(self) -> None:
        """Sends what a batch of records has caused, if the run is `dirty`."""

    def on_quiet(self) -> None:
        """At the root: goes on, now that every record of the phase is acknowledged."""
        self.end()

    def end(self) -> None:
        self.run.start_next_phase()


class Row(NamedTuple):
    """A row of the table of phases."""

    phase: type[Phase]
    applies: Callable[[Run], object]
    records: tuple[type, ...]
    helpers: tuple[type[RunState], ...] = ()
    """They take those of the records for which the phase has no method."""


class Run:
    phase: Phase
    assign: Assign
    """What the parent has told us of its place in the tree, and of ours."""

    def __init__(self, gen: Generation, root: int, number: int, held: bool, metric: str) -> None:
        """The root's `metric` decides for its whole tree."""
        self.gen, self.root, self.number, self.held, self.metric = gen, root, number, held, metric
        self.is_spanning = metric == "mst"
        self.extend: Callable[[Any, Any], Any] = (
            bottleneck if metric == "bandwidth" else operator.add
        )
        """Gives a path's cost with one more link."""

        self.parent = 0
        """0 at the root."""
        self.cost: Any = math.inf
        self.hops = 0
        self.children: dict[int, int] = {}
        """Each child's subtree size, once it is counted."""
        self.size = 1
        self.plan = NO_PLAN
        self.interval = _NO_INTERVAL
        self.intervals: dict[int, Interval] = {}
        """Every neighbour's."""

        self.failure: Failure | None = None
        """What our repair avoids, if there is a way round our parent or the link to it."""
        self.chain: Chain = ()
        self.recovery_cost: int | None = None
        self.repair: Hop | None = None
        self.out_of_labels = False
        self.backups: tuple[Hop, ...] | None = None
        """What follows the repair in our route. None leaves that to the nearest neighbours."""
        self.entrances: Collection[int] = ()
        """Neighbours other than children whose packets the repair may have to send back."""
        self.is_active = False

        # Termination detection, after Dijkstra and Scholten
        self.engaged = 0
        """The neighbour whose acknowledgement is held back until our own have all come."""
        self.deficit = 0

        self.states: dict[type, Any] = {}
        self._row = -1

    def __getitem__(self, kind: type[_S]) -> _S:
        state: _S | None = self.states.get(kind)
        if state is None:
            state = self.states[kind] = kind(self)
        return state

    def start_next_phase(self) -> None:
        rows = self.gen.phases
        row = self._row + 1
        while not rows[row].applies(self):
            row += 1
        self._row, self.phase = row, self[rows[row].phase]
        self.phase.start()

    @property
    def protects(self) -> str | None:
        if self.repair is None or self.failure is None:
            return None
        return "node" if self.failure.is_switch else "link"

    @property
    def old_route(self) -> Route | None:
        """The route to this root that the FIB holds now."""
        route = self.gen.fib.routes.get(self.number)
        return route if route and route.root == self.root else None

    @property
    def keeps_parent(self) -> bool:
        """Whether that route leads to our parent in this run."""
        old = self.old_route
        return old is not None and old.hops[:1] == (plain_hop(self.parent),)

    def failure_of_parent(self) -> Failure:
        parent = self.intervals[self.parent]
        return Failure(parent.start, parent.end, is_switch=True)

    def failure_of_link(self) -> Failure:
        """Returns that of the link to our parent."""
        return Failure(self.interval.start, self.interval.end, is_switch=False)

    def tell_children(self, record: Record) -> None:
        for child in self.children:
            self.gen.out[child].append(record)

    def send_acknowledged(self, neighbour: int, record: Record) -> None:
        """Sends a record whose receiver will `engage`."""
        self.gen.out[neighbour].append(record)
        self.deficit += 1

    def engage(self, sender: int) -> None:
        """Notes a record that must be acknowledged, and that may cause more."""
        if self.engaged:
            self.gen.acks[sender].append(self.root)
        else:
            self.engaged = sender
        self.gen.dirty[self] = None

    def acknowledge(self) -> None:
        """Takes one off the deficit."""
        self.deficit -= 1
        if not self.deficit:
            self.gen.dirty[self] = None


@dataclass(eq=False)
class Generation:
    dpid: int
    config: Config
    fib: Fib
    labels: LabelPool
    store: Store
    counters: Counter[str]
    phases: Sequence[Row]
    era: tuple[int, int, int] = (0, 0, 0)
    """The agent's boot and the generation's name, which no other shares."""
    costs: Mapping[int, int] = field(default_factory=dict)
    """The neighbours that take part, and the cost of reaching each. Fixed for good."""
    features: Mapping[int, int] = field(default_factory=dict)
    """The `Feature` bits of each of them."""
    held: bool = False
    """Other switches' routes already use our number."""
    partial: bool = False
    """A neighbour forwards, and takes no part."""
    is_border: bool = False
    """One does, or may come back without being noticed by its own neighbours."""
    stranded: Container[int] = ()
    """The roots for which traffic was being lost when the generation began."""

    def __post_init__(self) -> None:
        self.is_current = True
        self.passable = self.fib.passable()
        self.out: dict[int, list[Record]] = {neighbour: [] for neighbour in self.costs}
        self.acks: dict[int, list[int]] = {neighbour: [] for neighbour in self.costs}
        self.runs: dict[int, Run] = {}
        self.dirty: dict[Run, None] = {}
        self.activated = 0
        """Runs in which our whole subtree is active."""
        self.after_all_are_active: list[Callable[[], None]] = []
        self.released = 0
        self.must_renumber = False
        """Another switch has a better claim to our number."""
        self.has_equal_paths = False
        """Some route has more than one next hop of the lowest cost."""
        self._states: dict[type, Any] = {}

    def __getitem__(self, kind: type[_G]) -> _G:
        state: _G = self._states.get(kind) or self._states.setdefault(kind, kind(self))
        return state

    def drop_runs(self) -> None:
        """Frees their memory now. A run and its phases refer to each other, and so would linger."""
        for run in self.runs.values():
            run.states.clear()
            del run.phase
        self.runs.clear()
        self.dirty.clear()
        self._states.clear()
        self.after_all_are_active.clear()

    def understands(self, neighbour: int, features: Feature) -> bool:
        return self.features.get(neighbour, 0) & int(features) == features

    def after_install(self, action: Callable[[], object]) -> None:
        """Acts once the switch holds the FIB as it is now, unless this generation is over then."""
        self.fib.after_install(lambda: self.is_current and action())

    def send_after_install(self, neighbour: int, record: Record) -> None:
        self.fib.after_install(lambda: self.out[neighbour].append(record))
