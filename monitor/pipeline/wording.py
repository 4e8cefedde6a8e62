"""Sentences on a record's sensors and modes."""

from monitor.config.beam import BeamConfig
from monitor.modal.sensor_check import Faults
from monitor.pipeline.naming import sensor_name
from monitor.pipeline.results import FaultKind, ModeChange, SensorFault

AT_REST = "None of the beam's modes stands out of the noise: it is at rest, or too weakly excited."
OTHER_MODES = (
    "The structure rings clearly, but not in the baseline's modes: it is severely damaged "
    "or differently supported, or the sample rate is wrong. Inspect it."
)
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
MODES_NAMED = 4


def named_faults(config: BeamConfig, faults: Faults) -> list[SensorFault]:
    return [
        SensorFault(config.sensors[sensor] if sensor < len(config.sensors) else None, kind, sensor + 1)
        for sensor, kind in sorted(faults.items())
    ]


def fault_sentence(config: BeamConfig, faults: Faults) -> str:
    """Without its full stop."""
    parts = [f"{sensor_name(config, sensor)} {FAULT_WORDS[kind]}" for sensor, kind in sorted(faults.items())]
    return capital(listed(parts))


def moved_sentence(changes: list[ModeChange]) -> str:
    """Which modes moved and how far. Of many, the surest are named."""
    moved = [change for change in changes if abs(change.lasting) > change.lasting_sd + 1e-9]
    moved.sort(key=lambda change: -abs(change.lasting) / (change.lasting_sd + 1e-12))
    parts = [
        f"the mode at {change.baseline_hz:.4g} Hz {'rose' if change.lasting > 0 else 'fell'} "
        f"by {percent(abs(change.lasting))}"
        for change in sorted(moved[:MODES_NAMED], key=lambda change: change.baseline_hz)
    ]
    if more := len(moved[MODES_NAMED:]):
        parts.append(f"{more} more moved too")
    if not parts:
        return "The modes differ from the baseline."
    return f"With the effect of the weather removed, {listed(parts)}."


def listed(parts: list[str]) -> str:
    return " and ".join([", ".join(parts[:-1]), parts[-1]] if len(parts) > 1 else parts)


def capital(words: str) -> str:
    return words[:1].upper() + words[1:]


def percent(share: float) -> str:
    return f"{float(f'{100 * share:.2g}'):g} %"
