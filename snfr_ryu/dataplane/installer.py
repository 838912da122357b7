"""Keeps a switch's rules equal to the compiled FIB, by sending only the difference.

Changes come in stages, with a barrier between them: whatever a rule refers to is made before it,
and broken only after it.
"""

from __future__ import annotations

from collections.abc import Iterable

from snfr_ryu.dataplane import pipeline
from snfr_ryu.dataplane.compiler import Compiler
from snfr_ryu.dataplane.rules import Change, Flow, Group, Key, Rule
from snfr_ryu.protocol.fib import Fib, Part


class Installer:
    def __init__(self, fib: Fib, found: Iterable[Rule], *, meters: bool) -> None:
        """`found` is what the switch holds now."""
        self.installed: dict[Key, Rule] = {r.key: r for r in found if pipeline.is_ours(r)}
        self._compiler = Compiler(fib, meters=meters)
        self._parts: dict[Part, list[Key]] | None = None

    def stages(self) -> list[list[Change]]:
        """What brings the switch up to date, on the understanding that it is sent."""
        first = self._parts is None
        self._parts = self._parts or {}
        obsolete = list(self.installed) if first else []
        wanted: dict[Key, Rule] = {}
        for part, rules in self._compiler.changes(everything=first).items():
            obsolete += self._parts.pop(part, ())
            if rules:
                keys = self._parts[part] = [rule.key for rule in rules]
                wanted.update(zip(keys, rules, strict=True))

        stages: list[list[Change]] = [[], [], [], [], []]
        for key, rule in wanted.items():
            old = self.installed.get(key)
            if old != rule:
                self.installed[key] = rule
                stages[_rank(rule)].append(Change("add" if old is None else "modify", rule))
        for key in obsolete:
            if key not in wanted and key in self.installed:
                rule = self.installed.pop(key)
                stages[3 if isinstance(rule, Flow) else 4].append(Change("delete", rule))
        stages[4].sort(key=lambda change: -_rank(change.rule))
        return [stage for stage in stages if stage]


def _rank(rule: Rule) -> int:
    """Meters and gates, then the groups that watch gates, then flows."""
    if isinstance(rule, Flow):
        return 2
    return int(isinstance(rule, Group) and rule.id != pipeline.gate_id(pipeline.port_of(rule.id)))
