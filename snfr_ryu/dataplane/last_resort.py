"""The last resort, for links with BFD: a group's own choices again, whatever BFD says.

When a machine pauses, BFD ends its sessions although nothing has failed, and brings them back one
by one. To the rules that looks like many failures at once, perhaps beside a real one. These
additions deliver every packet meanwhile, with no controller:

- A group whose buckets are all dead tries each of them again, through a second gate that ignores
  BFD. A detour's group then ends in the switch's ordinary route, which counts as a repair.
- A route may send a packet back where it came from, which OpenFlow would otherwise drop. Its first
  choice may too: while routes change, a neighbour's old second repair can lead to its new child.
- A packet that has had all its repairs makes no more on BFD's word. It gets one *final* repair
  where the second gate is closed too.

The agent closes the second gate once the carrier or the probes have gone, so a tagged packet never
follows it to whatever is plugged in next. First choices form no cycle and repairs are counted, so
nothing can loop.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping

from snfr_ryu.dataplane import pipeline as p
from snfr_ryu.dataplane.rules import ALL, IN_PORT, Action, Bucket, Flow, Group, Rule, shared
from snfr_ryu.protocol.fib import REPAIR_LIMIT, Fib

Gates = Mapping[int | None, int]
"""From the gate of each port with BFD to the port's number."""

_AFTER_FINAL_REPAIR = REPAIR_LIMIT + 1
_StandIns = dict[int, tuple[Action, ...]]
"""What a flow does in place of its group, by the packet's count of repairs."""


def last_resort_gate(port: int, is_open: bool) -> Group:
    """A bucket that watches nothing is always live."""
    buckets = (Bucket((Action("output", port),)),) if is_open else ()
    return Group(p.last_resort_id(port), buckets, ALL)


def gates_with_bfd(fib: Fib) -> Gates:
    return {p.gate_id(n): n for n, port in fib.ports.items() if port.last_resort is not None}


def with_last_resort(
    rules: Iterable[Rule], gates: Gates, can_relay: bool, route_is_denied: bool
) -> Iterator[Rule]:
    """Adds to one destination's rules. The route must come first, and each flow after its group."""
    route: tuple[Bucket, ...] = ()
    stand_ins: dict[Action, _StandIns] = {}
    watched = tuple(gates.items())
    for rule in rules:
        if isinstance(rule, Group):
            if not p.port_of(rule.id) and not route_is_denied:
                route = tuple(bucket for bucket in rule.buckets if not _repairs(bucket))
            groups, stand_ins[Action("group", rule.id)] = _groups(rule, route, watched, can_relay)
            yield from groups
            continue
        yield rule
        if isinstance(rule, Flow):
            for count, actions in stand_ins.get(rule.actions[-1], {}).items():
                yield _at_count(rule, count, actions)


@shared  # a destination is compiled anew for each detour, and most of its groups stay the same
def _groups(
    group: Group,
    route: tuple[Bucket, ...],
    watched: tuple[tuple[int | None, int], ...],
    can_relay: bool,
) -> tuple[list[Group], _StandIns]:
    """Returns a group with its last resort, and then those that stand in for it."""
    in_port, buckets, gates = p.port_of(group.id), group.buckets, dict(watched)
    tried = {bucket.watch_group for bucket in buckets}
    if tried.isdisjoint(gates):
        return [group], {}
    if can_relay and not in_port:
        buckets = tuple(map(_may_turn_back, buckets))
    way_back = [_as_repair(each, in_port) for each in route if each.watch_group not in tried]
    last = [*_past_bfd(buckets, gates), *(_whatever_bfd_says(b, gates) for b in way_back)]
    whole = Group(group.id, (*buckets, *last), group.kind)
    if repairs := [*filter(_repairs, buckets), *way_back]:
        free = [bucket for bucket in buckets if not _repairs(bucket)]
        others, actions = _stand_ins(group.id, free, repairs, gates)
        return [whole, *others], actions
    return [whole], {}


@shared
def _at_count(flow: Flow, count: int, actions: tuple[Action, ...]) -> Flow:
    fields = tuple(sorted((*flow.match, ("vlan_pcp", count, None))))
    return Flow(flow.table, flow.priority + 1, fields, actions)


def _stand_ins(
    group: int, free: list[Bucket], repairs: list[Bucket], gates: Gates
) -> tuple[list[Group], _StandIns]:
    """Returns the groups for packets that have had all their repairs, and each count's actions."""
    onward = (*free, *_past_bfd(free, gates))
    final = (_whatever_bfd_says(_as_final(bucket), gates) for bucket in repairs)
    groups = [Group(p.exhausted_id(group), (*onward, *final))]
    actions: _StandIns = {REPAIR_LIMIT: (Action("group", groups[0].id),)}
    port = gates.get(free[0].watch_group) if len(free) == 1 else None
    if port and free[0].actions[-1] == Action("output", port):  # the second gate can send it
        retag = free[0].actions[:-1]
        actions[_AFTER_FINAL_REPAIR] = (*retag, Action("group", p.last_resort_id(port)))
    elif free:
        groups.append(Group(p.final_id(group), onward))
        actions[_AFTER_FINAL_REPAIR] = (Action("group", groups[1].id),)
    return groups, actions


def kept_gates(fib: Fib) -> dict[int, Gates]:
    """For each destination, the closed gates that it passes by."""
    kept: dict[int, dict[int | None, int]] = {}
    for n, port in fib.ports.items():
        for number in port.kept_for:
            kept.setdefault(number, {})[p.gate_id(n)] = n
    return dict(kept)


def past_gates(rule: Rule, gates: Gates) -> Rule:
    """Without BFD there is no standing last resort. While such a link is suspect, the traffic that
    cannot avoid the neighbour watches the port itself, so that a false alarm loses none of it."""
    if not isinstance(rule, Group):
        return rule
    buckets = (
        Bucket(b.actions, watch_port=gates[b.watch_group]) if b.watch_group in gates else b
        for b in rule.buckets
    )
    return rule._replace(buckets=tuple(buckets))


def _past_bfd(buckets: Iterable[Bucket], gates: Gates) -> list[Bucket]:
    return [_whatever_bfd_says(bucket, gates) for bucket in buckets if bucket.watch_group in gates]


def _whatever_bfd_says(bucket: Bucket, gates: Gates) -> Bucket:
    port = gates.get(bucket.watch_group)
    return Bucket(bucket.actions, p.last_resort_id(port)) if port else bucket


@shared
def _may_turn_back(bucket: Bucket) -> Bucket:
    """Open vSwitch lets a bucket clear the ingress port, which saves a group for each port."""
    return bucket._replace(actions=(Action("in_port", 0), *bucket.actions))


def _repairs(bucket: Bucket) -> bool:
    for kind, value in bucket.actions:
        if kind == "vlan_vid":
            return bool(value & p.TAG_REPAIRED)
    return False


@shared
def _as_repair(bucket: Bucket, in_port: int) -> Bucket:
    (_, vid), (_, port) = bucket.actions
    output = Action("output", IN_PORT if port == in_port else port)
    return bucket._replace(actions=(Action("vlan_vid", vid | p.TAG_REPAIRED), output))


@shared
def _as_final(bucket: Bucket) -> Bucket:
    """Sets the count itself, since the next switch would drop a packet rather than count on."""
    *turn, (_, vid), output = bucket.actions
    retag = Action("vlan_vid", vid & ~p.TAG_REPAIRED), Action("vlan_pcp", _AFTER_FINAL_REPAIR)
    return bucket._replace(actions=(*turn, *retag, output))
