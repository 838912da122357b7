"""Keeps a switch's rules equal to the compiled FIB, by sending only the difference.

Changes come in stages, with a barrier between them: whatever a rule refers to is made before it,
and broken only after it. A barrier orders changes, but does not stop at one that is refused. So
changes that are safe only if the others were accepted wait for the switch's answer, and follow up:
deletions, and the rules that invite traffic, which are open gates and the reflection of probes.

A switch that has lost rules, and refuses to take them back, is taken out of service. It reflects
no probes, so its neighbours treat it as failed and steer round it.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator

from snfr_ryu.dataplane import pipeline
from snfr_ryu.dataplane.compiler import Compiler
from snfr_ryu.dataplane.port_rules import REFLECTOR
from snfr_ryu.dataplane.rules import IN_PORT, Action, Change, Flow, Group, Key, Meter, Rule
from snfr_ryu.dataplane.source_rules import check_behind, holds_back
from snfr_ryu.protocol.fib import Fib, Part

Stages = list[list[Change]]
_FLOWS = 4
_TURN_BACK = Action("output", IN_PORT)


class Installer:
    def __init__(
        self, fib: Fib, found: Iterable[Rule], *, meters: bool, expected: Collection[Key] = ()
    ) -> None:
        """`found` is what the switch holds now, and `expected` what it was known to hold."""
        self.installed: dict[Key, Rule] = {r.key: r for r in found if pipeline.is_ours(r)}
        self.refused: dict[Key, Change] = {}
        """These are not sent again, unless the FIB changes them. A new installer tries anew."""
        self.lost = {key for key in expected if key not in self.installed}
        self._compiler = Compiler(fib, meters=meters)
        self._parts: dict[Part, list[Key]] | None = None
        self._wanted: dict[Key, Rule] = {}
        self._host_keys: set[Key] = set()
        self._unfinished = dict.fromkeys(self.installed)
        """The keys at which `installed` may differ from `_wanted`."""
        self._replaced: dict[Key, Rule | None] = {}
        """What each change that is on its way replaces."""

    @property
    def blocked(self) -> bool:
        """Whether a rule is refused that others may rely on. Without a host's, traffic floods."""
        return not self._host_keys.issuperset(self.refused)

    @property
    def in_service(self) -> bool:
        """Whether the switch still holds what its neighbours rely on."""
        missing = self.lost.intersection(self.refused) - self._host_keys
        return REFLECTOR.key in self.installed and not missing

    def expected(self) -> set[Key]:
        """The rules that the switch has accepted, and that it should hold if it is read now."""
        unanswered = {key for key, old in self._replaced.items() if old is None}
        return (self.installed.keys() - unanswered) | self.lost

    def stages(self) -> Stages:
        """What begins to bring the switch up to date, on the understanding that it is sent."""
        return self.first_stages() or self.follow_up()

    def first_stages(self) -> Stages:
        """The part of that which may go before the switch has answered for earlier changes."""
        self._compile()
        return self._send([change for change in self._differences() if not _must_follow(change)])

    def follow_up(self) -> Stages:
        """What comes next, once the switch has answered for all before. Empty at the end."""
        self._replaced = {}
        self.lost = {key for key in self.lost if key in self._wanted and key not in self.installed}
        changes = list(self._differences())
        if self.refused:
            changes = [*self._safe(changes), *self._withdrawals()]
        return self._send(changes)

    def refuse(self, change: Change) -> None:
        """The switch has answered this change with an error."""
        key = change.rule.key
        if key in self._replaced:
            self._note(key, self._replaced.pop(key))
            self.refused[key] = change
            self._unfinished[key] = None

    def _compile(self) -> None:
        first = self._parts is None
        self._parts = self._parts or {}
        parts = self._compiler.changes(everything=first)
        wanted, unfinished = self._wanted, self._unfinished
        before = {key: wanted.pop(key) for part in parts for key in self._parts.pop(part, ())}
        self._host_keys.difference_update(before)
        for part, rules in parts.items():
            if not rules:
                continue
            keys = self._parts[part] = [rule.key for rule in rules]
            for key, rule in zip(keys, rules, strict=True):
                wanted[key] = rule
                if before.pop(key, None) != rule or key not in self.installed:
                    unfinished[key] = None
            if part[0] == "host":
                self._host_keys.update(keys)
        unfinished.update(dict.fromkeys(before))
        for key in self.refused.keys() & self._unfinished.keys():
            op, rule = self.refused[key]
            if self._wanted.get(key) != (None if op == "delete" else rule):
                del self.refused[key]

    def _differences(self) -> Iterator[Change]:
        for key in list(self._unfinished):
            old, new = self.installed.get(key), self._wanted.get(key)
            if old == new:
                del self._unfinished[key]
            elif key in self.refused:
                continue
            elif new:
                yield Change("modify" if old else "add", new)
            elif old:
                yield Change("delete", old)

    def _safe(self, changes: list[Change]) -> Iterator[Change]:
        """The changes that do no harm although others were refused."""
        blocked = self.blocked
        in_use = {key for rule in self.installed.values() for key in _references(rule)}
        stale = [self.installed.get(key) for key in self.refused]
        misled = {b.watch_group for rule in stale if isinstance(rule, Group) for b in rule.buckets}
        for change in changes:
            op, rule = change
            if op == "delete":
                # A switch removes a flow with its group. A route that stays may still turn back.
                harmful = rule.key in in_use or (blocked and _is_u_turn(rule))
            elif holds_back(rule):
                harmful = True
            elif isinstance(rule, Group):
                harmful = rule.id in misled  # the port may lead to another switch by now
            else:
                harmful = blocked
            if not harmful:
                yield change

    def _withdrawals(self) -> Iterator[Change]:
        """Removes the rules that would mislead, now that others were refused."""
        keys = self._host_keys.intersection(self.refused)  # the host has moved
        keys.update(key for _, rule in self.refused.values() for key in check_behind(rule))
        if self.blocked and not self.in_service:
            keys.update(key for key, rule in self.installed.items() if _reflects(rule))
        for key in sorted(keys, key=repr):
            tried = key in self.refused and self.refused[key].op == "delete"
            if key in self.installed and not tried:
                self._unfinished[key] = None
                yield Change("delete", self.installed[key])

    def _send(self, changes: Collection[Change]) -> Stages:
        stages: dict[tuple[int, int], list[Change]] = {}
        for change in changes:
            op, rule = change
            key, new = rule.key, None if op == "delete" else rule
            self._replaced.setdefault(key, self.installed.get(key))
            self._note(key, new)
            if self._wanted.get(key) is new:
                self._unfinished.pop(key, None)
            if op == "delete":  # a meter would take with it a reflecting rule that has yet to move
                order = (3, 0) if isinstance(rule, Meter) else (1, -_rank(rule))
            elif _reflects(rule):
                order = (2, 0)
            elif op == "modify" and _is_passed_gate(rule, changes):
                order = (0, _FLOWS)  # it closes behind the traffic that must pass
            else:  # hosts come last, so that a table which fills up has the routes in it
                order = (0, _rank(rule) + (key in self._host_keys))
            stages.setdefault(order, []).append(change)
        return [stages[order] for order in sorted(stages)]

    def _note(self, key: Key, rule: Rule | None) -> None:
        if rule:
            self.installed[key] = rule
        else:
            self.installed.pop(key, None)


