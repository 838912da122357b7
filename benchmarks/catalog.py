"""Every comparison: how it runs, and the plot and the tables that its results become."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from matplotlib.figure import Figure

from benchmarks import (
    false_alarms,
    floor,
    idle,
    large_lab,
    multipath,
    outage,
    pause,
    planner,
    plots,
    protocol,
    rules,
    scale,
    startup,
    stock,
    tables,
    throughput,
    two_failures,
)
from benchmarks.results import Row


@dataclass(frozen=True)
class Comparison:
    run: Callable[..., None]
    """Takes a `Results`, and adds rows to it."""
    tables: Mapping[str, Callable[[list[Row]], tables.Table]]
    """By the names that the manual's pages ask for."""
    plot: Callable[[Figure, list[Row]], None] | None = None
    quick: Mapping[str, object] = field(default_factory=dict)
    """The further arguments of `run` with which it ends within a minute."""


COMPARISONS = {
    "stock": Comparison(
        stock.run,
        {
            "stock": tables.outages,
            "stock-medians": tables.medians("snfr", "snfr-3", "static", "reactive"),
        },
        plots.outage,
        {"plan": stock.QUICK, "seconds": 5},
    ),
    "pause": Comparison(pause.run, {"pause": tables.pause}, quick={"pauses": 6}),
    "floor": Comparison(floor.run, {"floor": tables.floor}, plots.outage, {"seconds": 20}),
    "outage": Comparison(
        outage.run,
        {
            "outage": tables.outages,
            "outage-medians": tables.medians(
                "snfr", "static", "reactive", "frr-tuned", "frr-default", "stp"
            ),
        },
        plots.outage,
        {"plan": outage.QUICK},
    ),
    "idle": Comparison(idle.run, {"idle": tables.idle}, quick={"seconds": 15}),
    "startup": Comparison(
        startup.run,
        {"startup": tables.startup},
        plots.startup,
        {"specs": [outage.ABILENE], "starts": 1},
    ),
    "throughput": Comparison(throughput.run, {"throughput": tables.throughput}, plots.throughput),
    "multipath": Comparison(multipath.run, {"multipath": multipath.table}, quick={"rounds": 1}),
    "two-failures": Comparison(
        two_failures.run,
        {"two-failures": two_failures.table},
        quick={"specs": [outage.ABILENE], "starts": 1, "failures": 2},
    ),
    "large-lab": Comparison(
        large_lab.run,
        {"large-lab": tables.outages},
        plots.outage,
        {"spec": "random:20,4", "failures": 2},
    ),
    "large-start": Comparison(
        scale.side_by_side,
        {"large-start": scale.side_by_side_table},
        quick={"size": 12, "turns": 1},
    ),
    "growth": Comparison(scale.growth, {"growth": scale.growth_table}, quick={"sizes": [12]}),
    "large-outages": Comparison(
        scale.large_outages,
        {"large-outages": tables.outages},
        quick={"size": 12, "count": 1, "seconds": 0},
    ),
    "lab-start": Comparison(
        scale.lab_start, {"lab-start": scale.commands_table}, quick={"spec": "ring:6"}
    ),
    "paths": Comparison(scale.paths, {"paths": scale.commands_table}, quick={"spec": "ring:6"}),
    "false-alarms": Comparison(
        false_alarms.run,
        {"false-alarms": tables.false_alarms},
        plots.false_alarms,
        {"seconds": 20},
    ),
    "planner": Comparison(
        planner.run, {"planner": tables.planner}, quick={"specs": ["random:100,8"]}
    ),
    "protocol": Comparison(
        protocol.run,
        {"protocol": tables.protocol},
        plots.protocol,
        {"families": {"torus": ["torus:5x5", "torus:10x10"]}},
    ),
    "rules": Comparison(
        rules.run, {"rules": tables.rules}, plots.rules, {"specs": rules.SPECS[:3]}
    ),
}
GROUPS = {
    "failover": ("stock", "pause", "floor", "outage"),
    "scale": ("large-start", "growth", "large-outages", "lab-start", "paths"),
    "all": tuple(COMPARISONS),
}
TAKE_AGAINST = ("idle", "large-start", "lab-start", "paths")
"""Those that can run another checkout beside this one."""
