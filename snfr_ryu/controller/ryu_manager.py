"""Ryu 4.34's own manager, made to start on a current Python and eventlet."""

from __future__ import annotations

import warnings
from typing import NoReturn

from snfr_ryu.controller.launch import launch


def main(args: list[str] | None = None, prog: str | None = None) -> NoReturn:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # eventlet announces its own retirement
        import eventlet

        eventlet.monkey_patch(thread=False)
        import eventlet.wsgi

    if not hasattr(eventlet.wsgi, "ALREADY_HANDLED"):
        eventlet.wsgi.ALREADY_HANDLED = object()
    from ryu.cmd import manager

    launch("ryu", lambda: manager.main(args, prog))