def _must_follow(change: Change) -> bool:
    op, rule = change
    if holds_back(rule):
        return op != "delete"
    return op == "delete" or _reflects(rule) or (op == "modify" and _is_open_gate(rule))


def _rank(rule: Rule) -> int:
    """Meters and gates, then each group after those that it names, then flows."""
    if isinstance(rule, Flow):
        return _FLOWS
    return pipeline.depth_of(rule.id) if isinstance(rule, Group) else 0


def _references(rule: Rule) -> Iterator[Key]:
    """The groups and the meter that a rule sends packets to."""
    if isinstance(rule, Flow):
        yield from (("group", value) for kind, value in rule.actions if kind == "group")
        yield ("meter", rule.meter)
    elif isinstance(rule, Group):
        for bucket in rule.buckets:
            yield from (("group", value) for kind, value in bucket.actions if kind == "group")


def _is_gate(group: Group) -> bool:
    port = pipeline.port_of(group.id)
    return group.id in (pipeline.gate_id(port), pipeline.last_resort_id(port))


def _is_passed_gate(gate: Rule, changes: Iterable[Change]) -> bool:
    """Says whether it is a gate whose port these changes have a route or detour watch directly."""
    if not isinstance(gate, Group) or gate.id != pipeline.gate_id(pipeline.port_of(gate.id)):
        return False
    groups = (rule for op, rule in changes if op != "delete" and isinstance(rule, Group))
    watched = (b.watch_port for group in groups if not _is_gate(group) for b in group.buckets)
    return pipeline.port_of(gate.id) in watched


def _is_open_gate(rule: Rule) -> bool:
    return isinstance(rule, Group) and _is_gate(rule) and bool(rule.buckets)


def _reflects(rule: Rule) -> bool:
    return type(rule) is Flow and rule.table == pipeline.PORTS and _TURN_BACK in rule.actions


def _is_u_turn(rule: Rule) -> bool:
    if not isinstance(rule, Flow) or rule[:2] != (pipeline.FORWARD, pipeline.PRIORITY_IN_PORT):
        return False
    fields = {name: value for name, value, _ in rule.match}
    return not fields.get("vlan_vid", 0) & pipeline.TAG_DETOUR
