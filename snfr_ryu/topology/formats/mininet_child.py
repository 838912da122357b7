"""The script that runs a Mininet topology file: a JSON request in, its nodes and links out."""

from __future__ import annotations

import inspect
import json
import os
import sys
import traceback
from typing import Any, NoReturn

import mininet.clean
import mininet.net
from mininet.topo import Topo
from mininet.util import splitArgs


class Refusal(BaseException):
    """Our own complaint. Not an `Exception`, so that the file's handlers let it through."""


def main() -> None:
    request = json.load(sys.stdin)
    with os.fdopen(os.dup(1), "w") as reply:
        os.dup2(2, 1)  # what the file prints must not mix with the answer
        try:
            answer = _describe(request)
        except BaseException as error:  # sys.exit() in the file is a failure too
            answer = _complaint(error, request["path"])
        json.dump(answer, reply, default=str, skipkeys=True)


def _describe(request: dict[str, Any]) -> dict[str, Any]:
    path = request["path"]
    # A script without a __main__ guard must not start or clean up a network just by being read.
    mininet.net.Mininet.__init__ = _refuse_network
    mininet.clean.cleanup = mininet.clean.Cleanup.cleanup = lambda: None
    _watch_topo(request)
    sys.argv = [path]
    sys.path[0] = os.path.dirname(path)
    sys.dont_write_bytecode = True
    names: dict[str, Any] = {"__name__": "mininet_custom", "__file__": path}
    exec(compile(request["source"], path, "exec"), names)

    topo = _instantiate(names, request["choice"])
    links = sorted(topo.iterLinks(withInfo=True), key=lambda link: link[2].get("_order", 0))
    return {
        "switches": [(name, topo.nodeInfo(name)) for name in topo.switches()],
        "hosts": topo.hosts(),
        "links": [(a, b, options, options.get("_place", "")) for a, b, options in links],
    }


def _refuse_network(*_args: object, **_options: object) -> NoReturn:
    raise Refusal('starts a network; put that under `if __name__ == "__main__":`')


def _watch_topo(request: dict[str, Any]) -> None:
    """Make `Topo` stop at the size limits, and record each link's order and line."""
    add_switch, add_link = Topo.addSwitch, Topo.addLink
    counts = {"switches": 0, "links": 0}

    def count(what: str) -> int:
        counts[what] += 1
        if counts[what] > (limit := request[f"max_{what}"]):
            raise Refusal(f"more than the limit of {limit:,} {what}")
        return counts[what]

    def counted_switch(topo: Any, *args: Any, **options: Any) -> Any:
        count("switches")
        return add_switch(topo, *args, **options)

    def counted_link(topo: Any, node1: Any, node2: Any, *args: Any, **options: Any) -> Any:
        order = count("links")
        key = add_link(topo, node1, node2, *args, **options)
        place = _place(list(traceback.walk_stack(inspect.currentframe()))[::-1], request["path"])
        topo.linkInfo(node1, node2, key).update(_order=order, _place=place)
        return key

    Topo.addSwitch, Topo.addLink = counted_switch, counted_link


def _instantiate(names: dict[str, Any], choice: str) -> Any:
    offered = names.get("topos") or {
        name: value
        for name, value in names.items()
        if inspect.isclass(value)
        and issubclass(value, Topo)
        and value.__module__ == "mininet_custom"
    }
    if not offered:
        raise Refusal("defines no `topos` dictionary and no subclass of mininet.topo.Topo")
    name, args, options = splitArgs(choice)
    if not name and len(offered) == 1:
        [name] = offered
    if name not in offered:
        problem = f"has no topology {name!r}" if name else "has several topologies"
        raise Refusal(f"{problem}; end its name with {' or '.join(f':{n}' for n in offered)}")
    topo = offered[name](*args, **options)
    if not isinstance(topo, Topo):
        raise Refusal(f"{name!r} gives a {type(topo).__name__}, not a Topo")
    return topo


def _complaint(error: BaseException, path: str) -> dict[str, str]:
    if isinstance(error, SyntaxError) and error.filename == path:
        return {"place": f"line {error.lineno}", "error": f"not valid Python 3: {error.msg}"}
    cause = str(error) if isinstance(error, Refusal) else f"{type(error).__name__}: {error}"
    return {"place": _place(list(traceback.walk_tb(error.__traceback__)), path), "error": cause}


def _place(frames: list[tuple[Any, int]], path: str) -> str:
    """The innermost line that is the file's own."""
    lines = [line for frame, line in frames if frame.f_code.co_filename == path]
    return f"line {lines[-1]}" if lines else ""


if __name__ == "__main__":
    main()
