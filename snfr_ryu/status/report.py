"""A domain's state, put into the shape that viewers read."""

from __future__ import annotations

import math
import os
from collections import Counter
from collections.abc import Iterable

from snfr_ryu.dataplane.flood_rules import largest_burst
from snfr_ryu.dataplane.rules import Flow, Group, mac_text
from snfr_ryu.domain.commands import Snapshot
from snfr_ryu.domain.domain import Domain
from snfr_ryu.domain.history import Entry, KnownLink
from snfr_ryu.domain.switch import Switch
from snfr_ryu.protocol.agent import Agent
from snfr_ryu.protocol.avoidance import Avoid, own_cost, reason_of
from snfr_ryu.protocol.config import FINE_SCALE, SCALE
from snfr_ryu.protocol.fib import LOCAL_PORT, Fib, Port, Role, Route
from snfr_ryu.protocol.ports.link import State
from snfr_ryu.protocol.result import PortView, SecondResult
from snfr_ryu.status.schema import (
    DomainStatus,
    Event,
    HostStatus,
    PortStatus,
    ProblemStatus,
    RouteStatus,
    SwitchStatus,
    Tables,
)
from snfr_ryu.status.tree import Place, place_of
from snfr_ryu.status.unknown_names import unknown_names
from snfr_ryu.status.wording import iso_time


def domain_status(
    domain: Domain, framework: str, listen: str, errors: list[str], now: float
) -> DomainStatus:
    return DomainStatus(
        pid=os.getpid(),
        framework=framework,
        listen=listen,
        mode=domain.settings.mode,
        hold_down=domain.settings.hold_down,
        protect=domain.settings.protect,
        protected=domain.protected,
        switches=[_switch(domain, switch, now) for _, switch in sorted(domain.switches.items())],
        standby=sorted(domain.standby),
        errors=errors,
        metric=domain.settings.metric,
        detection_time=domain.detection_time,
        unknown_names=unknown_names(domain),
        events=domain.history.total,
        recomputations=domain.history.recomputations,
    )


def events(entries: Iterable[Entry]) -> list[Event]:
    return [
        Event(
            time=iso_time(at),
            kind=kind,
            text=text,
            switch=switch,
            port=port,
            link=link,
            seconds=seconds,
        )
        for at, kind, text, switch, port, link, seconds in entries
    ]


def repairing(fib: Fib) -> set[int]:
    """Returns the destinations whose packets take a repair now."""
    return {route.root for route in _without_next_hop(fib) if len(route.hops) > 1}


def _without_next_hop(fib: Fib) -> list[Route]:
    passable, spreading = fib.passable(), _live_spreads(fib)
    return [
        route
        for route in fib.routes.values()
        if route.hops and route.hops[0].neighbour not in passable and route.spread not in spreading
    ]


def places(domain: Domain, dest: int) -> list[Place]:
    found = (place_of(switch.agent, dest) for switch in domain.switches.values())
    return [place for place in found if place]


def tables(snapshot: Snapshot) -> Tables:
    return Tables.of(snapshot.rules, (n for n, port in snapshot.ports.items() if port.live))


def _switch(domain: Domain, switch: Switch, now: float) -> SwitchStatus:
    agent, rules = switch.agent, switch.sync.installer.installed.values()
    ports = (switch.ports.keys() - {LOCAL_PORT}) | agent.fib.ports.keys()
    wanted, views = agent.config.multipath, agent.port_views()
    known, down_at = (
        domain.history.links.get(agent.dpid, {}),
        domain.history.down_at.get(agent.dpid),
    )
    statuses = {number: _port(switch, number, views.get(number), now) for number in sorted(ports)}
    for number in statuses.keys() & known.keys():
        _add_memory(statuses[number], known[number], agent.config.metric)
    return SwitchStatus(
        dpid=agent.dpid,
        name=switch.name,
        label=domain.settings.names.get(agent.dpid),
        connected=switch.connected,
        protected=switch.protected,
        generation=agent.generation[0],
        number=agent.fib.number,
        flows=sum(type(rule) is Flow for rule in rules),
        groups=sum(type(rule) is Group for rule in rules),
        ports=list(statuses.values()),
        routes=_routes(agent),
        hosts=[
            HostStatus(
                mac=mac_text(mac), port=port, addresses=[*switch.hosts.addresses.get(mac, ())]
            )
            for mac, port in sorted(agent.local_hosts.items())
        ],
        counters=dict(agent.counters),
        errors=list(switch.sync.errors.values()),
        problems=[ProblemStatus(**problem._asdict()) for problem in switch.problems()],
        multipath=("on" if agent.fib.can_select else "unsupported") if wanted else "off",
        equal_paths=_has_equal_paths(agent),
        broadcast_burst=largest_burst(agent.fib),
        waits_for=switch.waits_for() if switch.connected else None,
        unanswered=switch.sync.unanswered(now),
        drained=agent.drain.whole,
        drained_links=sorted(agent.drain.neighbours),
        down_since=None if down_at is None else iso_time(down_at),
    )


