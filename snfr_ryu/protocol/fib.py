"""What an agent wants its switch to do: the forwarding information base.

Every change raises `version`. Whoever drives the agent installs the `changed` parts and then calls
`confirm`, and steps that rely on a rule wait for that with `after_install`. While the switch
refuses a rule, its answers confirm nothing, and those steps go on waiting.
"""

from __future__ import annotations

from collections import Counter, deque
from collections.abc import Callable, Collection
from enum import Enum
from functools import lru_cache
from typing import Any, NamedTuple

from snfr_ryu.protocol.slots import Slots

REPAIR_LIMIT = 4
"""A packet is dropped on its way out of one repair too many, which is what ends every loop."""
STAGES = 6
"""How many ways there are to split flows."""
LOCAL_PORT = 0xFFFFFFFE
"""OpenFlow's number for a bridge's own interface. It can be a host port, and never a link."""
FLOOD = 0
"""In place of a port: the switch floods the frame as it would a host's broadcast."""


class Role(str, Enum):
    UNKNOWN = "unknown"
    HOST = "host"
    FABRIC = "fabric"


class Port(NamedTuple):
    role: Role
    neighbour: int = 0
    open: bool = False
    """Whether the port's gate lets fabric traffic out."""
    rank: int = 0
    """Orders parallel links: the lowest is tried first."""
    last_resort: bool | None = None
    """Whether traffic with no other way may leave although BFD is down. None without BFD."""
    pinned: bool = False
    """A host port that is never probed."""
    kept_for: tuple[int, ...] = ()
    """The destinations whose routes and detours pass by the closed gate of a suspect link."""


class Hop(NamedTuple):
    neighbour: int
    label: int = 0
    """The neighbour's name for a detour. With 0 it uses its ordinary route."""
    counted: bool = False
    """Whether taking this hop counts as a repair."""


@lru_cache(1 << 14)
def plain_hop(neighbour: int) -> Hop:
    """Returns the hop onto a neighbour's ordinary route. All routes share one, to save memory."""
    return Hop(neighbour)


@lru_cache(1 << 16)
def repair_hop(neighbour: int, label: int) -> Hop:
    return Hop(neighbour, label, counted=True)


class Route(NamedTuple):
    root: int
    hops: tuple[Hop, ...]
    """The first that is alive is taken: the next hop, the repair, then spares."""
    u_turns: tuple[int, ...] = ()
    """The neighbours among `hops` whose packets may have to go back to them."""
    spread: int = 0
    """The slot in `Fib.spreads` of the next hops that unrepaired packets try first, or 0."""
    denied: bool = False
    """It crosses a denied switch, so no repaired packet may fall back on it."""


class Spread(NamedTuple):
    """Equal-cost next hops."""

    next_hops: tuple[tuple[int, int], ...]
    """Each neighbour, and the cost of the links to it that are used."""
    stage: int
    """Differs from one switch of a path to the next, so that they split flows independently."""


class Branch(NamedTuple):
    """A link of the broadcast tree, as seen from one end."""

    neighbour: int
    label: int
    """The neighbour's name for its relay. With 0 it has none, and the link is not used."""
    switches: tuple[int, ...]
    """Those that the relay reaches, the neighbour among them."""


class Detour(NamedTuple):
    number: int
    hops: tuple[Hop, ...]


class Location(NamedTuple):
    root: int
    port: int = 0
    """Known only at the host's own switch."""


Part = tuple[str, int]
"""("switch", 0) for the number and the ports, ("dest", number), ("host", MAC address),
("spread", slot), ("branch", slot), ("relay", sender) or ("flood", 0)."""


