import os

import pytest

from snfr_ryu.protocol import activation
from tests.simulation import chaos


@pytest.mark.timeout(0)
def test_random_schedules_never_loop_and_end_as_a_fresh_start():
    assert list(chaos.failures(range(int(os.environ.get("SNFR_SCHEDULES", "200"))))) == []


def test_a_seed_replays_exactly():
    assert chaos.play(7).history == chaos.play(7).history != chaos.play(8).history


def test_the_schedules_catch_routes_installed_out_of_order(monkeypatch):
    def hasty(gen, run, repair):
        prepare(gen, run, repair)
        gen.fib.set_route(run.number, activation._route(gen, run))

    prepare = activation.prepare
    monkeypatch.setattr(activation, "prepare", hasty)
    with pytest.raises(AssertionError, match="a loop"):
        for seed in range(200):
            chaos.play(seed)
