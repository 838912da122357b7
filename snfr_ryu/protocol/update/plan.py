"""How the root decides the course of its run.

The count of Wake & Label also brings it what it needs to know of the tree. Its `Plan` then goes
down with the intervals, and says which of the later phases apply.
"""

from __future__ import annotations

from snfr_ryu.protocol.avoidance import Avoid, reason_of
from snfr_ryu.protocol.paper.intervals import ROOT_START, Counting, Labelling
from snfr_ryu.protocol.repairs import policy
from snfr_ryu.protocol.repairs.policy import Loads
from snfr_ryu.protocol.run import Generation, GenerationState, Phase
from snfr_ryu.protocol.transport.messages import Assign, Count, Feature, Interval, Plan
from snfr_ryu.protocol.update import staging
from snfr_ryu.protocol.update.partial import PLAIN_SUBTREE, PartialUpdate, describe_subtree

_UP_TO_DATE = Feature.STAGING | Feature.SECOND_REPAIRS


class _Releases(GenerationState):
    def __init__(self, gen: Generation) -> None:
        super().__init__(gen)
        self.has_outdated_neighbour = not all(gen.understands(n, _UP_TO_DATE) for n in gen.costs)


class Census(Counting):
    """Counts the subtree's switches, and also its load, its penalties and its old routes."""

    def count(self) -> Count:
        run, gen, config = self.run, self.gen, self.gen.config
        load, penalised, partial = 0.0, False, gen.partial
        outdated = gen[_Releases].has_outdated_neighbour
        subtrees, is_current = {}, True
        for child, count in self.counts.items():
            load += count.load
            penalised |= count.policy
            partial |= count.partial
            outdated |= count.outdated
            is_current &= count.is_current
            if count.subtree != PLAIN_SUBTREE:
                subtrees[child] = count.subtree
        subtree = describe_subtree(run, subtrees.values())
        if subtree != PLAIN_SUBTREE:
            update = run[PartialUpdate]
            update.subtree, update.subtrees = subtree, subtrees
        loads = gen[Loads]
        loads.runs_counted += 1
        if run.parent:
            load += 1.0 if config.demands is None else config.demands.get(run.root, 0.0)
            penalised |= config.penalty > 0
            loads.towards[run.parent] += load
        return Count(run.root, run.size, load, penalised, partial, outdated, subtree, is_current)


class Planning(Phase):
    """Ends when the plan is known, and in mode `balanced` also the load of every other run."""

    def start(self) -> None:
        run, loads = self.run, self.gen[Loads]
        if not run.parent:
            self._decide(run[Census].count())
        if loads.waiting and loads.runs_counted == loads.waiting[0].plan.size:
            while loads.waiting:
                loads.waiting.pop().start_next_phase()

    def _decide(self, tree: Count) -> None:
        run, gen, mode = self.run, self.gen, self.gen.config.mode
        if tree.partial and tree.subtree.number_taken and not gen.held:
            gen.must_renumber = True  # it may be that of a switch that is left out
            return
        # A spanning tree's recovery graph already gives the best repair under that metric.
        by_graph = mode == "snfr" or (mode == "optimal" and run.is_spanning)
        is_plain = not (tree.partial or tree.outdated or tree.subtree.number_taken)
        plan = Plan(
            size=run.size - tree.subtree.unnumbered,
            relax=not by_graph or run.metric == "bandwidth" or tree.policy,
            policy=tree.policy,
            balance=mode == "balanced",
            partial=tree.partial,
            protect=gen.config.protect,
            outdated=tree.outdated,
            staged=tree.subtree.routed and not tree.outdated,
            borders=tree.subtree.borders,
            drained=tree.is_current and {*map(reason_of, gen.costs.values())} == {Avoid.DRAINED},
            routes_first=gen.config.in_large_domain and is_plain and tree.is_current,
        )
        self.on_assign(gen.dpid, Assign(run.root, ROOT_START, run.interval, [], (0, 0), 0, plan))

    def on_assign(self, parent: int, assign: Assign) -> None:
        run, loads = self.run, self.gen[Loads]
        run.assign, run.plan = assign, assign.plan
        if run.plan.balance and loads.runs_counted < run.plan.size:
            loads.waiting.append(run)
        else:
            self.end()


class PricedLabelling(Labelling):
    """Also tells the neighbours what our route costs a repair, and whether it is changing."""

    def interval(self, start: int, end: int) -> Interval:
        run, parent = self.run, self.run.assign.parent
        if not run.parent:
            return super().interval(start, end)
        price = policy.crossing(run, policy.step(run, run.parent, parent.price))
        penalised = parent.penalised or self.gen.config.penalty > 0
        return Interval(run.root, start, end, run.cost, price, penalised, staging.is_moving(run))
