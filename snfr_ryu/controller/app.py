"""The Ryu app: glue between the framework's events and a `Domain`.

State is touched only from the app's thread, which runs `Rounds` in place of the framework's loop.
Other threads put events, messages and questions in its inbox.
"""

from __future__ import annotations

import contextlib
import logging
import secrets
import signal
from collections.abc import Callable
from typing import Any

from snfr_ryu.controller import codec, drain_files, startup
from snfr_ryu.controller.connection import Connection
from snfr_ryu.controller.duplicates import Duplicates
from snfr_ryu.controller.frameworks import (
    greeting,
    hangup,
    listening,
    other_apps,
    shortcut,
    tls,
    unparsed,
)
from snfr_ryu.controller.frameworks.seam import NAME, App, events, handler, ofp, on
from snfr_ryu.controller.garbage import Collector
from snfr_ryu.controller.log_times import add_times
from snfr_ryu.controller.mastership import HEARTBEAT
from snfr_ryu.controller.rounds import Rounds
from snfr_ryu.controller.server import StatusServer
from snfr_ryu.dataplane.rules import Flow
from snfr_ryu.domain.domain import Domain
from snfr_ryu.domain.switch import Switch
from snfr_ryu.errors import InputError
from snfr_ryu.status.journal import Journal
from snfr_ryu.status.report import domain_status
from snfr_ryu.status.schema import DomainStatus

_LOOK_EVERY = 0.1
_MAIN = handler.MAIN_DISPATCHER
_log = logging.getLogger(__name__)


