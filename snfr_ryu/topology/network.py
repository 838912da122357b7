"""A network as the planner, the lab and the viewers all see it.

Datapath ids and port numbers are fixed here, once, so that a plan, an exported rule file and a
running lab agree on them.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

HOST_PORT = 1
"""Every switch has one host, on this port. Links take the ports from 2 up, in order."""


@dataclass(frozen=True)
class Switch:
    name: str
    dpid: int
    """1 to n, in the order of `Network.switches`. The lab calls it s<dpid>, its host h<dpid>."""
    position: tuple[float, float] | None = None
    """(longitude, latitude), or plain (x, y)."""


@dataclass(frozen=True)
class Link:
    """A cable between two different switches, which are given by datapath id."""

    a: int
    a_port: int
    b: int
    b_port: int
    cost: float = 1.0
    delay: float | None = None
    """Milliseconds."""
    reliability: float | None = None
    """The probability that the link works, above 0 and at most 1."""
    bandwidth: float | None = None
    """Mbit/s, above 0."""


@dataclass(frozen=True)
class Network:
    name: str
    switches: tuple[Switch, ...]
    links: tuple[Link, ...]
    demands: Mapping[tuple[int, int], float] = field(default_factory=dict)
    """Traffic from one datapath id to another, where the source gives it."""
    notes: tuple[str, ...] = ()
    """One line for each thing that was assumed while reading."""

    def name_of(self, dpid: int) -> str:
        return self.switches[dpid - 1].name
