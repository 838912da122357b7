"""From ports to neighbours: parallel links taken together, and the return of a whole switch."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass

from snfr_ryu.protocol.avoidance import surcharged
from snfr_ryu.protocol.config import Config
from snfr_ryu.protocol.fib import Fib
from snfr_ryu.protocol.ports.hellos import Peers
from snfr_ryu.protocol.ports.link import Link
from snfr_ryu.protocol.ports.states import TRUSTED_STATES, State

_REJOIN_WAIT = 5.0
"""Seconds that a returning switch waits for its links. BFD is slow to come up."""
_BEST_FIRST = (State.UP, State.SILENT, State.DAMPED, State.DOWN)


@dataclass(frozen=True)
class Adjacency:
    """All the links to one neighbour, taken together."""

    state: State
    """Up, silent or down."""
    since: float
    port: int
    boot: int
    cost: int
    features: int = 0
    excluding: bool = False
    """It leaves us out of its runs."""
    carrier: bool = False
    """Some port to it is live."""
    answers: bool = False
    """Its switch sends our probes back."""
    probation: bool = False
    """It has us on probation."""


def offered_cost(link: Link, config: Config) -> int:
    return surcharged(config.cost(link.port), link.avoided)


def cost_of(link: Link, config: Config) -> int:
    """Both ends take the higher of their two costs, so that they agree."""
    return max(offered_cost(link, config), link.hello.last.cost if link.hello.last else 0)


def summarise(
    links: Iterable[Link],
    served: Iterable[int],
    previous: Mapping[int, Adjacency],
    peers: Peers,
    config: Config,
    now: float,
) -> dict[int, Adjacency]:
    groups: dict[int, list[Link]] = {neighbour: [] for neighbour in served}
    for link in links:
        if link.neighbour:
            groups.setdefault(link.neighbour, []).append(link)
    adjacent = {}
    for neighbour, group in groups.items():
        best = min(group, key=_preference, default=None)
        state = best.service if best and best.service is not State.DAMPED else State.DOWN
        old, hello = previous.get(neighbour), best.hello.last if best else None
        # The failure of the cheaper of two parallel links is held down like any other, unless
        # that would leave its traffic on one that is avoided.
        is_held = not (best and best.service is State.UP and best.is_avoided)
        costs = [
            cost_of(link, config)
            for link in group
            if link.service is State.UP
            or (is_held and link.was_up and now < link.changed_at + config.hold_down)
        ]
        adjacent[neighbour] = Adjacency(
            state,
            old.since if old and old.state is state else now,
            best.port if best else 0,
            peers.boot(neighbour),
            min(costs, default=0),
            hello.features if hello else 0,
            bool(hello and hello.excluding),
            any(link.signal.live for link in group),
            any(link.probing.reflecting for link in group),
            bool(hello and hello.probation),
        )
    return adjacent


def _preference(link: Link) -> tuple[int, bool, bool, int]:
    return _BEST_FIRST.index(link.service), link.state is State.SUSPECT, link.is_avoided, link.port


class Rejoin:
    """A switch that lost all its links takes no transit traffic until it has them back.

    It need not wait for the last, whose absence is a single failure like any other. Nor does it
    wait for a neighbour that answers but is rejoining too, and may be waiting for it. The wait
    is at most half the hold-down, at whose end it would give up the links that do work.
    """

    def __init__(self, fib: Fib) -> None:
        self._fib = fib
        self._until: float | None = None

    def waiting(
        self, links: Collection[Link], served: set[int], hold_down: float, now: float
    ) -> bool:
        reached = {link.neighbour for link in links if _is_reached(link, self._fib, now)}
        if len(served - reached) <= 1:
            self._until = None
        elif not any(link.probing.reflecting and link.neighbour for link in links):
            self._until = math.inf
        elif self._until == math.inf:
            self._until = now + min(_REJOIN_WAIT, hold_down / 2)
        return self._until is not None and now < self._until


def _is_reached(link: Link, fib: Fib, now: float) -> bool:
    if not link.probing.reflecting:
        return False
    if link.state in TRUSTED_STATES:
        return fib.confirmed >= link.gate.version
    hello = link.hello.current(now)
    return bool(link.signal.live and hello and not hello.listening)
