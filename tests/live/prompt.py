"""`snfr` on a terminal, as a user runs it."""

import os
import re
import sys
from contextlib import contextmanager

import pexpect

from tests.live.traffic import STEADY_BFD

PROMPT = "mininet> "
STEADY = ("--bfd", str(STEADY_BFD))
"""Added to commands, so that a pause of the test machine does not change the paths shown."""


@contextmanager
def snfr(home, *arguments):
    # HOME is for Mininet's history file.
    environment = {**os.environ, "HOME": str(home), "TERM": "dumb", "NO_COLOR": "1"}
    environment.pop("SNFR_WEB_LISTEN", None)
    command = [sys.executable, ["-m", "snfr_ryu", *arguments]]
    with pexpect.spawn(*command, env=environment, encoding="utf-8", timeout=90) as child:
        child.logfile_read = sys.stdout
        yield child


def follow(child, transcript):
    """Types a transcript's prompt lines and expects the rest, to the letter but for figures."""
    for line in transcript:
        if line.startswith(PROMPT):
            child.sendline(line.removeprefix(PROMPT))
        elif line != "...":
            parts = re.split(r"\d+(?= ms| packets lost)", line)
            child.expect(r"\d+".join(map(re.escape, parts)), timeout=60)
