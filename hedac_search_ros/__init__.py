"""Steer a fleet of unlike UAVs to find a lost person or object as soon as possible.

The names in `__all__` are the public API (docs/api.md). Every submodule is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hedac_search_ros.errors import InputError
    from hedac_search_ros.results.run import Run, simulate
    from hedac_search_ros.scenario import load_scenario
    from hedac_search_ros.scenario.model import Scenario
    from hedac_search_ros.search.controllers.protocol import Controller, ControllerContext
    from hedac_search_ros.search.fleet.state import FleetState

__all__ = [
    "Controller",
    "ControllerContext",
    "FleetState",
    "InputError",
    "Run",
    "Scenario",
    "load_scenario",
    "simulate",
]

# Loaded on first use, so that the command line and each node import only what they need.
_MODULES = {
    "Controller": "search.controllers.protocol",
    "ControllerContext": "search.controllers.protocol",
    "FleetState": "search.fleet.state",
    "InputError": "errors",
    "Run": "results.run",
    "Scenario": "scenario.model",
    "load_scenario": "scenario",
    "simulate": "results.run",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
