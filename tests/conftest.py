"""Marks the tests in tests/live. They never skip: without root, leave them out by -m "not live"."""

from pathlib import Path

import pytest

_LIVE = Path(__file__).parent / "live"


def pytest_configure(config):
    config.addinivalue_line("markers", "live: needs root and Open vSwitch")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if _LIVE in item.path.parents:
            item.add_marker(pytest.mark.live)
