"""The rules that depend only on a switch's number and on what its ports lead to.

A rule of each table and of each port reports its removal, so that we hear if somebody clears them.
"""

from __future__ import annotations

from collections.abc import Iterator

from snfr_ryu.dataplane import pipeline as p
from snfr_ryu.dataplane.last_resort import last_resort_gate
from snfr_ryu.dataplane.meters import SHARED_METER, PortMeters, assign_meters
from snfr_ryu.dataplane.rules import (
    CONTROLLER,
    IN_PORT,
    VLAN_PRESENT,
    Action,
    Bucket,
    Flow,
    Group,
    Meter,
    Rule,
    match,
    shared_rules,
)
from snfr_ryu.dataplane.source_rules import HOLD, checks_sources
from snfr_ryu.protocol.fib import REPAIR_LIMIT, Fib, Port, Role
from snfr_ryu.protocol.transport.wire import AGENT_MAC, ETHERTYPE, FABRIC_MAC, PROBE_MAC

_PUNT = (Action("output", CONTROLLER),)
_TAGGED = (VLAN_PRESENT, VLAN_PRESENT)
_LINK_LOCAL = (p.BPDU_MAC, 0xFFFFFFFFFFF0)
_BPDU_OR_LACP = (p.BPDU_MAC, 0xFFFFFFFFFFFD)
_ADDRESS_BEARING = (match(eth_type=0x0806), match(eth_type=0x86DD, ip_proto=58, icmpv6_type=135))

REFLECTOR = Flow(
    p.PORTS,
    p.PRIORITY_PROBE,
    match(eth_dst=PROBE_MAC, eth_type=ETHERTYPE, vlan_vid=0),
    (Action("eth_dst", AGENT_MAC), Action("output", IN_PORT)),
    notify=True,  # if it goes, somebody has cleared the tables
)


def switch_rules(fib: Fib, *, meters: bool, planned: bool) -> Iterator[Rule]:
    shared_meter = SHARED_METER if meters else None
    yield from _table_rules(fib.number, shared_meter, checks_sources(fib))
    not_links = [number for number, port in fib.ports.items() if port.role is not Role.FABRIC]
    port_meters = assign_meters(not_links) if meters else dict.fromkeys(not_links, PortMeters())
    for number, port in fib.ports.items():
        yield from _port_rules(number, port, port_meters.get(number, PortMeters()))
    if not planned:
        yield from _listening_rules(shared_meter, tuple(port_meters.items()))


@shared_rules
def _table_rules(number: int, shared_meter: int | None, has_source_check: bool) -> Iterator[Rule]:
    yield REFLECTOR
    repaired = (VLAN_PRESENT | p.TAG_REPAIRED,) * 2
    for count in range(REPAIR_LIMIT):
        fields, add_one = match(vlan_vid=repaired, vlan_pcp=count), Action("vlan_pcp", count + 1)
        yield Flow(p.COUNT, p.PRIORITY_SPECIAL, fields, (add_one,), p.FORWARD)
    yield Flow(p.COUNT, p.PRIORITY_NORMAL, match(vlan_vid=repaired))
    yield Flow(p.COUNT, p.PRIORITY_MISS, (), goto=p.FORWARD, notify=True)
    own = p.tagged(number)
    yield Flow(p.FORWARD, p.PRIORITY_NORMAL, own, (Action("pop_vlan"),), p.DELIVER, notify=True)
    yield Flow(p.INGRESS, p.PRIORITY_SPECIAL, match(eth_dst=_LINK_LOCAL), goto=p.LEARN)
    for fields in _ADDRESS_BEARING:
        yield Flow(p.LEARN, p.PRIORITY_SPECIAL, fields, _PUNT, meter=shared_meter, notify=True)
    if shared_meter:
        yield Meter(shared_meter, p.PACKET_IN_RATE)
    yield Flow(p.PORTS, p.PRIORITY_MISS, (), HOLD, p.LEARN)
    if has_source_check:
        sweep = match(in_port=CONTROLLER, eth_dst=AGENT_MAC, eth_type=ETHERTYPE)
        yield Flow(p.PORTS, p.PRIORITY_NORMAL, sweep, goto=p.INGRESS)


@shared_rules
def _listening_rules(
    shared: int | None, ports: tuple[tuple[int, PortMeters], ...]
) -> Iterator[Rule]:
    """They send the controller each frame that is held back, and what bridges and bonds say."""
    yield Flow(p.LEARN, p.PRIORITY_SPECIAL, match(eth_dst=_BPDU_OR_LACP), _PUNT, meter=shared)
    for number, meters in ports:
        held = match(in_port=number, metadata=p.HELD)
        yield Flow(p.LEARN, p.PRIORITY_HELD, held, _PUNT, meter=meters.hosts)
    # A host may speak before its port, which had no carrier, has any rule.
    yield Flow(p.LEARN, p.PRIORITY_MISS, match(metadata=p.HELD), _PUNT, meter=shared)


@shared_rules
def _port_rules(number: int, port: Port, meters: PortMeters) -> Iterator[Rule]:
    meter = meters.protocol
    yield from (Meter(each, p.PACKET_IN_RATE) for each in meters if each)
    ours = match(in_port=number, eth_type=ETHERTYPE, vlan_vid=0)
    yield Flow(p.PORTS, p.PRIORITY_SPECIAL, ours, _PUNT, cookie=port.rank, meter=meter, notify=True)
    probe = match(in_port=number, eth_dst=PROBE_MAC, eth_type=ETHERTYPE, vlan_vid=0)
    if port.role is Role.FABRIC:
        mark = Action("eth_src", FABRIC_MAC)
        yield Flow(p.PORTS, p.PRIORITY_FABRIC_PROBE, probe, (mark, *REFLECTOR.actions))
        tagged = match(in_port=number, vlan_vid=_TAGGED)
        yield Flow(p.PORTS, p.PRIORITY_NORMAL, tagged, goto=p.COUNT, cookie=port.neighbour)
        yield Group(p.gate_id(number), (Bucket(watch_port=number),) if port.open else ())
        if port.last_resort is not None:
            yield last_resort_gate(number, port.last_resort)
    elif not port.pinned:  # the agent gets a copy: a port that hears probes is not a host's
        copy = (*_PUNT, *REFLECTOR.actions)
        yield Flow(p.PORTS, p.PRIORITY_FABRIC_PROBE, probe, copy, meter=meter)
    if port.role is Role.HOST:
        yield from _host_port_rules(number, port, meters.hosts)


def _host_port_rules(number: int, port: Port, meter: int | None) -> Iterator[Rule]:
    priority = p.PRIORITY_NORMAL if port.pinned else p.PRIORITY_HOST_PORT
    yield Flow(p.PORTS, priority, match(in_port=number), goto=p.INGRESS)
    yield Flow(p.LEARN, p.PRIORITY_NORMAL, match(in_port=number), _PUNT, meter=meter)
