"""From an agent's FIB to rules, in parts, so that a change costs only the parts that it touches."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from functools import partial

from snfr_ryu.dataplane import flood_rules, spread_rules
from snfr_ryu.dataplane import pipeline as p
from snfr_ryu.dataplane.last_resort import (
    Gates,
    gates_with_bfd,
    kept_gates,
    past_gates,
    with_last_resort,
)
from snfr_ryu.dataplane.port_rules import switch_rules
from snfr_ryu.dataplane.route_rules import destination_rules
from snfr_ryu.dataplane.rules import Action, Flow, Rule, match, shared
from snfr_ryu.dataplane.source_rules import checks_sources, source_rules
from snfr_ryu.protocol.fib import Fib, Part, Role

_SWITCH, _FLOOD = ("switch", 0), ("flood", 0)
_PUSH = (Action("push_vlan"), Action("vlan_pcp", 0))


def compile_fib(fib: Fib, *, meters: bool = False, planned: bool = False) -> list[Rule]:
    """All of a switch's rules. A `planned` one has plain hosts, which neither move nor bridge."""
    parts = Compiler(fib, meters=meters, planned=planned).changes(everything=True)
    return [rule for rules in parts.values() for rule in rules]


def _numbers_in(parts: set[Part]) -> list[int]:
    return [number for kind, number in parts if kind == "dest"]


@shared
def _to_far_host(mac: int, root: int, entrance: int) -> Flow:
    send = (*_PUSH, Action("group", entrance))
    return Flow(p.INGRESS, p.PRIORITY_NORMAL, match(eth_dst=mac), send, p.LEARN, root)


