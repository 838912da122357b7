"""CSV files and plain edge lists: one link in each row.

The work is in telling titles, headers and links apart, since `a,b` or `source target` may be any of
them. The test throughout is that a link's ends turn up again in other rows, and a title's words do
not. So a first link with a bad cost gets its error, and is not passed over as a heading.
"""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from typing import Any

from snfr_ryu.topology.attributes import recognise, squash
from snfr_ryu.topology.draft import Draft, shown
from snfr_ryu.topology.formats.rows import PREAMBLE_ROWS, Row, attribute_dict, named_ends, split

_NUMBER = re.compile(r"[-+\N{MINUS SIGN}]?[.,]?\d[\d.,\s']*([eE][-+]?\d+)?")


def read(text: str, draft: Draft) -> None:
    rows = split(text, draft)
    header = _find_header(rows)
    if header is None:
        _read_by_position(rows, draft)
    else:
        _note_skipped(rows[:header], draft)
        _read_by_header(rows[header], rows[header + 1 :], draft)
    if not draft.edges:
        raise draft.error("", "holds no links")
    arcs = Counter((edge.a, edge.b) for edge in draft.edges if edge.a != edge.b)
    draft.directed = len(arcs) > 2 and all(arcs[b, a] == count for (a, b), count in arcs.items())
    _note_lookalikes(draft)


def _note_lookalikes(draft: Draft) -> None:
    """A table has no list of nodes, so a slip of the keyboard makes a new switch."""
    first: dict[str, str] = {}
    pairs = []
    for name in dict.fromkeys(end for edge in draft.edges for end in (edge.a, edge.b)):
        key = unicodedata.normalize("NFKC", name).casefold().rstrip(".")
        if first.setdefault(key, name) != name:
            pairs.append(f"{first[key]} and {name}")
    draft.note_all("names that look alike, kept as different switches", pairs)


def _find_header(rows: list[Row]) -> int | None:
    """The first row that names both ends, or else the last that names a link attribute."""
    fallback = None
    for index, (_, cells) in enumerate(rows[:PREAMBLE_ROWS]):
        if any(_NUMBER.fullmatch(cell) for cell in cells):
            continue
        has_attribute = any(map(recognise, cells))
        if ends := named_ends(cells):
            words = [cells[column] for column in ends]
            # `a b` with no other column is far more often a link than a header.
            could_be_link = len(words[0]) == 1 or _recurs(words, rows, index)
            if has_attribute or not could_be_link:
                return index
        elif has_attribute:
            words = [cells[column] for column in _other_columns(cells)[:2]]
            names_one_end = bool(named_ends([*words, "to"]) or named_ends([*words, "from"]))
            if (len(words) == 2 or names_one_end) and not _recurs(words, rows, index):
                fallback = index
    return fallback


def _other_columns(cells: list[str]) -> list[int]:
    return [
        column
        for column, cell in enumerate(cells)
        if squash(cell) not in ("", "id", "link", "linkid", "index") and not recognise(cell)
    ]


def _recurs(words: list[str], rows: list[Row], index: int) -> bool:
    """Whether another row has one of these words. A repeat of the whole row does not count."""
    wanted, own = set(words) - {""}, rows[index].cells
    return any(not wanted.isdisjoint(cells) and cells != own for _, cells in rows)


