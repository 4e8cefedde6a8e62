"""How large a growing damage is in each record, as a share of its full size."""

from functools import lru_cache

import numpy as np

from monitor.beam.cracks import crack_compliance
from monitor.config.simulation import SimulatedDamage
from sensors.arrays import FloatArray

USUAL_START = 0.1  # of the full size; growth in proportion to size cannot start from nothing
PARIS_EXPONENT = 3.0  # usual for steel
PARIS_DEPTHS = 200


def share_in(damage: SimulatedDamage, number: int) -> float:
    if not damage.is_in(number) or (damage.growth == "steady" and damage.starts_at is None):
        return damage.share_in(number)
    start, steps = damage.starts_at or USUAL_START, damage.grows_over - 1
    progress = min((number - damage.from_record) / steps, 1.0) if steps else 1.0
    if damage.growth == "steady":
        return start + (1 - start) * progress
    if damage.growth == "exponential":
        return float(start ** (1 - progress))
    return float(np.interp(progress, *_paris(start, damage.depth_ratio or 0.0)))


@lru_cache(maxsize=64)
def _paris(start: float, full_depth: float) -> tuple[FloatArray, FloatArray]:
    """The share of the load cycles that takes the crack to each share of its depth: da/dN ∝ ΔK^m.

    The square of the stress intensity K is the rate at which compliance grows with depth (Irwin).
    """
    shares = np.geomspace(start, 1, PARIS_DEPTHS)
    intensity = np.sqrt(np.diff(crack_compliance(shares * full_depth, 1.0)) / np.diff(shares))
    cycles = np.append(0, np.cumsum(np.diff(shares) / intensity**PARIS_EXPONENT))
    return cycles / cycles[-1], shares