class Snfr(App):  # type: ignore[misc]
    OFP_VERSIONS = (ofp.OFP_VERSION,)

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._connections: dict[int, Connection] = {}
        try:
            settings, key = startup.load()
            self._listen = startup.check_listen()
            tls.take_over()
            greeting.make_printable()
            hangup.wake_senders()
            unparsed.step_over()
            listening.make_room()
            shortcut.divert(self._take)
            self._domain = Domain(
                settings, key, lambda: 1 + secrets.randbits(63), startup.stores(settings)
            )
            self._server = StatusServer(self._domain, self._connections, self._status, self._soon)
        except InputError as error:
            _log.error("%s", error)
            raise SystemExit(2) from None
        self._rounds = Rounds(self._domain, self._handle, self._send)
        self._now = self._rounds.clock.now
        self._journal = Journal(self._domain)
        self._collector = Collector(self._domain.history)
        self._duplicates = Duplicates()
        self._errors: dict[str, str] = {}
        self._terms: dict[int, int | None] = {}
        self._look_at = self._beat_at = self._refused_at = 0.0
        self._reload = False
        with contextlib.suppress(ValueError):  # only the main thread may handle signals
            signal.signal(signal.SIGHUP, lambda *_: setattr(self, "_reload", True))

    def start(self) -> Any:
        add_times()
        thread = super().start()
        self._server.start()
        _log.info("snfr-ryu on %s: waiting for OpenFlow 1.3 switches on %s", NAME, self._listen)
        return thread

    def _event_loop(self) -> None:
        """Replaces the framework's."""
        chores = (self._journal.update, self._collector.review, self._beat, self._housekeep)
        while self.is_active:
            self._survive(self._rounds.run_one, self._look_at)
            if (now := self._now()) >= self._look_at:
                self._look_at = now + _LOOK_EVERY
                for chore in chores:
                    self._survive(chore, now)

    def _survive(self, task: Callable[[float], None], time: float) -> None:
        try:
            task(time)
        except Exception as error:
            self._domain.log_exception("a periodic task has failed", error)

    def _send_event(self, event: Any, state: str | None) -> None:
        """Replaces the framework's, which its threads call with each event for this app."""
        message = getattr(event, "msg", None)
        datapath = getattr(message or event, "datapath", None)
        cleared = isinstance(event, events.EventOFPFlowRemoved)
        is_hint = cleared or state == handler.DEAD_DISPATCHER
        self._rounds.inbox.put(datapath, [(event, state)], urgent=is_hint)
        self._rounds.inbox.wait_for_room(datapath)

    def _take(self, datapath: Any, messages: list[bytes]) -> None:
        self._rounds.inbox.put(datapath, messages, urgent=datapath.id in self._domain.urgent)
        self._rounds.inbox.wait_for_room(datapath)

    def _soon(self, function: Callable[[], None]) -> None:
        """Has the app's thread call a function."""
        self._rounds.inbox.put(None, [function])

    def _handle(self, datapath: Any, item: Any) -> None:
        if isinstance(item, bytes):
            self._on_message(datapath, item)
        elif callable(item):
            item()
        else:
            for method in self.get_handlers(*item):
                method(item[0])

    def _on_message(self, datapath: Any, message: bytes) -> None:
        """Takes a message that `shortcut` has kept from the framework's parser."""
        kind = message[1]
        if kind == ofp.OFPT_PACKET_IN:
            if switch := self._switch(datapath):
                port, table, data, is_held = codec.read_packet_in(message)
                if is_held:
                    switch.on_held_frame(port, data, self._now())
                else:
                    switch.on_packet(port, table, data, self._now())
        elif connection := self._connection(datapath):
            if kind == ofp.OFPT_BARRIER_REPLY:
                connection.on_barrier_reply(message)
            elif kind == ofp.OFPT_MULTIPART_REPLY:
                if (dump := connection.dumps.add(message)) and (switch := self._switch(datapath)):
                    switch.on_dump(dump, len(self._domain.switches), self._now())
            else:
                connection.mastership.on_reply(*codec.read_role(message))

    @on(events.EventOFPHello, handler.HANDSHAKE_DISPATCHER)
    def _on_hello(self, event: Any) -> None:
        offered = {v for element in getattr(event.msg, "elements", ()) for v in element.versions}
        address = str((event.msg.datapath.address or ["?"])[0])
        if ofp.OFP_VERSION not in (offered or range(event.msg.version + 1)):
            text = f"a switch at {address} does not offer OpenFlow 1.3; set protocols=OpenFlow13"
            if "version" not in self._errors:
                _log.error("%s", text)
            self._errors["version"] = text
            self._refused_at = self._now()

    @on(events.EventOFPStateChange, _MAIN, handler.DEAD_DISPATCHER)
    def _on_state(self, event: Any) -> None:
        datapath = event.datapath
        old = self._connections.get(datapath.id)
        if event.state == _MAIN:
            self._arrive(datapath)
        elif old and old.datapath is datapath:
            self._disconnect(datapath.id)
            self._duplicates.release(datapath.id, self._arrive)
        else:
            self._duplicates.discard(datapath)

    def _arrive(self, datapath: Any) -> None:
        if old := self._connections.get(datapath.id):
            if self._duplicates.holds_back(datapath, old, self._now()):
                return
            self._disconnect(datapath.id)
        self._connect(datapath, datapath.id)

    def _disconnect(self, dpid: int) -> None:
        old = self._connections.pop(dpid)
        old.close()
        self._terms[dpid] = old.mastership.term
        self._domain.on_disconnect(dpid, self._now())

    def _connect(self, datapath: Any, dpid: int) -> None:
        def on_snapshot(snapshot: Any) -> None:
            if not self._connections[dpid].mastership.holding:
                return
            known = self._domain.switches.get(dpid)
            if not (known and known.connected):
                _log.info("%s connected, with datapath id %d", snapshot.name or "a switch", dpid)
            arrives = not (known and known.running)
            self._domain.on_snapshot(dpid, snapshot)
            if arrives:
                self._domain.switches[dpid].drain(drain_files.read(dpid))

        def on_barrier() -> None:
            if switch := self._domain.switches.get(dpid):
                switch.on_barrier(self._now())

        def on_lost() -> None:
            if dpid not in self._domain.standby:
                _log.info("another controller holds datapath id %d; standing by", dpid)
            self._domain.stand_by(dpid)

        def on_other_app(name: str) -> None:
            self._soon(lambda: self._domain.name_other_app(name))

        other_apps.watch(datapath, on_other_app)
        term = self._terms.get(dpid)
        self._connections[dpid] = Connection(datapath, term, on_barrier, on_snapshot, on_lost)

    @on(events.EventOFPDescStatsReply, _MAIN)
    @on(events.EventOFPFlowStatsReply, _MAIN)
    @on(events.EventOFPGroupFeaturesStatsReply, _MAIN)
    @on(events.EventOFPGroupDescStatsReply, _MAIN)
    @on(events.EventOFPMeterConfigStatsReply, _MAIN)
    @on(events.EventOFPMeterFeaturesStatsReply, _MAIN)
    def _on_stats(self, event: Any) -> None:
        if connection := self._connection(event.msg.datapath):
            connection.on_stats_reply(event.msg)

    @on(events.EventOFPPortStatsReply, _MAIN)
    def _on_counters(self, event: Any) -> None:
        if switch := self._switch(event.msg.datapath):
            switch.on_counters(codec.read_counters(event.msg.body), self._now())

    @on(events.EventOFPErrorMsg, _MAIN)
    def _on_error(self, event: Any) -> None:
        connection = self._connection(event.msg.datapath)
        change = connection.on_error(event.msg) if connection else None
        if change and (switch := self._switch(event.msg.datapath)):
            switch.on_error(change, codec.read_error(event.msg), self._now())

    @on(events.EventOFPPortStatus, _MAIN)
    def _on_port(self, event: Any) -> None:
        if switch := self._switch(event.msg.datapath):
            gone = event.msg.reason == ofp.OFPPR_DELETE
            port = None if gone else codec.read_port(event.msg.desc)
            switch.on_port(event.msg.desc.port_no, port, self._now())

    @on(events.EventOFPFlowRemoved, _MAIN)
    def _on_flow_removed(self, event: Any) -> None:
        msg = event.msg
        if codec.is_readable(msg.match) and (switch := self._switch(event.msg.datapath)):
            flow = Flow(msg.table_id, msg.priority, codec.read_match(msg.match))
            idle = msg.reason == ofp.OFPRR_IDLE_TIMEOUT
            self._domain.on_flow_removed(switch.agent.dpid, flow, idle, self._now())

    def _connection(self, datapath: Any) -> Connection | None:
        connection = self._connections.get(datapath.id)
        return connection if connection and connection.datapath is datapath else None

    def _switch(self, datapath: Any) -> Switch | None:
        switch = self._domain.switches.get(datapath.id)
        return switch if switch and switch.connected and self._connection(datapath) else None

    def _send(self, switch: Switch) -> None:
        commands, switch.outbox = switch.outbox, []
        try:
            self._connections[switch.agent.dpid].send(commands)
        except Exception as error:  # a rule that OpenFlow cannot hold
            switch.crash(error)

    def _beat(self, now: float) -> None:
        if now >= self._beat_at:
            self._beat_at = now + HEARTBEAT
            for connection in self._connections.values():
                connection.mastership.tick()

    def _housekeep(self, now: float) -> None:
        for dpid in self._duplicates.overdue(now):
            self._disconnect(dpid)
            self._duplicates.release(dpid, self._arrive)
        for dpid, switch in self._domain.switches.items():
            switch.duplicates = self._duplicates.names(dpid)
        if "version" in self._errors and now > self._refused_at + 20:  # OVS retries every 8 s
            del self._errors["version"]
        if not self._reload:
            return
        self._reload = False
        try:
            settings, key = startup.load(self._domain.settings)
        except InputError as error:
            self._errors["settings"] = f"keeping the old settings: {error}"
            _log.error("%s", self._errors["settings"])
        else:
            self._errors.pop("settings", None)
            self._domain.configure(settings, key, now)
            _log.info("settings reloaded")

    def _status(self) -> DomainStatus:
        errors = list(self._errors.values())
        return domain_status(self._domain, NAME, self._listen, errors, self._now())
