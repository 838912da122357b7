"""Every switch's rules, as the controller would install them in a lab of the same network."""

from __future__ import annotations

from snfr_ryu.dataplane.compiler import compile_fib
from snfr_ryu.dataplane.rules import Rule
from snfr_ryu.errors import InputError
from snfr_ryu.planner.options import Options
from snfr_ryu.planner.plan import simulate
from snfr_ryu.protocol.config import MAX_NUMBER
from snfr_ryu.topology import HOST_PORT, Network

Tables = dict[int, list[Rule]]
"""By datapath id."""


def host_mac(dpid: int) -> int:
    """The address of a switch's host, as the lab and `mn --mac` give it."""
    return dpid


def compile_tables(network: Network, options: Options) -> Tables:
    """The rules once the protocol has run and each switch has seen its host."""
    if len(network.switches) > MAX_NUMBER:
        raise InputError(
            f"{network.name} has {len(network.switches):,} switches, but the tag has room for "
            f"{MAX_NUMBER:,}; `snfr paths` has no such limit"
        )
    simulation = simulate(network, options)
    for dpid, agent in simulation.agents.items():
        agent.learn_host(host_mac(dpid), HOST_PORT)
    return {dpid: compile_fib(agent.fib) for dpid, agent in simulation.run().agents.items()}
