"""A smoke test of the live benchmarks that need neither FRR nor iperf3. It judges no speed."""

import pytest

from benchmarks import outage, plots, startup
from benchmarks.peers import PEERS
from benchmarks.results import Results
from snfr_ryu.topology import load


@pytest.mark.parametrize("name", ["static", "reactive"])
def test_silent_failures_are_measured_pooled_and_plotted(name, tmp_path):
    results = Results(tmp_path / "outage.json")
    with PEERS[name]("ring:5") as peer:
        outage.measure(results, name, peer, ["silent", "silent"], 1)
    (row,) = results.rows
    assert (row["failures"], row["unrepaired"], len(row["outage_ms"]["samples"])) == (2, 0, 2)
    assert row["outage_ms"]["median"] >= row["bfd_ms"]  # nothing else can notice it
    plots.draw(tmp_path)
    assert (tmp_path / "outage.png").exists()


def test_the_rules_of_a_start_are_replayed():
    row = startup.openflow(load("ring:4"), starts=1)
    assert row["rules"] > 4 * 3 * 2
    assert row["snfr_from_first_switch_s"]["median"] >= row["snfr_s"]["median"] > 0
