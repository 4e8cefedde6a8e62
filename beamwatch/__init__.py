"""Beamwatch's Python API. These names are public (docs/python.md); everything else is internal.

Each is imported on first use, so that a gateway that only publishes never loads scipy.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from beamwatch._hidden import check_not_hidden as _check_not_hidden

_check_not_hidden("sensors")

if TYPE_CHECKING:
    from beamwatch._api import (
        analyze,
        describe_beam,
        diagnose,
        find_modes,
        learn_baseline,
        load_beam,
        paper_filter,
        plan,
        simulate,
        simulate_frequencies,
        track,
    )
    from beamwatch._records import Frequencies, Response, Samples
    from sensors.errors import InputError
    from sensors.publisher import Publisher
    from sensors.transports.credentials import Credentials

__version__ = "0.2.0"
__all__ = [
    "Credentials",
    "Frequencies",
    "InputError",
    "Publisher",
    "Response",
    "Samples",
    "analyze",
    "describe_beam",
    "diagnose",
    "find_modes",
    "learn_baseline",
    "load_beam",
    "paper_filter",
    "plan",
    "simulate",
    "simulate_frequencies",
    "track",
]
_HOMES = {
    "Credentials": "sensors.transports.credentials",
    "Frequencies": "beamwatch._records",
    "InputError": "sensors.errors",
    "Publisher": "sensors.publisher",
    "Response": "beamwatch._records",
    "Samples": "beamwatch._records",
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'beamwatch' has no attribute {name!r}")
    home = _HOMES.get(name, "beamwatch._api")
    if not home.startswith("sensors."):  # a gateway that only publishes may have a monitor.py of its own
        _check_not_hidden("monitor")
    return getattr(import_module(home), name)


def __dir__() -> list[str]:
    return __all__
