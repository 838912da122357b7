"""Between two events, the control plane loses no traffic and no repair.

Just after each event the rules are asked what they deliver. A pair that they delivered before it
and still do has a working path or an installed repair, and is *owed* until the next event. While
nothing has failed, so is each pair that survives one failure, which is drawn at random. All that is
owed is checked before the next event, and one pair of it after some of the rule changes.
"""

import random
from dataclasses import dataclass, field

from snfr_ryu.dataplane import pipeline
from snfr_ryu.dataplane.recover import recover
from snfr_ryu.dataplane.rules import Group
from tests.simulation.schedule import CHECKED, after_event, invariant, preparation
from tests.simulation.survival import arrives, connected_pairs, delivered, single_failures

NOTICED = 3.0
"""Seconds within which a failure is noticed, and a host's claim has spread."""
_GATES_CLOSE = 0.05
"""Seconds after a carrier is lost, even if it is back by then, in which its gates may yet close."""
_NOTICED_AT_WORST = 25.0
"""The same, for a switch that stops behind a link that is lossy or full."""


@dataclass
class _Step:
    began: float
    unsound: frozenset
    """Cables that are up, and that nothing may rely on."""
    dead: frozenset
    """The cables of switches that have stopped, which takes time to notice."""
    numbers: dict
    """That of each host's switch."""
    owed: list = field(default_factory=list)
    """Each as the cables to cut, and the pair."""
    waiver: str | None = None


@dataclass
class _Ledger:
    dice: random.Random
    step: _Step | None = None
    before: set = field(default_factory=set)
    stopped: set = field(default_factory=set)
    was_protected: bool = False
    failed_at: float = 0.0
    """When an event last left a cable dead."""


def all_is_noticed(schedule):
    world = schedule.world
    has_stop = not all(box.running for box in world.boxes.values())
    wait = _NOTICED_AT_WORST if has_stop and (world.loss or _bad_links(schedule)) else NOTICED
    round_trip = 2 * max((each.delay for each in world.directions.values()), default=0)
    return world.now > schedule.struck_at + wait + len(world.boxes) * round_trip


def is_calm(schedule):
    """Whether the network is protected, and nothing is wrong that the status need not show."""
    world, notes = schedule.world, schedule.notes
    faults = world.loss, world.refusing, notes["strays"], _unsound(schedule), _bad_links(schedule)
    return not any(faults) and all_is_noticed(schedule) and world.protected()


@preparation
def open_ledger(schedule):
    ledger = schedule.notes["ledger"] = _Ledger(random.Random(schedule.dice.random()))

    def spot_check():
        if ledger.step and ledger.step.owed and ledger.dice.random() < 0.15:
            _collect(schedule, ledger.step, *ledger.dice.choice(ledger.step.owed))

    schedule.world.on_change = spot_check


@invariant
def what_is_owed_is_delivered(schedule):
    world, ledger = schedule.world, schedule.notes["ledger"]
    ledger.before = delivered(world)
    is_noticed = all_is_noticed(schedule)
    step, ledger.step = ledger.step, None
    if step:
        is_known = is_noticed and (world.bfd or ledger.was_protected)
        for cut, pair in step.owed:
            cut = cut - step.dead if is_known else cut
            if cut or pair not in ledger.before:
                _collect(schedule, step, cut, pair)
        outcome = _waiver(schedule, step) or (CHECKED if step.owed else "nothing was owed")
        schedule.outcomes[outcome] += 1
    ledger.was_protected = world.protected() and is_noticed
    if ledger.was_protected:
        missing = _at_rest(schedule, connected_pairs(world, _unsound(schedule)) - ledger.before)
        assert not missing, f"protected at {world.now:.3f}, without {[*map(_names, missing)]}"


@after_event
def note_what_is_owed(schedule):
    world, ledger = schedule.world, schedule.notes["ledger"]
    stopped = {box for box in world.boxes.values() if not box.running}
    _waive_known_limits(schedule, ledger, stopped)
    unnoticed = (box for box in stopped if _is_expected(world, box))
    dead = frozenset(cable for box in unnoticed for cable in box.cables.values())
    ledger.stopped = stopped
    step = ledger.step = _Step(world.now, _unsound(schedule), dead, _numbers(world))
    step.waiver = schedule.waiver()
    if step.waiver:
        return
    cut = step.dead | step.unsound
    before, now = _at_rest(schedule, ledger.before), delivered(world, cut)
    if ledger.was_protected and not step.unsound:
        missing = (before & connected_pairs(world)) - now
        assert not missing, f"no repair for {[*map(_names, missing)]}"
    step.owed = [(cut, pair) for pair in sorted(before & now)]
    if not all(_is_live(world, cable) for cable in world.cables):
        ledger.failed_at = world.now
    if not stopped and not cut and world.now > ledger.failed_at + _GATES_CLOSE:
        cut = frozenset(ledger.dice.choice(list(single_failures(world).values())))
        step.owed += [(cut, pair) for pair in sorted(before & delivered(world, cut))]


