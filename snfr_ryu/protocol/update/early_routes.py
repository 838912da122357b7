"""Routes first: a switch with no route to the root installs its next hop before repairs are known.

In a large network the repairs take most of a run, and traffic need not wait for them. The route
costs a second change later, so small networks go without it.

It cannot loop. Like `Activation` it goes from the root downwards, and only below switches whose way
to the root stays as it is.

The broadcast tree is built from these routes, and floods wait for it. A copy over each route would
make the hosts' first chatter cost more than all the rules of a start.
"""

from __future__ import annotations

from snfr_ryu.protocol.broadcast import BroadcastTree
from snfr_ryu.protocol.fib import Route, plain_hop
from snfr_ryu.protocol.run import Phase


class EarlyRoute(Phase):
    """Ends when a new route is in the switch. Only then do the children hear of the plan."""

    def start(self) -> None:
        run, fib = self.run, self.gen.fib
        if run.old_route:
            self._on_installed()
        elif run.assign.parent.moving or run.number in fib.routes:
            self.end()
        else:
            if run.parent:  # the root has no route, but needs its own number installed
                fib.set_route(run.number, Route(run.root, (plain_hop(run.parent),)))
                fib.unflooded.add(run.root)
            self.gen.after_install(self._on_installed)

    def _on_installed(self) -> None:
        self.gen[BroadcastTree].on_route_installed(self.run)
        self.end()


class EarlyFloods(Phase):
    """Holds repairs back until the tree is built, as each of its steps would queue behind them.

    It applies only if nobody had a route to the root. Every switch then has an early one, so the
    tree needs nothing more of this run.
    """

    def start(self) -> None:
        self.gen[BroadcastTree].when_done(self.end)