class Compiler:
    def __init__(self, fib: Fib, *, meters: bool, planned: bool = False) -> None:
        self._fib = fib
        self._meters, self._planned = meters, planned
        self._links: dict[int, list[int]] = {}
        self._host_ports: list[int] = []
        self._bfd_gates: Gates = {}
        self._kept: dict[int, Gates] = {}
        self._checks_sources = False
        self._numbers: dict[int, int] = {}
        self._entrances: dict[int, int] = {}
        """The group that a host's packets enter by, for each switch."""
        self._entered: dict[int, tuple[int, int]] = {}
        """The same with each switch, by its number."""
        self._selects: set[int] = set()
        """The slots of the spreads that have a choice of ports."""

    def changes(self, *, everything: bool = False) -> dict[Part, list[Rule]]:
        """The rules of each part that may have changed since the last call."""
        fib = self._fib
        parts, fib.changed = fib.changed, set()
        before = self._links, self._host_ports, self._entrances
        bfd_gates, kept, checked = self._bfd_gates, self._kept, self._checks_sources
        if everything or _SWITCH in parts:
            parts.add(_SWITCH)
            self._read_ports()
        if self._kept != kept:
            parts.update(("dest", number) for number in (*kept, *self._kept))
        if self._checks_sources != checked:
            parts.update(("host", mac) for mac in fib.hosts)
        if everything or (self._links, self._bfd_gates) != (before[0], bfd_gates):
            numbers = {*fib.routes, *(detour.number for detour in fib.detours.values())}
            parts.update(("dest", number) for number in numbers)
            parts.update(("relay", sender) for sender, _ in fib.relays)
        self._read_spreads(parts)
        self._read_routes(self._fib.routes if everything else _numbers_in(parts))
        if everything or (self._links, self._entrances) != (before[0], before[2]):
            parts.update(("branch", slot) for slot in fib.branches.values)
        if everything or (self._host_ports, self._entrances) != before[1:]:
            parts.add(_FLOOD)
            moved = {root for root, _ in self._entrances.items() ^ before[2].items()}
            replugged = self._host_ports != before[1]
            parts.update(
                ("host", mac)
                for mac, at in fib.hosts.items()
                if everything or (replugged if at.port else at.root in moved)
            )
        compilers: dict[str, Callable[[int], Iterator[Rule]]] = {
            "switch": self._switch,
            "flood": self._flood,
            "dest": self._destination,
            "host": self._host,
            "spread": partial(spread_rules.select_rules, fib, self._links),
            "branch": partial(flood_rules.branch_rules, fib, self._links, self._numbers),
            "relay": partial(flood_rules.relay_rules, fib, self._links),
        }
        return {part: list(compilers[part[0]](part[1])) for part in sorted(parts)}

    def _read_ports(self) -> None:
        ports, self._kept = self._fib.ports, kept_gates(self._fib)
        self._bfd_gates, self._checks_sources = gates_with_bfd(self._fib), checks_sources(self._fib)
        self._host_ports = sorted(n for n, port in ports.items() if port.role is Role.HOST)
        self._links = {}
        for number in sorted(ports, key=lambda number: (ports[number].rank, number)):
            if ports[number].role is Role.FABRIC:
                self._links.setdefault(ports[number].neighbour, []).append(number)

    def _read_spreads(self, parts: set[Part]) -> None:
        """Adds the parts that change with the select groups."""
        fib, before = self._fib, self._selects
        slots = fib.spreads.values
        if _SWITCH in parts:  # a link's cost may have changed
            parts.update(("spread", slot) for slot in slots)
        self._selects = {
            slot
            for slot in slots
            if (
                spread_rules.spread_ports(fib, self._links, slot)
                if ("spread", slot) in parts
                else slot in before
            )
        }
        if changed := before ^ self._selects:
            parts.update(("dest", n) for n, route in fib.routes.items() if route.spread in changed)

    def _read_routes(self, numbers: Iterable[int]) -> None:
        """Makes new tables if a route with one of these numbers has come, gone or been spread."""
        routes, has_changed = self._fib.routes, False
        for number in numbers:
            before = self._entered.get(number)
            if route := routes.get(number):
                group_id = p.entrance_id if route.spread in self._selects else p.group_id
                self._entered[number] = (route.root, group_id(0, number))
            else:
                self._entered.pop(number, None)
            has_changed |= self._entered.get(number) != before
        if has_changed:
            self._numbers = {route.root: number for number, route in routes.items()}
            self._entrances = dict(map(self._entered.__getitem__, routes))

    def _switch(self, _: int) -> Iterator[Rule]:
        yield from switch_rules(self._fib, meters=self._meters, planned=self._planned)
        # A host that runs Open vSwitch sends there too, and would end the links' BFD sessions.
        yield Flow(p.INGRESS, p.PRIORITY_SPECIAL, match(eth_dst=p.BFD_MAC))

    def _flood(self, _: int) -> Iterator[Rule]:
        local = tuple(Action("output", port) for port in self._host_ports)
        remote = flood_rules.ingress_copies(self._fib, self._numbers)
        copies = local + (remote and _PUSH + remote)
        # It goes with any group that it names, which tells us that somebody has deleted groups.
        yield Flow(p.INGRESS, p.PRIORITY_MISS, (), copies, p.LEARN, notify=True)
        if not self._planned:  # a host's bridge must hear itself, to block one of two uplinks
            yield Flow(p.INGRESS, p.PRIORITY_BPDU, match(eth_dst=p.BPDU_MAC), copies, p.LEARN)
        yield Flow(p.DELIVER, p.PRIORITY_MISS, (), local, notify=True)

    def _destination(self, number: int) -> Iterator[Rule]:
        rules = list(destination_rules(self._fib, self._links, number))
        if number in self._kept:
            rules = [past_gates(rule, self._kept[number]) for rule in rules]
        gates, route = self._bfd_gates, self._fib.routes.get(number)
        denied = route is not None and route.denied
        yield from with_last_resort(rules, gates, self._fib.can_relay, denied) if gates else rules
        if route and route.spread in self._selects:
            yield from spread_rules.entrance_rules(rules, number, route.spread)

    def _host(self, mac: int) -> Iterator[Rule]:
        if mac not in self._fib.hosts:
            return
        root, port = self._fib.hosts[mac]
        if self._checks_sources and (port in self._host_ports if port else root in self._numbers):
            yield from source_rules(mac, port)
        if port in self._host_ports:
            to_host, output = match(eth_dst=mac), (Action("output", port),)
            yield Flow(p.INGRESS, p.PRIORITY_NORMAL, to_host, output, p.LEARN, root)
            yield Flow(p.DELIVER, p.PRIORITY_NORMAL, to_host, output)
            known = match(in_port=port, eth_src=mac)
            yield Flow(
                p.LEARN, p.PRIORITY_IN_PORT, known, idle_timeout=p.HOST_IDLE_TIMEOUT, notify=True
            )
        elif not port and root in self._numbers:
            yield _to_far_host(mac, root, self._entrances[root])