def _has_equal_paths(agent: Agent) -> bool:
    fib = agent.fib
    cheapest = Counter(
        port.neighbour
        for port in fib.ports.values()
        if port.open and port.rank == agent.members.get(port.neighbour)
    )
    next_hops = (route.hops[0].neighbour for route in fib.routes.values() if route.hops)
    return agent.has_equal_paths or any(cheapest[hop] > 1 for hop in next_hops)


def _port(switch: Switch, number: int, link: PortView | None, now: float) -> PortStatus:
    agent = switch.agent
    name, live, *_ = switch.ports.get(number, ("", False))
    entry = agent.fib.ports.get(number, Port(Role.UNKNOWN))
    status = PortStatus(
        number=number,
        name=name,
        role=entry.role.value,
        live=live,
        deleted=number not in switch.ports,
        usable=switch.connected and live and entry.role is Role.HOST,
        neighbour=entry.neighbour or None,
        drained=reason_of(entry.rank) is Avoid.DRAINED,
        phase=link.state.value if link else None,
        fault=link.fault if link else None,
    )
    if link and link.neighbour:
        suspect = link.state is State.SUSPECT
        status.usable = switch.connected and link.state in (State.UP, State.SILENT)
        status.neighbour_port = link.neighbour_port
        status.state, status.bfd = "down" if suspect else link.service.value, link.bfd
        if link.hold_down_ends is not None:
            status.hold_down_left = max(0.0, link.hold_down_ends - now)
    return status


def _add_memory(port: PortStatus, link: KnownLink, metric: str) -> None:
    port.failures = link.failures
    port.drained |= link.down_at is not None and reason_of(link.cost or 0) is Avoid.DRAINED
    port.cost = None if link.cost is None else _value_of(own_cost(link.cost), metric)
    if link.down_at is not None and not (port.neighbour and port.usable):
        port.neighbour, port.state = link.neighbour, port.state or "down"
        port.neighbour_port = port.neighbour_port or link.neighbour_port
        port.usable, port.down_since = False, iso_time(link.down_at)


def _value_of(cost: int, metric: str) -> float:
    """Undoes `link_cost`, but for its rounding."""
    if metric == "reliability":
        value = math.exp(-cost / FINE_SCALE)
    else:
        value = FINE_SCALE / (cost or 1) if metric == "bandwidth" else cost / SCALE
    return float(f"{value:.9g}")


def _routes(agent: Agent) -> list[RouteStatus]:
    routes, cut_off = [], {route.root for route in _without_next_hop(agent.fib)}
    runs = agent.protection()
    for route in sorted(agent.fib.routes.values()):
        root, hops, run = route.root, route.hops, runs.get(route.root)
        routes.append(
            RouteStatus(
                dest=root,
                next_hop=hops[0].neighbour if hops else None,
                protects=run.protects if run else None,
                repairing=root in cut_off and len(hops) > 1,
                unrepaired=root in cut_off and len(hops) == 1,
                second_repairs=_second_repairs(run.second) if run else None,
            )
        )
    return routes


def _live_spreads(fib: Fib) -> set[int]:
    """The slots of the select groups that still have a link to send flows over."""
    if not fib.can_select:
        return set()
    alive = {(port.neighbour, port.rank) for port in fib.ports.values() if port.open}
    spreads = fib.spreads.values.items()
    return {slot for slot, spread in spreads if not alive.isdisjoint(spread.next_hops)}


def _second_repairs(second: SecondResult | None) -> str | None:
    if second is None or not second.is_done:
        return None
    return "given up" if second.shortage else "installed"
