"""Networks made from a few numbers, such as `ring:8`. Switches are called s1 to sN."""

from __future__ import annotations

import itertools
import math
import random
import re
from collections.abc import Callable

from snfr_ryu.topology.draft import Draft

MAX_RANDOM_COST = 100


def _switches(draft: Draft, positions: list[tuple[float, float]]) -> None:
    for number, (x, y) in enumerate(positions, 1):
        draft.add_node(f"s{number}", {"x": x, "y": y})


def _link(draft: Draft, a: int, b: int, cost: int = 1) -> None:
    draft.add_edge(f"s{a + 1}", f"s{b + 1}", {"weight": cost})


def _ring(draft: Draft, size: int) -> None:
    if size < 3:
        raise draft.error("", "a ring needs at least 3 switches")
    draft.check_size(size, size)
    angles = [math.tau * i / size for i in range(size)]
    _switches(draft, [(round(math.sin(a), 6), round(math.cos(a), 6)) for a in angles])
    for i in range(size):
        _link(draft, i, (i + 1) % size)


def _line(draft: Draft, size: int) -> None:
    _grid(draft, 1, size)


def _grid(draft: Draft, rows: int, columns: int, wrap: bool = False) -> None:
    if rows * columns == 0:
        raise draft.error("", "a network needs at least 1 switch")
    draft.check_size(rows * columns, 0)
    cells = list(itertools.product(range(rows), range(columns)))
    _switches(draft, [(column, rows - 1 - row) for row, column in cells])
    for here, (row, column) in enumerate(cells):
        # Wrapping a side of 1 or 2 would only add a self-loop or repeat a link.
        if column + 1 < columns or (wrap and columns > 2):
            _link(draft, here, row * columns + (column + 1) % columns)
        if row + 1 < rows or (wrap and rows > 2):
            _link(draft, here, (row + 1) % rows * columns + column)


def _torus(draft: Draft, rows: int, columns: int) -> None:
    _grid(draft, rows, columns, wrap=True)


def _fattree(draft: Draft, k: int) -> None:
    """The core switches come first, then all aggregation switches, then all edge switches."""
    if k < 2 or k % 2:
        raise draft.error("", "a fat tree needs an even K of at least 2")
    half = k // 2
    cores, per_layer = half * half, k * half
    draft.check_size(cores + 2 * per_layer, 2 * per_layer * half)
    positions: list[tuple[float, float]] = [(2 * i + 0.5, 2 * half) for i in range(cores)]
    positions += [(i, height) for height in (half, 0) for i in range(per_layer)]
    _switches(draft, positions)
    for pod, i, j in itertools.product(range(k), range(half), range(half)):
        aggregation = cores + pod * half + i
        _link(draft, i * half + j, aggregation)
        _link(draft, aggregation, cores + per_layer + pod * half + j)


def _random(draft: Draft, size: int, degree: int, seed: int = 0) -> None:
    """A ring through all switches in random order, which makes it biconnected, plus chords."""
    if not 2 <= degree < size:
        raise draft.error("", "the mean degree must be at least 2, and below the switch count")
    wanted = size * degree // 2
    draft.check_size(size, wanted)
    rng = random.Random(seed)
    order = rng.sample(range(size), size)
    pairs = {(min(pair), max(pair)) for pair in itertools.pairwise([*order, order[0]])}
    if 2 * degree > size:  # dense: most draws would hit a link that is already there
        free = [pair for pair in itertools.combinations(range(size), 2) if pair not in pairs]
        pairs.update(rng.sample(free, wanted - size))
    while len(pairs) < wanted:
        a, b = rng.randrange(size), rng.randrange(size)
        if a != b:
            pairs.add((min(a, b), max(a, b)))
    for number in range(1, size + 1):
        draft.add_node(f"s{number}", {})
    for a, b in sorted(pairs):
        _link(draft, a, b, rng.randint(1, MAX_RANDOM_COST))


GENERATORS: dict[str, tuple[Callable[..., None], str, tuple[int, ...]]] = {
    "line": (_line, "line:N", (1,)),
    "ring": (_ring, "ring:N", (1,)),
    "grid": (_grid, "grid:RxC", (2,)),
    "torus": (_torus, "torus:RxC", (2,)),
    "fattree": (_fattree, "fattree:K", (1,)),
    "random": (_random, "random:N,DEGREE[,SEED]", (2, 3)),
}
"""For each kind: its function, its form, and how many numbers it takes."""


def generate(kind: str, arguments: str) -> Draft:
    spec = f"{kind}:{arguments}"
    draft = Draft(spec, spec)
    function, form, counts = GENERATORS[kind]
    words = [word.strip() for word in re.split("[,xX]", arguments)]
    if len(words) not in counts or not all(re.fullmatch("[0-9]{1,20}", word) for word in words):
        raise draft.error("", f"expected {form}, in whole numbers")
    function(draft, *map(int, words))
    return draft
