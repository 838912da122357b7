"""The benchmarks that need no root, at their smallest."""

import itertools
import json

import networkx as nx

from benchmarks import planner, plots, protocol, rules
from benchmarks.cases import cases
from benchmarks.results import Results, summary
from snfr_ryu.topology import load


def test_every_case_crosses_its_victim_and_can_be_repaired():
    network = load("sndlib/geant")
    graph = network.graph()
    for source, victim, target in itertools.islice(cases(network), 40):
        (path,) = nx.all_shortest_paths(graph, source, target, "weight")
        assert victim in path[1:-1]
        assert nx.has_path(nx.restricted_view(graph, [victim], []), source, target)


def test_the_95th_percentile_of_20_is_the_second_highest():
    figures = summary(range(20, 0, -1))
    assert (figures["median"], figures["p95"]) == (10.5, 19)


def test_the_rule_formula_holds_and_every_repair_entry_is_reached(tmp_path):
    rules.run(Results(tmp_path / "rules.json"), ["topozoo/Abilene", "grid:3x3"])
    rows = json.loads((tmp_path / "rules.json").read_text())["rows"]
    assert [(r["switches_off_formula"], r["unreached_repair_flows"]) for r in rows] == [(0, 0)] * 4


def test_records_are_counted_and_plotted(tmp_path):
    results = Results(tmp_path / "protocol.json")
    protocol.run(results, {"ring": ["ring:6"]})
    assert [dict(row["by_type"])["Wake"] for row in results.rows] == [5, 5]  # one per tree edge
    plots.draw(tmp_path)
    assert (tmp_path / "protocol.png").read_bytes().startswith(b"\x89PNG")


def test_the_planner_is_timed_with_its_memory(tmp_path):
    results = Results(tmp_path / "planner.json")
    planner.run(results, ["ring:6"])
    assert 10 < results.rows[0]["peak_mib"] < 500
