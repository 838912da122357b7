"""The app's thread: reads what has come, advances the switches that are due, and begins again.

Whatever arrives during one round is handled as one batch in the next. In a large domain a round can
take a second, so it is cut into slices, and between two of them a failure's repair goes first.
"""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any

from snfr_ryu.controller.clock import Clock
from snfr_ryu.controller.frameworks.seam import hub
from snfr_ryu.controller.inbox import Inbox
from snfr_ryu.domain.domain import Domain
from snfr_ryu.domain.switch import Switch

_SLICE = 0.005
_GATHER = 0.25
"""Seconds for which a long round's messages are gathered. One Open vSwitch daemon goes over all its
bridges each time that any has a message, so a trickle keeps it as busy as a flood does."""
_WRITE = 0.001
"""Seconds that we stand back after urgent work, so that its messages leave at once."""


class Rounds:
    def __init__(
        self, domain: Domain, handle: Callable[[Any, Any], None], send: Callable[[Switch], None]
    ) -> None:
        """`handle` takes a source and an item of the inbox, and `send` a switch with an outbox."""
        self.clock, self.inbox = Clock(), Inbox()
        self._domain, self._handle, self._send = domain, handle, send
        self._slice_ends = 0.0
        self._unsent: list[Switch] = []

    def run_one(self, latest: float) -> None:
        """Waits for work, but no longer than until `latest`, and does it."""
        wait = min(self._domain.deadline, latest) - self.clock.now()
        self.clock.begin_round(wait, self._domain.hello_interval)
        self.inbox.wait(wait)
        self._slice_ends = time.monotonic() + _SLICE
        for source, items in self.inbox.take():
            self._read(source, items)
            self._give_way()
        send_at = time.monotonic() + _GATHER
        for switch in self._domain.due(self.clock.now()):
            if self._domain.advance_switch(switch, self.clock.now()):
                self._unsent.append(switch)
            if time.monotonic() >= send_at:
                self._send_gathered()
                send_at = time.monotonic() + _GATHER
            self._give_way()
        self._send_gathered()

    def _send_gathered(self) -> None:
        switches, self._unsent = self._unsent, []
        for switch in switches:  # something urgent may have sent its messages, or ended it
            if switch.outbox and self._domain.switches.get(switch.agent.dpid) is switch:
                self._send(switch)

    def _give_way(self) -> None:
        if time.monotonic() >= self._slice_ends:
            hub.sleep(0)  # green threads read and write only now
            self._slice_ends = time.monotonic() + _SLICE
        if self.inbox.has_urgent:
            for source, items in self.inbox.take(only_urgent=True):
                self._read(source, items)
        if self._domain.urgent and (due := self._domain.due(self.clock.now(), only_urgent=True)):
            for switch in due:
                if self._domain.advance_switch(switch, self.clock.now()):
                    self._send(switch)
            hub.sleep(_WRITE)

    def _read(self, source: Any, items: list[Any]) -> None:
        for item in items:
            try:
                self._handle(source, item)
            except Exception as error:
                self._domain.log_exception("an event could not be handled", error)
        if source:  # a frame may have brought another domain's hint
            self._domain.review_urgency(source.id, self.clock.now())
