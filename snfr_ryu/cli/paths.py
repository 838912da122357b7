"""`snfr paths`."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from itertools import groupby

import click
import msgspec

from snfr_ryu.cli.planning import planned
from snfr_ryu.planner import Options, Route, routes
from snfr_ryu.planner.plan import map_batches
from snfr_ryu.topology import Network


@click.command()
@planned
@click.option("--dest", metavar="SWITCH", help="Only the routes to this switch.")
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
def command(network: Network, options: Options, dest: str | None, as_json: bool) -> None:
    """Run the protocol on a simulated network, and print routes and repairs."""
    dests = None if dest is None else [network.find(dest)]
    if not as_json:
        _print_tables(routes(network, options, dests))
        return
    # Written as it comes: a thousand switches have a million routes.
    click.echo(b'{"routes": [', nl=False)
    for index, lines in enumerate(filter(None, map_batches(_encode, network, options, dests))):
        click.echo(b",\n" + lines if index else b"\n" + lines, nl=False)
    click.echo(b"\n]}")


def _encode(batch: Iterator[Route]) -> bytes:
    return b",\n".join(map(msgspec.json.Encoder().encode, batch))


def _print_tables(found: Iterator[Route]) -> None:
    kinds: Counter[str | None] = Counter()
    for dest, group in groupby(found, lambda route: route.dest):
        rows = [("switch", "next hop", "cost", "avoids", "cost", "repair")]
        for route in group:
            repair = route.repair
            kinds[repair.protects if repair else None] += 1
            rest = ("-", "-", f"none: {route.unprotected}")
            if repair:
                rest = (repair.protects, f"{repair.cost:.8g}", " > ".join(repair.path))
            rows.append((route.switch, route.next_hop, f"{route.cost:.8g}", *rest))
        widths = [max(len(row[column]) for row in rows) for column in range(5)]
        click.secho(f"To {dest}", bold=True)
        lines = ("  ".join(("", *map(str.ljust, row, widths), row[5])) for row in rows)
        click.echo("\n".join(lines) + "\n")
    click.echo(
        f"{kinds.total()} routes: {kinds['node']} have a repair around the next switch, "
        f"{kinds['link']} around the link to it, and {kinds[None]} have none."
    )
