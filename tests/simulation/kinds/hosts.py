"""Hosts that move, and two that use one MAC address, as both routers of a VRRP pair may."""

import math
from collections import Counter
from functools import partial

from tests.simulation.kinds.promises import NOTICED, is_calm
from tests.simulation.network import BROADCAST
from tests.simulation.schedule import calming, event
from tests.simulation.survival import connected_pairs

_MOVER = 0x020000000001
_HELD = 2.0
"""Seconds for which a frame may wait while its port is checked."""


@event(1)
def host_moves(schedule):
    world, (dpid, _) = schedule.world, schedule.two_switches()
    # One that moves again before its last claim has spread is displaced until it next speaks.
    if schedule.notes["moves"]:
        schedule.notes["restless hosts"].append((_MOVER, world.now + NOTICED))
    schedule.notes["moves"].append(dpid)
    world.plug(_MOVER, dpid)
    return [dpid]


@event(1)
def shared_address(schedule):
    """A host and another take turns to broadcast from the first one's address."""
    world, dice = schedule.world, schedule.dice
    if len(world.hosts()) < 2:
        return None
    owner, other = dice.sample(world.hosts(), 2)
    mac, turns, gap = owner[2], 2 * dice.randint(1, 3), dice.choice([0.02, 0.3, 1])
    must_arrive, sent = is_calm(schedule), {}

    def send(box, port, own_mac):
        addresses = BROADCAST.to_bytes(6, "big") + mac.to_bytes(6, "big")
        frame = addresses + b"\x08\x00" + f"{world.now:46.6f}".encode()
        sent[frame] = {
            to for source, to in connected_pairs(world, known=False) if source == own_mac
        }
        world.host_sends(box, port, frame)

    def count():
        for frame, due in sent.items():
            ports = [(dpid, port) for dpid, port, each in world.received if each == frame]
            copies = Counter(world.boxes[dpid].hosts[port] for dpid, port in ports)
            assert set(copies.values()) <= {1}, f"{frame[14:].strip()} came twice: {ports}"
            assert not must_arrive or copies.keys() == due, f"{frame[14:].strip()} got to {ports}"

    for turn in range(turns):
        world.later(turn * gap, lambda host=(other, owner)[turn % 2]: send(*host))
    schedule.then_wait = (turns - 1) * gap + _HELD
    world.later(schedule.then_wait - 0.001, count)
    # In another part of the network the other's is the later sighting, and wins when parts join.
    is_apart = (mac, other[2]) not in connected_pairs(world, known=False)
    until = math.inf if is_apart else world.now + schedule.then_wait + NOTICED
    schedule.notes["restless hosts"].append((mac, until))
    schedule.notes["borrowed"].append((mac, other))
    return owner[0].dpid, other[0].dpid, turns, gap


@calming
def forget_borrowed_addresses(schedule):
    """Where the owner is out of reach, the other's entry would time out."""
    world = schedule.world
    for mac, (box, port, own_mac) in schedule.notes["borrowed"]:
        if (mac, own_mac) not in connected_pairs(world, known=False):
            world.time_out(box, port, mac)
            # A controller that was away puts the entry back, to time out once more.
            world.later(2, partial(world.time_out, box, port, mac))
