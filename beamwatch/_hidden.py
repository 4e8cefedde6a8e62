"""Our packages have common names, so a user's own `sensors.py` or `monitor.py` can hide them."""

import sys
from importlib.util import find_spec
from pathlib import Path

_HOME = Path(__file__).resolve().parents[1]


def check_not_hidden(*packages: str) -> None:
    """Raises an ImportError that names what is in the way, without running it."""
    for package in packages:
        spec = (
            getattr(sys.modules[package], "__spec__", None) if package in sys.modules else find_spec(package)
        )
        if spec is None or (spec.origin and Path(spec.origin).resolve().parent == _HOME / package):
            continue
        place = Path(next(iter(spec.submodule_search_locations or ()), spec.origin or package)).absolute()
        raise ImportError(
            f'{place} hides Beamwatch\'s own package "{package}", because Python finds it first. '
            f"Rename it, to my_{place.name} for example",
            name=package,
        ) from None