class Fib:
    def __init__(self) -> None:
        self.number = 0
        self.ports: dict[int, Port] = {}
        self.routes: dict[int, Route] = {}
        """By the destination's number."""
        self.detours: dict[tuple[int, int], Detour] = {}
        """By the neighbour that sends, and the label."""
        self.labels_in_use: Counter[int] = Counter()
        """By the neighbour that sends."""
        self.hosts: dict[int, Location] = {}
        self.spreads: Slots[Spread] = Slots(lambda slot: self._touch(("spread", slot)))
        self.branches: Slots[Branch] = Slots(lambda slot: self._touch(("branch", slot)))
        self.relays: dict[tuple[int, int], tuple[int, ...]] = {}
        """The branches that a flooded frame goes on along, by its sender and label."""
        self.flood: tuple[int, ...] = ()
        """The branches for the frames of our own hosts."""
        self.unflooded: set[int] = set()
        """Switches that get no copy of those frames until the branches are next set."""
        self.can_select = self.can_relay = True
        """The driver clears these for a switch that lacks what spreads or branches need."""
        self.changed: set[Part] = set()
        self.version = 0
        self.confirmed = 0
        """The switch holds the FIB as it was at this version."""
        self.answered = 0
        """The switch has answered for this version, whether or not it took every rule."""
        self.refused = False
        """The driver sets this while the switch refuses a rule that others may rely on."""
        self._by_number: dict[int, dict[tuple[int, int], Detour]] = {}
        self._waiting: deque[tuple[int, Callable[[], object]]] = deque()

    def checkpoint(self) -> int:
        """Asks the switch for a sign of life. `answered` will reach the version returned."""
        self.version += 1
        return self.version

    def after_install(self, action: Callable[[], object]) -> None:
        if self.confirmed == self.version and not self.refused:
            action()
        else:
            self._waiting.append((self.version, action))

    def confirm(self, version: int) -> None:
        self.answered = max(self.answered, version)
        if self.refused:
            return
        self.confirmed = max(self.confirmed, version)
        while self._waiting and self._waiting[0][0] <= self.confirmed:
            self._waiting.popleft()[1]()

    def set_number(self, number: int) -> None:
        self.set_route(number, None)
        self.number = number
        self._touch(("switch", 0))

    def set_port(self, number: int, port: Port | None) -> None:
        self._set(self.ports, number, port, ("switch", 0))

    def set_route(self, number: int, route: Route | None) -> None:
        self._set(self.routes, number, route, ("dest", number))

    def reaches_host(self, mac: int) -> bool:
        """Whether it is known, and not only by the claim of a switch that has since gone."""
        at = self.hosts.get(mac)
        return at is not None and (
            bool(at.port) or any(route.root == at.root for route in self.routes.values())
        )

    def set_host(self, mac: int, location: Location | None) -> None:
        self._set(self.hosts, mac, location, ("host", mac))

    def set_detour(self, sender: int, label: int, detour: Detour) -> None:
        self.labels_in_use[sender] += (sender, label) not in self.detours
        self._by_number.setdefault(detour.number, {})[sender, label] = detour
        self._set(self.detours, (sender, label), detour, ("dest", detour.number))

    def remove_detour(self, sender: int, label: int) -> None:
        if detour := self.detours.get((sender, label)):
            self.labels_in_use[sender] -= 1
            del self._by_number[detour.number][sender, label]
            self._set(self.detours, (sender, label), None, ("dest", detour.number))

    def set_relay(self, sender: int, label: int, branches: tuple[int, ...] | None) -> None:
        self.labels_in_use[sender] += (branches is not None) - ((sender, label) in self.relays)
        self._set(self.relays, (sender, label), branches, ("relay", sender))

    def set_flood(self, branches: tuple[int, ...]) -> None:
        if branches != self.flood or self.unflooded:
            self.flood, self.unflooded = branches, set()
            self._touch(("flood", 0))

    def cut_branches(self, neighbour: int) -> None:
        """The neighbour has lost its relays, so the switches behind it get a copy each."""
        for slot, branch in list(self.branches.values.items()):
            if branch.neighbour == neighbour:
                self.branches.set(slot, branch._replace(label=0))

    def detours_to(self, number: int) -> dict[tuple[int, int], Detour]:
        """The part of `detours` that leads to one destination."""
        return self._by_number.get(number, {})

    def passable(self) -> set[int]:
        """The neighbours that an open gate leads to."""
        return {port.neighbour for port in self.ports.values() if port.open}

    def choices(self, sender: int, number: int, label: int) -> tuple[Hop, ...]:
        """The hops that a packet from `sender` with this tag tries, in order."""
        route = self.routes.get(number)
        if not label:
            return route.hops if route else ()
        detour = self.detours.get((sender, label))
        if detour is None:
            return ()
        # A detour that meets dead ports tries this switch's own repair. Not its route, which
        # leads back to the failure or over a denied switch, unless it is a spare already.
        own = route.hops[1:2] if route else ()
        taken = {hop.neighbour for hop in detour.hops}
        return (*detour.hops, *(hop for hop in own if hop.neighbour not in taken))

    def keep_only(self, numbers: Collection[int], labels: Collection[tuple[int, int]]) -> None:
        for number in [number for number in self.routes if number not in numbers]:
            self.set_route(number, None)
        for key in [key for key in self.detours if key not in labels]:
            self.remove_detour(*key)
        for key in [key for key in self.relays if key not in labels]:
            self.set_relay(*key, None)
        self.branches.keep_only(set(self.flood).union(*self.relays.values()))
        self.spreads.keep_only({route.spread for route in self.routes.values()})

    def forget(self, neighbour: int) -> bool:
        """Removes every hop to a neighbour. Returns whether there was one."""

        def without(hops: tuple[Hop, ...]) -> tuple[Hop, ...]:
            return tuple(hop for hop in hops if hop.neighbour != neighbour)

        before = self.version
        for number, route in list(self.routes.items()):
            u_turns = tuple(other for other in route.u_turns if other != neighbour)
            self.set_route(number, route._replace(hops=without(route.hops), u_turns=u_turns))
        for key, detour in list(self.detours.items()):
            self.set_detour(*key, Detour(detour.number, without(detour.hops)))
        for slot, spread in list(self.spreads.values.items()):
            others = tuple(hop for hop in spread.next_hops if hop[0] != neighbour)
            self.spreads.set(slot, spread._replace(next_hops=others))
        self.cut_branches(neighbour)
        return self.version != before

    def _set(self, table: dict[Any, Any], key: object, value: object, part: Part) -> None:
        if table.get(key) != value:
            if value is None:
                del table[key]
            else:
                table[key] = value
            self._touch(part)

    def _touch(self, part: Part) -> None:
        self.changed.add(part)
        self.version += 1
