"""The floor: fast-failover rules from networkx, loaded once, with no controller.

They do the least that works. Packets go untagged by destination address, and a repair pushes the
repairing switch's number, which selects the shortest path around the failure.
"""

from __future__ import annotations

from itertools import pairwise

import networkx as nx

from benchmarks.peers.base import Peer
from benchmarks.routing import next_hops, ports_of
from mininet_topos.machine import in_parallel
from snfr_ryu.topology import HOST_PORT, Network


class Static(Peer):
    def __init__(self, network: Network, bfd: int | None = None) -> None:
        super().__init__(network, controller=None, bfd=bfd)
        self._graph, self._ports = network.graph(), ports_of(network)
        self._flows: dict[int, list[str]] = {dpid: [] for dpid in self._graph}
        self._groups: dict[int, list[str]] = {dpid: [] for dpid in self._graph}

    def prepare(self) -> None:
        for dest in self._graph:
            to_host = f"dl_dst={self.node(dest).MAC()}"
            self._flows[dest].append(f"priority=1,{to_host},actions=output:{HOST_PORT}")
            for dpid, hop in next_hops(self._graph, dest).items():
                self._protect(dpid, hop, dest, to_host)
        in_parallel(self._load, self._graph)
        super().prepare()

    def _protect(self, dpid: int, hop: int, dest: int, to_host: str) -> None:
        flows, port = self._flows[dpid], self._ports[dpid, hop]
        rest = nx.restricted_view(self._graph, [hop] if hop != dest else [], [(dpid, hop)])
        try:
            _, detour = nx.bidirectional_dijkstra(rest, dpid, dest)
        except nx.NetworkXNoPath:
            flows.append(f"priority=1,{to_host},actions=output:{port}")
            return
        spare = self._ports[dpid, detour[1]]
        tag = f"push_vlan:0x8100,set_field:{0x1000 | dpid}->vlan_vid"
        for group, match, output in (
            (2 * dest, "priority=1", f"output:{spare}"),
            (2 * dest + 1, f"priority=2,in_port={spare}", "in_port"),
        ):
            self._groups[dpid].append(
                f"group_id={group},type=ff,bucket=watch_port:{port},actions=output:{port},"
                f"bucket=watch_port:{spare},actions={tag},{output}"
            )
            flows.append(f"{match},{to_host},actions=group:{group}")
        tagged = f"priority=3,dl_vlan={dpid},{to_host},actions="
        for here, there in pairwise(detour[1:]):
            self._flows[here].append(f"{tagged}output:{self._ports[here, there]}")
        self._flows[dest].append(f"{tagged}pop_vlan,output:{HOST_PORT}")

    def _load(self, dpid: int) -> None:
        self.ofctl(dpid, "add-groups", "-", stdin="\n".join(self._groups[dpid]))
        self.ofctl(dpid, "add-flows", "-", stdin="\n".join(self._flows[dpid]))
