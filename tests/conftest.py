"""Marks the tests in tests/live. They never skip: without root, leave them out by -m "not live"."""

import signal
from pathlib import Path

import pytest

_LIVE = Path(__file__).parent / "live"


def pytest_configure(config):
    # A shell's background job ignores Ctrl-C, and so would the programs that tests type it into.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    config.addinivalue_line("markers", "live: needs root and Open vSwitch")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if _LIVE in item.path.parents:
            item.add_marker(pytest.mark.live)
