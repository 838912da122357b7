"""A model of an OpenFlow 1.3 switch: where does this packet go, given these rules and live ports?

It honours priorities, `watch_port` and `watch_group`, and the rule that a packet leaves by its
ingress port only through `IN_PORT`. Meters never drop.
"""

from __future__ import annotations

from collections.abc import Container, Iterable
from typing import Any, NamedTuple

from snfr_ryu.dataplane.rules import (
    IN_PORT,
    VLAN_PRESENT,
    Action,
    Bucket,
    Change,
    Flow,
    Group,
    Key,
    Rule,
)

_Shape = tuple[int, tuple[tuple[str, Any], ...]]


class Packet(NamedTuple):
    eth_dst: int
    eth_src: int = 0
    eth_type: int = 0x0800
    tags: tuple[tuple[int, int], ...] = ()
    """Each VLAN tag's id and priority, outermost first."""


class Output(NamedTuple):
    port: int
    packet: Packet
    bucket: int = 0
    """Which bucket of a group sent it. Above 0, an earlier choice was dead."""


class Refused(Exception):
    """A change that a real switch would answer with an error."""


class ModelSwitch:
    def __init__(self, rules: Iterable[Rule] = ()) -> None:
        self.rules: dict[Key, Rule] = {}
        # Flows of one priority that match on the same fields and masks share a hash table.
        self._tables: dict[int, dict[_Shape, dict[tuple[Any, ...], Flow]]] = {}
        for rule in rules:
            self._store(rule)

    def apply(self, change: Change) -> None:
        op, rule = change
        if op == "delete":
            self._remove(rule)
            return
        if isinstance(rule, Flow):
            missing = [key for key in _references(rule) if key not in self.rules]
            if missing:
                raise Refused(f"unknown {missing[0][0]}")
        elif (rule.key in self.rules) != (op == "modify"):
            raise Refused("it exists" if op == "add" else "it does not exist")
        self._store(rule)

    def process(self, in_port: int, packet: Packet, live: Container[int]) -> list[Output]:
        """Every copy that the pipeline sends. One for a dead port is listed too, and is lost."""
        outputs: list[Output] = []
        table: int | None = 0
        while table is not None and (flow := self._lookup(table, in_port, packet)):
            packet = self._run(flow.actions, in_port, packet, live, outputs, 0)
            table = flow.goto
        return outputs

    def _store(self, rule: Rule) -> None:
        self.rules[rule.key] = rule
        if isinstance(rule, Flow):
            shape, values = _split(rule)
            shapes = self._tables.get(rule.table, {})
            if shape not in shapes:
                ordered = sorted([*shapes.items(), (shape, {})], key=lambda item: -item[0][0])
                shapes = self._tables[rule.table] = dict(ordered)
            shapes[shape][values] = rule

    def _remove(self, rule: Rule) -> None:
        if self.rules.pop(rule.key, None) is None:
            return
        if isinstance(rule, Flow):
            shape, values = _split(rule)
            del self._tables[rule.table][shape][values]
            return
        for flow in list(self.rules.values()):  # a switch removes the flows that used it
            if isinstance(flow, Flow) and rule.key in _references(flow):
                self._remove(flow)

    def _lookup(self, table: int, in_port: int, packet: Packet) -> Flow | None:
        eth_dst, eth_src, eth_type, tags = packet
        fields = {
            "in_port": in_port,
            "eth_dst": eth_dst,
            "eth_src": eth_src,
            "eth_type": eth_type,
            "vlan_vid": VLAN_PRESENT | tags[0][0] if tags else 0,
            "vlan_pcp": tags[0][1] if tags else 0,
        }
        for (_, masks), flows in self._tables.get(table, {}).items():
            values = tuple(
                [
                    fields.get(name) if mask is None or name not in fields else fields[name] & mask
                    for name, mask in masks
                ]
            )
            if values in flows:
                return flows[values]
        return None

    def _run(
        self,
        actions: Iterable[Action],
        in_port: int,
        packet: Packet,
        live: Container[int],
        outputs: list[Output],
        bucket: int,
    ) -> Packet:
        for kind, value in actions:
            if kind == "output":
                if value != in_port:
                    outputs.append(Output(in_port if value == IN_PORT else value, packet, bucket))
            elif kind == "group":
                if chosen := self._first_live(value, live):
                    self._run(chosen[1].actions, in_port, packet, live, outputs, chosen[0])
            elif kind == "eth_dst":
                packet = packet._replace(eth_dst=value)
            elif kind == "eth_src":
                packet = packet._replace(eth_src=value)
            else:
                packet = Packet(*packet[:3], _retag(packet.tags, kind, value))
        return packet

    def _first_live(self, group_id: int, live: Container[int]) -> tuple[int, Bucket] | None:
        group = self.rules.get(("group", group_id))
        for index, bucket in enumerate(group.buckets if isinstance(group, Group) else ()):
            if (bucket.watch_port is not None and bucket.watch_port in live) or (
                bucket.watch_group is not None and self._first_live(bucket.watch_group, live)
            ):
                return index, bucket
        return None


def _retag(tags: tuple[tuple[int, int], ...], kind: str, value: int) -> tuple[tuple[int, int], ...]:
    if kind == "push_vlan":
        return (tags[0] if tags else (0, 0), *tags)
    if kind == "pop_vlan":
        return tags[1:]
    if kind == "vlan_vid" and tags:
        return ((value & ~VLAN_PRESENT, tags[0][1]), *tags[1:])
    if kind == "vlan_pcp" and tags:
        return ((tags[0][0], value), *tags[1:])
    return tags


def _split(flow: Flow) -> tuple[_Shape, tuple[Any, ...]]:
    masks = tuple((name, mask) for name, _, mask in flow.match)
    return (flow.priority, masks), tuple(value for _, value, _ in flow.match)


def _references(flow: Flow) -> list[Key]:
    keys: list[Key] = [("group", value) for kind, value in flow.actions if kind == "group"]
    return keys if flow.meter is None else [*keys, ("meter", flow.meter)]
