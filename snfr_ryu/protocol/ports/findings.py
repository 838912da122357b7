"""What to tell the user about a port that is out of use, or that loses traffic."""

from __future__ import annotations

from collections.abc import Iterator

from snfr_ryu.protocol.avoidance import is_first_choice
from snfr_ryu.protocol.ports.conditions import Context
from snfr_ryu.protocol.ports.link import Link
from snfr_ryu.protocol.ports.probing import frame_size
from snfr_ryu.protocol.ports.states import TRUSTED_STATES, State
from snfr_ryu.protocol.problems import Problem
from snfr_ryu.protocol.transport.wire import LARGEST_FRAME

_BFD_START = 5.0
"""Seconds that a BFD session may take to come up."""
_HOST_MEMORY = 300.0


def is_explained(link: Link) -> bool:
    """Whether a one-way port has been heard again. A last frame before a failure is no proof."""
    return link.state is not State.ONE_WAY or link.hearing.agent_at > link.entered_at


def port_problems(link: Link, c: Context) -> Iterator[Problem]:
    hearing = link.hearing
    heard = hearing.switches_since(c.recent) or [link.neighbour] * bool(link.neighbour)
    if found := _why_out_of_use(link, heard, c):
        kind, text, cure = found
        reached = {route.root for route in c.fib.routes.values()}
        cut_off = [dpid for dpid in heard if dpid not in reached]
        text += ", so the port is out of use"
        if cut_off and link.state is not State.DUPLICATE:
            text += f", and no other path leads to {_switches(cut_off)}"
        yield Problem(kind, text, cure, bool(cut_off) or link.state is State.DUPLICATE, link.port)
    elif link.sizing.too_big(frame_size(c.config.host_mtu)):
        text = f"the link drops hosts' full-size packets ({c.config.host_mtu:,} bytes)"
        cure = "raise its MTU at both ends, or lower the hosts' and set host_mtu to match"
        yield Problem("small-mtu", text, cure, port=link.port)
    waited = c.now - max(link.signal.dead_since, link.probing.reflecting_since) > _BFD_START
    if link.neighbour and link.probing.reflecting and not link.signal.live and waited:
        cure = "turn BFD on at both ends of the link, or at neither"
        yield Problem(
            "bfd-down", "the link works, and its BFD session is down", cure, port=link.port
        )
    if link.hello.last and link.hello.last.metric != c.config.metric:
        text = (
            f"metric is {c.config.metric} here and {link.hello.last.metric[:20]} at the neighbour; "
            "each destination's own decides how routes to it are chosen"
        )
        yield Problem("metric-differs", text, "give every domain the same metric", False, link.port)
    if link.loss.is_lossy and link.state in TRUSTED_STATES:
        yield _lossy_link(link, c)
    recent = c.now - _HOST_MEMORY
    speakers = (mac for mac, at in hearing.hosts.items() if at > recent)
    if strays := [mac for mac in speakers if not c.fib.reaches_host(mac)]:
        macs = ", ".join(mac.to_bytes(6, "big").hex(":") for mac in sorted(strays))
        text = f"host {macs} shares this port with a switch, and cannot be reached"
        cure = "plug the host, or the bridge that it is on, into one port of one switch"
        yield Problem("host-on-link", text, cure, port=link.port)


def flapping_link(link: Link, c: Context) -> Problem:
    text = "the link keeps going down and up, so it is used only once it is steady"
    is_cut_off = not any(route.root == link.neighbour for route in c.fib.routes.values())
    if is_cut_off:
        text += f", and no other path leads to {_switches([link.neighbour])}"
    return Problem("flapping-link", text, "mend the cable or its ports", is_cut_off, link.port)


def _lossy_link(link: Link, c: Context) -> Problem:
    in_use = is_first_choice(c.fib, link.port) or c.now < link.repairing_until
    rate = f"{link.loss.share:.0%} of round trips" if link.loss.share else "frames"
    result = "some traffic has no better way" if in_use else "traffic goes round it"
    cure = "mend or replace it; if the loss is meant, list the port in lossy_ports"
    return Problem("lossy-link", f"the link loses {rate}, and {result}", cure, in_use, link.port)


def _why_out_of_use(link: Link, heard: list[int], c: Context) -> tuple[str, str, str] | None:
    """The finding's kind, text and cure."""
    far = _switches(heard) if heard else "another switch"
    if link.state is State.ONE_WAY and is_explained(link):
        text = f"frames arrive from {far}, and ours do not come back"
        return "one-way", text, "mend the cable, tunnel or filter, so that it passes both ways"
    if link.state is State.SHARED:
        text = f"a bridge or hub joins it to several switches at once ({far})"
        return "shared-segment", text, "give each pair of switches a link of its own"
    if link.state is State.LOOPED:
        return "looped", "it leads back to this same switch", "remove the cable"
    if link.state is State.DUPLICATE:
        text = f"the far switch shares datapath id {link.hearing.duplicate} with another"
        return "duplicate-dpid", text, "give each switch a datapath id of its own"
    if link.state is State.TOO_SMALL:
        text = f"the link to {far} drops our frames of {LARGEST_FRAME:,} bytes"
        return "small-mtu", text, f"raise its MTU to {max(c.config.host_mtu, 1500):,} at both ends"
    if link.state is State.NO_AGENT and not link.fault:
        text = "the far switch has our rules, and no agent answers"
        return "no-agent", text, "start its controller, and take the far port out of host_ports"
    return None


def _switches(dpids: list[int]) -> str:
    return f"datapath id{'s' * (len(dpids) > 1)} {', '.join(map(str, dpids))}"
