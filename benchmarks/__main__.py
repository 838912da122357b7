"""`python -m benchmarks`, which scripts/benchmark runs."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

import click

from benchmarks import (
    false_alarms,
    floor,
    large_lab,
    outage,
    planner,
    plots,
    protocol,
    rules,
    startup,
    throughput,
)
from benchmarks.results import Results
from mininet_topos.errors import LabError

COMPARISONS: dict[str, Callable[[Results], None]] = {
    "outage": outage.run,
    "floor": floor.run,
    "startup": startup.run,
    "throughput": throughput.run,
    "large-lab": large_lab.run,
    "false-alarms": false_alarms.run,
    "planner": planner.run,
    "protocol": protocol.run,
    "rules": rules.run,
}


@click.command()
@click.argument("names", nargs=-1, required=True, type=click.Choice([*COMPARISONS, "all", "plots"]))
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    default=Path(__file__).parent / "results",
    help="The folder for JSON and plots. By default benchmarks/results.",
)
def main(names: tuple[str, ...], out: Path) -> None:
    """Run comparisons, and write each one's JSON and plot. `plots` only draws them again."""
    out.mkdir(parents=True, exist_ok=True)
    failed = []
    for name in COMPARISONS if "all" in names else [n for n in names if n in COMPARISONS]:
        try:
            COMPARISONS[name](Results(out / f"{name}.json"))
        except LabError as error:
            click.echo(f"{name}: {error}", err=True)
            failed.append(name)
    plots.draw(out)
    if failed:
        raise click.ClickException(f"not finished: {', '.join(failed)}")


if __name__ == "__main__":
    main(prog_name="scripts/benchmark")