def _waive_known_limits(schedule, ledger, stopped):
    """Those of the manual that are a matter of circumstance, and of no one kind of event."""
    world = schedule.world
    if any(_is_expected(world, box) for box in ledger.stopped - stopped):
        schedule.waive("a switch came back unnoticed", NOTICED)
    # A new agent there disowns all traffic, and neighbours drop their hops to it.
    boxes = [box for box in world.boxes.values() if box.running and not box.session]
    if any(_is_expected(world, box) and _has_no_route(box) for box in boxes):
        schedule.waive("a restart before the first route", 0.001)


def _collect(schedule, step, cut, pair):
    world = schedule.world
    if arrives(world, *pair, cut) or _waiver(schedule, step):
        return
    if _lacks_second_repairs(world) and _failures(world, cut) > 1:
        step.waiver = "second repairs made way in a full table"
    elif _avoids_a_hinted_switch(schedule) and _failures(world, cut):
        step.waiver = "a switch that lost its controller was avoided, beside a failure"
    if step.waiver:
        return
    # Where two parts meet that have used one number, one switch has to give it up.
    before, now = step.numbers.get(pair[1]), _numbers(world).get(pair[1])
    renumbered = before and now and before != now
    ends = [cable.ends for cable in cut]
    assert renumbered, f"at {world.now:.3f} {_names(pair)} is lost, with {ends} cut"


def _lacks_second_repairs(world):
    return any(switch.agent.generations.labels.is_full for switch in world.connected_switches())


def _avoids_a_hinted_switch(schedule):
    """It is running, and its neighbour's probes were too slow or were lost."""
    world = schedule.world
    views = (
        view for each in world.connected_switches() for view in each.agent.port_views().values()
    )
    doubted = {view.neighbour for view in views if view.state == "suspect" and not view.bfd}
    return bool(world.loss or world.directions) and any(world.boxes[n].running for n in doubted)


def _failures(world, cut):
    stopped = {dpid for dpid, box in world.boxes.items() if not box.running}
    dead = (cable for cable in world.cables if cable in cut or not cable.up)
    return len(stopped) + sum(stopped.isdisjoint(dpid for dpid, _ in c.ends) for c in dead)


def _waiver(schedule, step):
    step.waiver = step.waiver or schedule.waiver()
    if not step.waiver and _probes_were_lost(schedule, step):
        step.waiver = "a working link was given up"
    return step.waiver


def _probes_were_lost(schedule, step):
    """So many in a row that a working link has been given up, which is one more failure."""
    world = schedule.world
    lossy = world.cables if world.loss else schedule.notes["lossy"]
    working = (c for c in lossy if c not in step.unsound and _is_live(world, c))
    gates = {
        (dpid, Group(pipeline.gate_id(port), ()))
        for cable in working
        if all(world.boxes[dpid].running for dpid, _ in cable.ends)
        for dpid, port in cable.ends
    }
    later = (each for each in world.history if each[0] > step.began + NOTICED / 3) if gates else ()
    return any(op == "modify" and (dpid, rule) in gates for _, dpid, (op, rule) in later)


def _at_rest(schedule, pairs):
    now = schedule.world.now
    restless = {mac for mac, until in schedule.notes["restless hosts"] if now < until}
    return {pair for pair in pairs if restless.isdisjoint(pair)}


def _unsound(schedule):
    """BFD's sessions come and go on a link that is lossy or full."""
    world = schedule.world
    doubted = _bad_links(schedule) if world.bfd else ()
    return frozenset((*world.flapping, *schedule.notes["spoilt"], *doubted, *_on_probation(world)))


def _on_probation(world):
    """Routes are computed without these cables, and then those that cross them are removed."""
    agents = (switch.agent for switch in world.connected_switches())
    pairs = [{agent.dpid, other} for agent in agents for other in agent.neighbours.on_probation]
    return [c for c in world.cables if c.up and {dpid for dpid, _ in c.ends} in pairs]


def _bad_links(schedule):
    return [*schedule.notes["lossy"], *schedule.notes["full"]]


def _numbers(world):
    domains = world.domains.values()
    numbers = {dpid: s.agent.fib.number for each in domains for dpid, s in each.switches.items()}
    return {  # a switch without an agent still has its number in its rules
        mac: numbers.get(box.dpid) or recover(box.model.rules.values()).number
        for box, _, mac in world.hosts()
    }


def _names(pair):
    return " > ".join(f"h{mac & 0xFF}" for mac in pair)


def _has_no_route(box):
    return not recover(box.model.rules.values()).routes


def _is_live(world, cable):
    return cable.up and all(port in world.boxes[dpid].live for dpid, port in cable.ends)


def _is_expected(world, box):
    """Whether a neighbour's gate to it is open."""
    cables = [cable for cable in box.cables.values() if cable in world.cables]
    far_ends = (end for cable in cables for end in cable.ends if end[0] != box.dpid)
    gates = (world.boxes[d].model.rules.get(("group", pipeline.gate_id(p))) for d, p in far_ends)
    return any(gate and gate.buckets for gate in gates)