def _read_by_header(header: Row, rows: list[Row], draft: Draft) -> None:
    names = list(header.cells)
    ends = named_ends(names)
    if not ends:
        ends = _other_columns(names)[:2]
        if len(ends) < 2:
            raise draft.error(header.place, "the header needs a source and a target column")
        draft.notes.append(f"took {shown(names[ends[0]])} and {shown(names[ends[1]])} as the ends")
    if rows and _are_units(rows[0].cells, ends):
        for column, unit in enumerate(rows[0].cells[: len(names)]):
            if squash(unit) and not squash(names[column]).endswith(squash(unit)):
                names[column] += f" ({unit.strip('()[]')})"
        rows = rows[1:]
    known = {column: name for column, name in enumerate(names) if recognise(name)}
    for name, count in Counter(map(squash, known.values())).items():
        if count > 1:
            raise draft.error(header.place, f"two columns are called {shown(name)}")
    unknown = [name for i, name in enumerate(names) if name and i not in known and i not in ends]
    draft.note_all("columns not used", unknown)

    for row in _without_total(rows, ends, draft):
        if row.cells == header.cells:  # two files joined into one
            continue
        if len(row.cells) > len(names):
            cause = f"has {len(row.cells)} cells, but the header on {header.place} has {len(names)}"
            raise draft.error(row.place, cause)
        cells = row.cells + [""] * (len(names) - len(row.cells))
        values = {name: cells[column] for column, name in known.items()}
        draft.add_edge(cells[ends[0]], cells[ends[1]], values, row.place)


def _are_units(cells: list[str], ends: list[int]) -> bool:
    has_ends = any(cell.strip("-") for column, cell in enumerate(cells) if column in ends)
    return not has_ends and not re.search(r"\d", "".join(cells))


def _without_total(rows: list[Row], ends: list[int], draft: Draft) -> list[Row]:
    """Drop a spreadsheet's closing sum. A link to a switch called Total has both its ends."""
    if rows:
        cells = rows[-1].cells
        is_link = all(column < len(cells) and cells[column] for column in ends)
        if not is_link and any(squash(cell) in ("total", "sum", "grandtotal") for cell in cells):
            _note_skipped(rows[-1:], draft)
            return rows[:-1]
    return rows


def _read_by_position(rows: list[Row], draft: Draft) -> None:
    """Rows of source, target and an optional cost."""
    titles = _count_titles(rows)
    _note_skipped(rows[:titles], draft)
    rows = rows[titles:]
    if _gaps_only_align(rows):
        rows = [Row(line, [cell for cell in cells if cell]) for line, cells in rows]
    for row in _without_total(rows, [0, 1], draft):
        if len(row.cells) not in (2, 3):
            raise draft.error(
                row.place,
                f"expected source, target and an optional cost, found {shown(row.cells)}; "
                "quote names with spaces, and give a header row for more columns",
            )
        values: dict[str, Any] | None = {}
        if len(row.cells) == 3:
            values = attribute_dict(row.cells[2])
        draft.add_edge(
            row.cells[0],
            row.cells[1],
            {"cost": row.cells[2]} if values is None else values,
            row.place,
        )


def _gaps_only_align(rows: list[Row]) -> bool:
    """Whether empty cells are padding. In `a,,3` the gap is a missing end."""
    filled = {sum(map(bool, row.cells)) for row in rows}
    return filled == {3} or (filled == {2} and not _NUMBER.fullmatch(rows[0].cells[-1]))


def _count_titles(rows: list[Row]) -> int:
    """How many leading rows are shaped unlike the links, and share no switch with them."""
    shapes = [_shape(row) for row in rows[: 10 * PREAMBLE_ROWS]]
    link_shapes = Counter(shape for shape in reversed(shapes) if shape)
    if not link_shapes:
        return 0
    usual = link_shapes.most_common(1)[0][0]
    for index, shape in enumerate(shapes[:PREAMBLE_ROWS]):
        if shape == usual or _recurs(rows[index].cells[:2], rows[index:], 0):
            return index
    return 0


def _shape(row: Row) -> str | None:
    cells = [cell for cell in row.cells if cell]
    if len(cells) == 2:
        return "plain"
    has_cost = len(cells) == 3 and (_NUMBER.fullmatch(cells[2]) or cells[2].startswith("{"))
    return "weighted" if has_cost else None


def _note_skipped(rows: list[Row], draft: Draft) -> None:
    draft.note_all("rows skipped as titles or totals", [row.place for row in rows])
