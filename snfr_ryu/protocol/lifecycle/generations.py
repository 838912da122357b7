"""When the protocol runs again.

All runs belong to a generation, named by a counter and the switch that raised it. Any agent may
begin one; the highest spreads and replaces the rest. On joining it an agent fixes its neighbours
and their costs, and anything that makes those wrong begins another. So each run sees one graph.

`membership.py` says which changes of the neighbours begin one. Old rules are removed only after
every run of a generation has been released.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Container, Mapping
from dataclasses import replace

from snfr_ryu.protocol.backoff import Backoff
from snfr_ryu.protocol.config import Config
from snfr_ryu.protocol.fib import Fib
from snfr_ryu.protocol.labels import LabelPool
from snfr_ryu.protocol.lifecycle.membership import ABSENT, Membership, State
from snfr_ryu.protocol.lifecycle.numbering import Numbering
from snfr_ryu.protocol.lifecycle.probation import Probation
from snfr_ryu.protocol.lifecycle.reasons import Cause, Reason
from snfr_ryu.protocol.paper.flow_control import FlowControl
from snfr_ryu.protocol.ports.adjacency import Adjacency
from snfr_ryu.protocol.problems import Problem
from snfr_ryu.protocol.repairs.second import findings
from snfr_ryu.protocol.run import NO_PLAN, Generation
from snfr_ryu.protocol.transport.messages import Plan
from snfr_ryu.protocol.transport.store import Store
from snfr_ryu.protocol.update import dispatch
from snfr_ryu.protocol.update.partial import KeptRules
from snfr_ryu.protocol.update.phases import PHASES

_GATHER = 0.01
"""Seconds for which changes are gathered into one new generation."""
_SETTLE = 0.12
"""Seconds that a generation must last before its runs start. While links come up one by one, runs
that start sooner install detours only to be replaced."""
_SETTLE_IF_LARGE = 0.5
"""The same while a large domain starts or keeps changing, as early runs hold up the other links."""
_STARVED = 2.0
"""Seconds for which new links may keep ending generations, or as long as the last one took."""
_ESTABLISHED = 20
"""Switches. Fewer are taken for a network that is still starting, and best waits for them all."""
_LINGER = 0.5
"""Seconds that old rules stay, for packets on their way."""


class Generations:
    def __init__(
        self, dpid: int, boot: int, config: Config, fib: Fib, store: Store, counters: Counter[str]
    ) -> None:
        self.config = config
        self.name = (0, 0)
        self.reason = self.next_reason = Reason(Cause.STARTED)
        self.begin_at = 0.0
        """When we are to begin the next generation."""
        self.membership = Membership()
        self.probation = Probation(self._is_needed)
        self.labels = LabelPool(fib, config.max_number)
        self.current = Generation(dpid, config, fib, self.labels, store, counters, PHASES)
        self.blocked = True
        """We take no part in this generation, as we still wait for a silent neighbour."""
        self.is_tidy = False
        """Nothing is left to remove of what this generation or an older one installed."""
        self.heard_at = 0.0
        """When a record of this generation last came."""
        self._dpid, self._boot, self._fib = dpid, boot, fib
        self._start_at = self._purge_at = self._renumber_at = math.inf
        self._starved_at = math.inf
        """By when some generation should have ended, since the last that did."""
        self._was_partial = False
        self._began_at = 0.0
        self._runs_heard = 0
        self._patience = Backoff(30.0, math.inf)
        """Seconds without a record after which unfinished runs begin again."""
        self._numbering = Numbering(dpid, fib, config.max_number)

    @property
    def members(self) -> Mapping[int, Adjacency]:
        return self.membership.members

    @property
    def _plan(self) -> Plan:
        """That of our own run. A switch without a number has none, and goes by any other."""
        runs = self.current.runs
        run = runs.get(self._dpid) if self._fib.number else next(iter(runs.values()), None)
        return run.plan if run else NO_PLAN

    @property
    def converged(self) -> bool:
        return self.current.released == self._plan.size

    @property
    def partial(self) -> bool:
        return self._plan.partial

    @property
    def _has_stalled(self) -> bool:
        return self._patience.wait > self._patience.first

    def does_without(self, neighbour: int) -> bool:
        """Says whether routes are meant to stay as they are, though it works and takes no part."""
        is_on_probation = self.membership.states.get(neighbour) is State.ON_PROBATION
        is_about_to_join = self.probation.waits.get(neighbour) == 0
        return is_on_probation and not is_about_to_join and neighbour in self.current.runs

    def _is_needed(self, neighbour: int) -> bool:
        return any(run.parent == neighbour and not run.repair for run in self.current.runs.values())

    def _lost_ways_round(self) -> set[int]:
        """Returns the switches that old routes reach by way of others, and new ones not at all."""
        lost = (each for each in self._fib.routes.values() if each.root not in self.current.runs)
        return {each.root for each in lost if any(hop.neighbour != each.root for hop in each.hops)}

    @property
    def controller_is_away(self) -> bool:
        return self._was_partial or bool(self.membership.lost_controller)

    @property
    def deadline(self) -> float:
        own = min(self.begin_at, self._start_at, self._purge_at, self._renumber_at)
        return min(own, self.current[FlowControl].deadline, self.labels.full_until)

    def problems(self) -> list[Problem]:
        """Returns what keeps this generation from protecting all that it could."""
        found = findings.problems(self.current, self.members)
        if any(run.out_of_labels for run in self.current.runs.values()):
            text = "some repairs are missing, as a port on their path has run out of labels"
            found.append(Problem("out-of-labels", text, "add links, or split the network"))
        if not self._fib.number:
            text = (
                f"the network has more than {self.config.max_number:,} switches, so this one has "
                "no number and its hosts cannot be reached"
            )
            cure = "remove a switch, or split the network"
            found.append(Problem("too-many-switches", text, cure))
        if self._has_stalled:
            text = "the computation of routes has stalled, and was begun again"
            cure = "see the other findings and the controllers' logs"
            found.append(Problem("stalled", text, cure))
        return found

    def recompute(self, reason: Reason, now: float) -> None:
        """Asks for a new generation. Of reasons that come together, the first is given."""
        if self.begin_at == math.inf:
            self.next_reason, self.begin_at = reason, now + _GATHER

    def on_tables_full(self, now: float) -> None:
        """Takes second repairs out, to make room for a route or a detour."""
        runs = self.current.runs.values()
        if self.labels.expendable or any(run.plan.has_second_repairs for run in runs):
            if not self.labels.is_full:
                self.recompute(Reason(Cause.TABLES_FULL), now)
            self.labels.give_up_second_repairs(now)

    def review(
        self, adjacent: Mapping[int, Adjacency], excluded: Container[int], now: float
    ) -> None:
        """Asks for a new generation if the neighbours are no longer those of this one."""
        running, hold_down = not self.converged and not self.blocked, self.config.hold_down
        will_end = running and not self._has_stalled
        starved = will_end and now >= self._starved_at
        self.probation.review(
            adjacent, self.members, hold_down, now, running=will_end, starved=starved
        )
        self.membership.update(adjacent, excluded, self.probation.waits, hold_down, now)
        for reason in self.membership.reasons(running=running):
            # Runs can end on the old costs, so a cost that keeps changing holds up none.
            if not (reason.cause is Cause.COST_CHANGED and will_end and self.current.runs):
                self.recompute(reason, now)
        if self.blocked and not self.membership.is_waiting:
            self.recompute(Reason(Cause.WAIT_OVER), now)
        if running and self.members and now >= self.heard_at + self._patience.wait:
            self._patience.lengthen()
            self.recompute(Reason(Cause.STALLED), now)

    def join(
        self, name: tuple[int, int], reason: Reason, stranded: Container[int], now: float
    ) -> None:
        old, membership = self.current, self.membership
        old.is_current = False
        old[FlowControl].close()
        own = old.runs.get(self._dpid)
        self._numbering.held |= bool(own and own.children and own.is_active)
        if old.must_renumber:
            heard = (run.number for run in old.runs.values())
            self._numbering.renumber(heard, self.config.max_number)
        if self.converged:
            is_established = len(old.runs) >= _ESTABLISHED
            wait = max(_STARVED, self.probation.generation_time) if is_established else math.inf
            self._starved_at = now + wait
        old.drop_runs()
        membership.begin_generation()
        self.labels.begin_generation()
        self.name, self.reason, self.blocked = name, reason, membership.is_waiting
        partial = bool(membership.began_as(ABSENT))
        self.current = replace(
            old,
            config=self.config,
            era=(self._boot, *name),
            costs={neighbour: link.cost for neighbour, link in sorted(self.members.items())},
            features={neighbour: link.features for neighbour, link in self.members.items()},
            held=self._numbering.held,
            partial=partial,
            is_border=partial or membership.some_may_return,
            stranded=stranded,
        )
        self.begin_at = self._purge_at = self._renumber_at = math.inf
        self.is_tidy, self._runs_heard, self.heard_at = False, 0, now
        self._began_at = now
        starts = self.config.is_destination and self._fib.number and not self.blocked
        is_first_news = now < self._starved_at < math.inf
        settle = _SETTLE_IF_LARGE if self.config.in_large_domain and not is_first_news else _SETTLE
        self._start_at = now + settle if starts else math.inf

    def advance(self, now: float) -> bool:
        """Returns True at the moment when all the older generations' rules are removed."""
        gen = self.current
        if now >= self._start_at:
            self._start_at = math.inf
            dispatch.start_own_run(gen)
        dispatch.flush(gen, now)
        if self.labels.may_try_again(now):
            self.recompute(Reason(Cause.ROOM_FREED), now)
        if gen.must_renumber:
            self._await_numbers(now)
        if not self.is_tidy and self._purge_at == math.inf and self.converged:
            self._numbering.lost.clear()
            self._patience.reset()
            self.probation.generation_time = now - self._began_at
            if self.probation.waits:
                self.probation.end_waits(self._lost_ways_round())
            self._purge_at, self._was_partial = now + _LINGER, self.partial
        if now < self._purge_at:
            return False
        if not self.partial and self.membership.has_newly_absent:
            self._purge_at = now + _LINGER  # it needs the old rules, and a partial run is to come
            return False
        self._purge_at, self.is_tidy = math.inf, True
        if self.partial:
            gen[KeptRules].remove_unused()
        else:
            self._purge(now)
        return not self.partial

    def _purge(self, now: float) -> None:
        gen = self.current
        self.membership.lost_controller &= self.members.keys()
        self._fib.keep_only({run.number for run in gen.runs.values()}, self.labels.used)
        gen.must_renumber = not self._fib.number and len(gen.runs) < self.config.max_number
        if self.labels.after_purge(now):
            self.recompute(Reason(Cause.ROOM_FREED), now)
        if gen.must_renumber:
            self.recompute(Reason(Cause.RENUMBERED), now)

    def _await_numbers(self, now: float) -> None:
        """A second choice of number waits until offers have stopped showing which are taken."""
        if len(self.current.runs) != self._runs_heard:
            self._runs_heard, self._renumber_at = len(self.current.runs), now + _SETTLE
        if now >= self._renumber_at or not self._numbering.lost or not self._runs_heard:
            self._renumber_at = math.inf
            self.recompute(Reason(Cause.RENUMBERED), now)
