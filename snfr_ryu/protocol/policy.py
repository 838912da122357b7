"""What a recovery path pays for a link and for a switch (the paper's section 5)."""

from __future__ import annotations

import math

from snfr_ryu.protocol.config import SCALE
from snfr_ryu.protocol.run import Generation, Run

_LOAD_POWER = 2


def step(gen: Generation, run: Run, neighbour: int, rest: float) -> float:
    """The price of a path that goes to `neighbour`, and costs `rest` from there."""
    if run.assign and run.assign.plan.balance:
        return rest + gen.loads[neighbour] ** _LOAD_POWER
    return float(gen.extend(rest, gen.costs[neighbour]))


def crossing(gen: Generation, run: Run, price: float) -> float:
    """`price` for a path that has to cross this switch first. A path's two ends pay nothing."""
    penalty = gen.config.penalty
    if not penalty:
        return price
    return math.inf if math.isinf(penalty) else price + round(penalty * SCALE)
