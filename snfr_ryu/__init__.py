"""Fast reroute for OpenFlow networks, by distributed Single Node Failure Recovery.

`ryu-manager snfr_ryu` looks among this module's members for an app. The app appears only once a
manager is loaded, so importing any part of the package never imports Ryu.
"""

from __future__ import annotations

import importlib
import sys
from typing import Any

_APP = "Snfr"
_MANAGERS = ("ryu.base.app_manager", "os_ken.base.app_manager")


def __dir__() -> list[str]:
    managed = any(name in sys.modules for name in _MANAGERS)
    return [*globals(), _APP] if managed else list(globals())


def __getattr__(name: str) -> Any:
    if name != _APP:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    app = getattr(importlib.import_module(f"{__name__}.controller.app"), _APP)
    app.__module__ = __name__  # managers skip classes that were defined elsewhere
    return app
