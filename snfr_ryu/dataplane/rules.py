"""Flows, groups and meters as plain, hashable values, with OpenFlow's own field names."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import Any, NamedTuple, ParamSpec, cast

IN_PORT = 0xFFFFFFF8
TABLE = 0xFFFFFFF9
CONTROLLER = 0xFFFFFFFD
FLOODING_PORTS = {0xFFFFFFFA: "normal", 0xFFFFFFFB: "flood", 0xFFFFFFFC: "all"}
"""Only other apps output to these."""
VLAN_PRESENT = 0x1000
FAST_FAILOVER, SELECT, ALL = "ff", "select", "all"
"""The kinds of group, as ovs-ofctl names them."""
UNKNOWN = "unknown"
"""The kind of another app's action or instruction, if we use none like it."""

shared = lru_cache(1 << 16)
"""For a function that makes a part which many switches' rules have, to save time and memory."""

_P = ParamSpec("_P")


def shared_rules(make: Callable[_P, Iterator[Rule]]) -> Callable[_P, tuple[Rule, ...]]:
    """As `shared`, for a function that yields rules."""

    def listed(*arguments: _P.args, **named: _P.kwargs) -> tuple[Rule, ...]:
        return tuple(make(*arguments, **named))

    return cast("Callable[_P, tuple[Rule, ...]]", shared(listed))


Match = tuple[tuple[str, Any, Any], ...]
"""(field, value, mask or None), sorted by field. MAC addresses are integers."""


def match(**fields: int | tuple[int, int]) -> Match:
    """Each field is a value, or a value and a mask."""
    return tuple(
        (name, *value) if isinstance(value, tuple) else (name, value, None)
        for name, value in sorted(fields.items())
    )


class Action(NamedTuple):
    kind: str
    """`output`, `group`, `push_vlan`, `pop_vlan`, or the name of the field to set."""
    value: int = 0


class Flow(NamedTuple):
    table: int
    priority: int
    match: Match
    actions: tuple[Action, ...] = ()
    goto: int | None = None
    cookie: int = 0
    meter: int | None = None
    idle_timeout: int = 0
    notify: bool = False
    """Whether the switch reports this flow's removal."""

    @property
    def key(self) -> Key:
        return self[:3]


class Bucket(NamedTuple):
    actions: tuple[Action, ...] = ()
    watch_group: int | None = None
    watch_port: int | None = None


class Group(NamedTuple):
    id: int
    buckets: tuple[Bucket, ...]
    kind: str = FAST_FAILOVER
    """Which buckets it runs: the first that is live, a live one by the flow's hash, or all."""

    @property
    def key(self) -> Key:
        return ("group", self.id)


class Meter(NamedTuple):
    id: int
    rate: int
    """Packets a second, and also the burst."""

    @property
    def key(self) -> Key:
        return ("meter", self.id)


Rule = Flow | Group | Meter
Key = tuple[object, ...]
"""What a switch tells rules apart by."""


class Change(NamedTuple):
    op: str
    """`add`, `modify` or `delete`."""
    rule: Rule


def mac_text(mac: int) -> str:
    return mac.to_bytes(6, "big").hex(":")


def mac_number(text: str) -> int:
    return int(text.replace(":", ""), 16)
