"""When Python searches for garbage.

A computation of routes makes millions of objects that all live on, and searching among them took a
sixth of its time. So none is searched meanwhile, and afterwards they count as old. Our own need no
search, as a generation frees its runs when it ends. Whatever else has become garbage is found by
a full search after every hundredth computation, which halts a large domain for a second or so.
"""

from __future__ import annotations

import gc

from snfr_ryu.domain.history import History

_SEARCH_AFTER = 20_000
"""New objects. Python's own figure is 700."""
_FULL_SEARCH_AFTER = 100
_LONGEST_REST = 300.0
"""Seconds, for a computation that never ends."""


class Collector:
    def __init__(self, history: History) -> None:
        self._history = history
        self._is_resting = False
        self._rests = 0
        gc.set_threshold(_SEARCH_AFTER, 10, 100)

    def review(self, now: float) -> None:
        computation = self._history.recomputation
        should_rest = computation is not None and now < computation.began + _LONGEST_REST
        if should_rest and not self._is_resting:
            gc.disable()
        elif self._is_resting and not should_rest:
            self._resume()
        self._is_resting = should_rest

    def _resume(self) -> None:
        gc.freeze()
        gc.unfreeze()  # which leaves every object in the oldest generation
        gc.enable()
        self._rests += 1
        if self._rests % _FULL_SEARCH_AFTER == 0:
            gc.collect()
