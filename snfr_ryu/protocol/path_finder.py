"""An agent's runs up to the recovery graph, with no ports, no generations and no rules.

That is all it takes to know the paths, at less than half the work. It serves the planner, and only
where every repair comes from a recovery graph.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from itertools import takewhile
from typing import NamedTuple

from snfr_ryu.protocol.config import Config
from snfr_ryu.protocol.fib import Fib
from snfr_ryu.protocol.labels import LabelPool
from snfr_ryu.protocol.repairs.detours import follow_chain
from snfr_ryu.protocol.repairs.relaxation import Relaxation
from snfr_ryu.protocol.run import Generation, Phase, Row
from snfr_ryu.protocol.transport.messages import FEATURES, Chain, Record
from snfr_ryu.protocol.transport.store import MemoryStore
from snfr_ryu.protocol.update import dispatch
from snfr_ryu.protocol.update.phases import PHASES

_PHASES = (
    *takewhile(lambda row: row.phase is not Relaxation, PHASES),
    Row(Phase, lambda run: True, ()),
)
_ENDLESS_INBOX = 2**30
"""No batch is rejected, so nothing waits for a timer."""


class Paths(NamedTuple):
    parent: int
    protects: str | None
    chain: Chain
    """The edges off the tree that the repair crosses. Empty if there is no repair."""
    recovery_cost: int | None


def suffices(config: Config) -> bool:
    """Says whether a switch with these settings has the paths that a `PathFinder` finds."""
    by_graph = config.mode == "snfr" and config.metric != "bandwidth"
    has_policy = config.penalty or config.preferences
    return by_graph and not has_policy and config.protect == 1 and not config.multipath


class PathFinder:
    def __init__(self, dpid: int, config: Config, costs: Mapping[int, int]) -> None:
        """`costs` are those of reaching each neighbour."""
        fib, config = Fib(), replace(config, inbox=_ENDLESS_INBOX)
        fib.set_number(dpid)
        parts = (fib, LabelPool(fib, 0), MemoryStore(), Counter[str](), _PHASES)
        features = dict.fromkeys(costs, FEATURES)
        self._gen = Generation(dpid, config, *parts, costs=costs, features=features)
        self.out = self._gen.out
        """The records for each neighbour. Whoever delivers them empties the lists."""

    def start(self) -> None:
        """Begins the run to this switch."""
        dispatch.start_own_run(self._gen)

    def read(self, sender: int, records: list[Record]) -> None:
        gen = self._gen
        for record in records:
            dispatch.handle(gen, sender, record, 0.0)

    def flush(self) -> None:
        dispatch.flush(self._gen, 0.0)

    def paths(self, root: int) -> Paths | None:
        """Returns None at the root, and where it is out of reach."""
        run = self._gen.runs.get(root)
        if run is None or not run.parent:
            return None
        protects = run.failure and ("node" if run.failure.is_switch else "link")
        return Paths(run.parent, protects or None, run.chain, run.recovery_cost)

    def follow(self, root: int, chain: Chain) -> tuple[int, Chain]:
        """Returns where a repair goes from here, and the edges that it has still to cross."""
        return follow_chain(self._gen.runs[root], chain)

    def forget(self) -> None:
        self._gen.drop_runs()
