"""A Python file for `mn --custom`.

Such a file is a program, so reading it means running it. That happens in a child process, where
what it prints, patches or never finishes cannot reach the command that asked. It is no sandbox.
"""

from __future__ import annotations

import json
import subprocess
import sys
from pathlib import Path

from snfr_ryu.topology.draft import MAX_LINKS, MAX_SWITCHES, Draft

TIME_LIMIT = 20
"""Seconds."""


def read(text: str, draft: Draft, path: Path, choice: str) -> None:
    """`choice` is what would follow `--topo`: a name and its arguments. It may be empty."""
    request = {
        "source": text,
        "path": str(path.resolve()),
        "choice": choice,
        "max_switches": MAX_SWITCHES,
        "max_links": MAX_LINKS,
    }
    try:
        child = subprocess.run(
            [sys.executable, str(Path(__file__).with_name("mininet_child.py"))],
            input=json.dumps(request).encode(),
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            timeout=TIME_LIMIT,
            check=False,
        )
        answer = json.loads(child.stdout)
    except subprocess.TimeoutExpired:
        raise draft.error("", f"still running after the limit of {TIME_LIMIT} s") from None
    except json.JSONDecodeError:
        raise draft.error("", f"Python ended with status {child.returncode} running it") from None
    if "error" in answer:
        raise draft.error(answer["place"], answer["error"])

    for name, options in answer["switches"]:
        draft.add_node(name, options)
    hosts = set(answer["hosts"])
    draft.note_all("hosts left out, as every switch gets one of its own", answer["hosts"])
    unitless = []
    for a, b, options, place in answer["links"]:
        if a in hosts or b in hosts:
            continue
        # Mininet hands the delay to tc as it is, and tc counts in microseconds.
        if (delay := str(options.get("delay"))).replace(".", "").isdigit() and delay != "0":
            options["delay"] = f"{delay}us"
            unitless.append(f"{a} - {b}")
        draft.add_edge(a, b, options, place)
    draft.note_all("delays without a unit, read as microseconds like tc does", unitless)
