"""Marks the tests in tests/live: without root, leave them out by -m "not live".

A test skips only for want of Chromium, and with `--no-skips`, as in CI, it fails instead.
"""

import gc
import signal
from pathlib import Path

import pytest

_LIVE = Path(__file__).parent / "live"


def pytest_addoption(parser):
    parser.addoption("--no-skips", action="store_true", help="count a skipped test as failed")


def pytest_configure(config):
    # A shell's background job ignores Ctrl-C, and so would the programs that tests type it into.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    config.addinivalue_line("markers", "live: needs root and Open vSwitch")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if _LIVE in item.path.parents:
            item.add_marker(pytest.mark.live)


def pytest_collection_finish():
    """Has Python search for garbage less often, since simulations make objects by the million."""
    gc.set_threshold(50_000)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    return _without_skips((yield), item.config)


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report(collector):
    return _without_skips((yield), collector.config)


def _without_skips(report, config):
    if report.skipped and not hasattr(report, "wasxfail") and config.getoption("--no-skips"):
        report.outcome, report.longrepr = "failed", f"{report.longrepr[-1]}, but none may skip"
    return report
