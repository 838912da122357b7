"""The source check: a known host's frames are forwarded only from the port where it was learned.

Two host ports can become joined, as when a tunnel's underlay comes up late. Frames that were
flooded out of one would then come back in by the other, and go round for ever. They all bear the
address of a host that is known elsewhere, so these rules send them to the agent alone. It probes
the port, and if the host has really moved, the rules follow it and the frames are sent on. Pinned
ports are not checked.
"""

from __future__ import annotations

from collections.abc import Iterator

from snfr_ryu.dataplane import pipeline as p
from snfr_ryu.dataplane.rules import Action, Flow, Key, Rule, match, shared_rules
from snfr_ryu.protocol.fib import Fib, Role

HOLD = (Action("metadata", p.HELD),)
"""A set-field: plain `ovs-ofctl dump-flows` fails on a write-metadata that a goto follows."""


def checks_sources(fib: Fib) -> bool:
    """Whether the switch has a port that is, or may become, a host port that is not pinned."""
    return any(port.role is not Role.FABRIC and not port.pinned for port in fib.ports.values())


@shared_rules
def source_rules(mac: int, port: int) -> Iterator[Rule]:
    """`port` is 0 for a host of another switch."""
    if port:
        yield Flow(p.PORTS, p.PRIORITY_OWN_HOST, match(in_port=port, eth_src=mac), goto=p.INGRESS)
    yield Flow(p.PORTS, p.PRIORITY_MOVED_HOST, match(eth_src=mac), HOLD, p.LEARN)


def holds_back(rule: Rule) -> bool:
    """Whether it stops a host's frames, and so must not be there without the rule that admits."""
    return type(rule) is Flow and rule.priority == p.PRIORITY_MOVED_HOST and rule.table == p.PORTS


def check_behind(rule: Rule) -> list[Key]:
    """The key of the rule that this one is an exception to, if it admits a host."""
    if not isinstance(rule, Flow) or rule[:2] != (p.PORTS, p.PRIORITY_OWN_HOST):
        return []
    source = tuple(field for field in rule.match if field[0] == "eth_src")
    return [Flow(p.PORTS, p.PRIORITY_MOVED_HOST, source).key]
