"""Which controller holds a switch that is connected to several, as plain `mn` connects them.

The switch is the referee, through OpenFlow's roles: it makes a controller master only for a
generation id that is not behind the last, and demotes the master before. The id's upper half is a
term. A controller that connects opens a new term at once, so a restart never waits. The master
counts the lower half up as a heartbeat; the others watch it, and open a term when it stops.
"""

from __future__ import annotations

import secrets
from collections.abc import Callable

HEARTBEAT = 1.0
"""Seconds between calls of `tick`."""
_PATIENCE = 4
_NEVER_SET = 2**64 - 1


class Mastership:
    def __init__(
        self,
        term: int | None,
        request: Callable[[int | None], None],
        on_gained: Callable[[], None],
        on_lost: Callable[[], None],
    ) -> None:
        """`term` is the one in which we last held this switch. `request` asks for mastership at a
        generation id, or with None only for the current id."""
        self.term = term
        self.holding = False
        self._request, self._on_gained, self._on_lost = request, on_gained, on_lost
        self._generation: int | None = None
        self._unchanged = 0
        self._supported = True

    def tick(self) -> None:
        if self._supported:
            self._request(self._generation + 1 if self.holding and self._generation else None)

    def on_reply(self, master: bool, generation: int) -> None:
        first = self._generation is None
        self._unchanged = self._unchanged + 1 if generation == self._generation else 0
        self._generation = generation
        if master:
            self.term = generation >> 32
            self._gain()
        elif first or self._unchanged == _PATIENCE:
            if self.term is not None and generation != _NEVER_SET and generation >> 32 != self.term:
                self.on_demoted()  # another has held it since, so what we remember is stale
            self._unchanged = 0
            self._request(((generation >> 32) + 1 << 32 | 1 + secrets.randbits(30)) % 2**64)

    def on_demoted(self) -> None:
        self.holding, self.term = False, None
        self._on_lost()

    def on_unsupported(self) -> None:
        """A switch without roles is taken to have no other controller."""
        self._supported = False
        self._gain()

    def _gain(self) -> None:
        if not self.holding:
            self.holding = True
            self._on_gained()
