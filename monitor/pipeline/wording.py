"""Findings as plain sentences."""

import math

from monitor.config.beam import BeamConfig
from monitor.modal.sensor_check import Faults
from monitor.pipeline.depth import size_words
from monitor.pipeline.results import Damage, FaultKind, SensorFault

AT_REST = "None of the beam's modes stands out of the noise: it is at rest, or too weakly excited."
FAULT_WORDS: dict[FaultKind, str] = {
    "dead": "is dead",
    "stuck": "is stuck",
    "clipped": "is clipped",
    "noisy": "is noisy",
    "reversed": "is reversed",
    "swapped": "is swapped with another",
    "gain": "is off in gain",
    "distorted": "disagrees with all the others",
}


def named_faults(config: BeamConfig, faults: Faults) -> list[SensorFault]:
    return [SensorFault(config.sensors[sensor], kind) for sensor, kind in sorted(faults.items())]


def fault_sentence(config: BeamConfig, faults: Faults) -> str:
    """Without its full stop."""
    parts = [
        f"sensor at {fault.position_m:g} m {FAULT_WORDS[fault.kind]}"
        for fault in named_faults(config, faults)
    ]
    return "The " + " and the ".join(parts)


def position_words(
    config: BeamConfig, position: float, low: float | None = None, high: float | None = None
) -> str:
    """In millimetres on a short beam and metres on a long one. The interval is rounded outwards."""
    scale, unit, digits = (1000, "mm", 0) if config.length < 10 else (1, "m", 2)
    words = f"{position * scale:.{digits}f} {unit}"
    if low is None or high is None:
        return words
    steps = scale * 10**digits
    low, high = math.floor(low * steps) / 10**digits, math.ceil(high * steps) / 10**digits
    return f"{words} ({low:.{digits}f}-{high:.{digits}f})"


def damage_words(config: BeamConfig, damage: Damage, is_wide: bool) -> str:
    """Such as "crack at 259 mm (255-263)", and then its size."""
    first, *others = damage.position_intervals_m
    places = [position_words(config, damage.position_m, *first)]
    places += [position_words(config, (low + high) / 2, low, high) for low, high in others]
    size = size_words(config, damage.position_m, damage.compliance_m, is_wide)
    return f"{'lost stiffness around' if is_wide else 'crack at'} {' or at '.join(places)}, {size}"
