"""Random schedules of failures, restarts and joins, each of which must end as a fresh start would.

python -m tests.simulation.chaos --schedules 5000
python -m tests.simulation.chaos --seed 123
"""

import argparse
import multiprocessing
import random
import sys
import traceback
from collections import Counter

import networkx as nx

from snfr_ryu.dataplane.model import Packet
from tests.simulation.world import World, build

# 1157 and 1344 do not fit the tag, and are given numbers that other switches here also want.
DPIDS = [1, 2, 3, 4, 5, 6, 1157, 1344, 2**63 + 5]
DOMAINS = 3


def play(seed, say=lambda *words: None):
    dice = random.Random(seed)
    dpids = dice.sample(DPIDS, len(DPIDS))
    size = dice.randint(3, 6)
    shape = nx.gnm_random_graph(size, dice.randint(size - 1, size + 3), seed=seed)
    graph = nx.relabel_nodes(shape, dict(enumerate(dpids)))
    for _, _, data in graph.edges(data=True):
        data["weight"] = dice.randint(0, 3)
    settings = {
        "mode": dice.choice(["snfr", "snfr", "optimal"]),
        "inbox": dice.choice([1, 4096]),
        "bfd": dice.random() < 0.5,
    }
    say(list(graph.edges(data="weight")), settings)
    world = build(seed, graph, DOMAINS, **settings)
    world.loss = dice.choice([0, 0.05, 0.15])
    for _ in range(dice.randint(3, 8)):
        world.run(dice.choice([0.01, 0.05, 0.3, 1, 2, 4]) * dice.uniform(0.5, 1.5))
        world.announce_hosts()
        say(f"{world.now:.3f}", *_strike(world, dice, dpids))
        world.deliveries()
    world.run(1)
    world.loss = 0
    for index in set(range(DOMAINS)) - set(world.domains):
        world.start_domain(index)
    world.settle(quiet=world.settings.hold_down + 1)
    return world


def _strike(world, dice, dpids):
    kind = dice.choice(["link"] * 4 + ["switch"] * 3 + ["domain"] * 3 + list(_RARE))
    if kind == "link":
        down = [cable for cable in world.cables if not cable.up]
        cable = dice.choice(down if down and dice.random() < 0.5 else world.cables)
        world.set_cable(cable, not cable.up)
        return kind, cable.ends, cable.up
    if kind == "switch":
        stopped = [box for box in world.boxes.values() if not box.running]
        box = dice.choice(stopped if stopped and dice.random() < 0.6 else [*world.boxes.values()])
        world.set_running(box.dpid, not box.running)
        return kind, box.dpid, box.running
    if kind == "domain":
        index = dice.randrange(DOMAINS)
        if index in world.domains:
            world.kill_domain(index)
        if dice.random() < 0.6:
            world.start_domain(index)
        return kind, index, index in world.domains
    a, b = dice.sample(list(world.boxes), 2)
    _RARE[kind](world, dice, a, b, dpids)
    return kind, a, b


def _join(world, dice, a, b, dpids):
    if len(world.boxes) < len(dpids):
        new = dpids[len(world.boxes)]
        world.add_switch(new, dice.randrange(DOMAINS))
        for old in (a, b):
            world.add_cable(old, new, dice.randint(0, 3))


_RARE = {
    "join": _join,
    "cable": lambda world, dice, a, b, _: world.add_cable(a, b, dice.randint(0, 3)),
    "move": lambda world, dice, a, b, _: world.plug(0x020000000001, a),
    "redial": lambda world, dice, a, b, _: world.drop_connection(a),
}


def fresh_start(old):
    """The same boxes and cables, under one controller that has seen none of the history."""
    world = World(0, bfd=old.bfd, mode=old.settings.mode, link_costs=old.settings.link_costs)
    twins = {cable: type(cable)(cable.ends, cable.cost, cable.up) for cable in old.cables}
    world.cables = list(twins.values())
    for dpid, box in old.boxes.items():
        cables = {port: twins[cable] for port, cable in box.cables.items()}
        world.boxes[dpid] = type(box)(dpid, 0, cables=cables, hosts=dict(box.hosts))
    for dpid, box in old.boxes.items():
        world.set_running(dpid, box.running)
    world.start_domain(0)
    world.run(1)
    world.settle(quiet=0.5)
    return world


def behaviour(world):
    """Where packets go now and after any one failure, and how many rules send them there."""
    seen = {"now": world.deliveries()}
    for index, cable in enumerate(world.cables):
        seen["link", index] = world.deliveries({cable})
    for dpid, box in world.boxes.items():
        seen["switch", dpid] = world.deliveries(set(box.cables.values()))
        # Rules for a port whose far end is dead may differ; all others are counted.
        tables = Counter(getattr(rule, "table", None) for rule in box.model.rules.values())
        seen["rules", dpid] = [tables[table] for table in (1, 2, 3, 4)]
    for box, port, mac in world.hosts():
        for _, _, other in world.hosts():
            seen[mac, other] = sorted(world.walk(box, port, Packet(other, mac)))
    return seen


def check(seed, say=lambda *words: None):
    world = play(seed, say)
    ours, fresh = behaviour(world), behaviour(fresh_start(world))
    for key, expected in fresh.items():
        assert ours[key] == expected, f"{key}: {ours[key]}, but a fresh start gives {expected}"
    graph = nx.Graph()
    graph.add_nodes_from(dpid for dpid, box in world.boxes.items() if box.running)
    pairs = ([dpid for dpid, _ in cable.ends] for cable in world.cables if cable.up)
    graph.add_edges_from(pair for pair in pairs if all(dpid in graph for dpid in pair))
    for box, _, mac in world.hosts():
        reach = nx.node_connected_component(graph, box.dpid)
        others = sorted(m for b, _, m in world.hosts() if b.dpid in reach and m != mac)
        assert [(host, tags) for host, tags, _ in ours["now"][mac]] == [(m, ()) for m in others]


def _attempt(seed):
    try:
        check(seed)
    except Exception:
        return f"seed {seed}: {traceback.format_exc(limit=-2)[-600:]}"
    return None


def failures(seeds):
    with multiprocessing.get_context("spawn").Pool() as pool:
        yield from filter(None, pool.imap_unordered(_attempt, seeds, chunksize=4))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--schedules", type=int, default=2000)
    parser.add_argument("--first", type=int, default=0, help="the first schedule's seed")
    parser.add_argument("--seed", type=int, help="replay one schedule, and print its events")
    args = parser.parse_args()
    if args.seed is not None:
        sys.exit(check(args.seed, print))
    failed = 0
    for failure in failures(range(args.first, args.first + args.schedules)):
        print(failure, flush=True)
        failed += 1
    sys.exit(f"{failed} of {args.schedules} schedules failed" if failed else 0)
