"""Controllers before a referee that follows OpenFlow 1.3's rules for roles."""

from snfr_ryu.controller.mastership import Mastership


class Referee:
    def __init__(self):
        self.generation, self.master, self.events = None, None, []

    def connect(self, name, term=None):
        def request(generation):
            if generation is not None:
                if self.generation is not None and (generation - self.generation) % 2**64 >= 2**63:
                    mastership.on_demoted()
                    return
                self.generation, self.master = generation, mastership
            known = 2**64 - 1 if self.generation is None else self.generation
            mastership.on_reply(self.master is mastership, known)

        mastership = Mastership(
            term,
            request,
            lambda: self.events.append(f"{name} gains"),
            lambda: self.events.append(f"{name} loses"),
        )
        mastership.tick()
        return mastership


def test_the_last_to_connect_holds_the_switch_until_its_heartbeat_stops():
    referee = Referee()
    a, b, c = (referee.connect(name) for name in "abc")
    for _ in range(20):
        for controller in (a, b, c):
            controller.tick()
    assert referee.events == ["a gains", "b gains", "c gains", "a loses", "b loses"]
    for _ in range(20):
        a.tick()
        b.tick()
    c.tick()
    assert referee.events[5:] == ["a gains", "c loses"]


def test_what_a_controller_remembers_is_dropped_only_if_another_held_the_switch_since():
    referee = Referee()
    term = referee.connect("a", referee.connect("a").term).term
    term = Referee().connect("a", term).term  # the switch has restarted
    assert referee.events == ["a gains", "a gains"]
    referee.connect("b")
    referee.connect("a", term)
    assert referee.events[2:] == ["b gains", "a loses", "a gains"]
