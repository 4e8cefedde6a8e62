"""Beamwatch's Python API. These names are public (docs/python.md); everything else is internal.

Each is imported on first use, so that a gateway that only publishes never loads scipy.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from beamwatch._api import analyze, diagnose, find_modes, learn_baseline, load_beam, paper_filter
    from sensors.errors import InputError
    from sensors.publisher import Publisher
    from sensors.transports.credentials import Credentials

__all__ = [
    "Credentials",
    "InputError",
    "Publisher",
    "analyze",
    "diagnose",
    "find_modes",
    "learn_baseline",
    "load_beam",
    "paper_filter",
]
_HOMES = {
    "Credentials": "sensors.transports.credentials",
    "InputError": "sensors.errors",
    "Publisher": "sensors.publisher",
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'beamwatch' has no attribute {name!r}")
    return getattr(import_module(_HOMES.get(name, "beamwatch._api")), name)


def __dir__() -> list[str]:
    return __all__
