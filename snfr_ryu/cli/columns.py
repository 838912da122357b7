"""Plain tables, which are never cut to the terminal's width and hold no markup."""

from __future__ import annotations

from collections.abc import Sequence

import click


def print_columns(rows: Sequence[Sequence[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ("  ".join(("", *map(str.ljust, row, widths))).rstrip() for row in rows)
    click.echo("\n".join(lines) + "\n")
