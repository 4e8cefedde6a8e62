"""Modes, other peaks and spectra as results list them."""

from dataclasses import dataclass

import numpy as np

from monitor.modal.estimates import ModalEstimates, unit
from sensors.arrays import IntArray


@dataclass(frozen=True)
class Mode:
    frequency_hz: float
    frequency_sd_hz: float
    damping_ratio: float | None  # None where only the frequency was given
    shape: list[float | None]  # of unit length; None for a sensor that was left out
    number: int | None = None  # which bending mode of the configured beam, from 1
    track: int | None = None  # which of all the baseline's modes, from 1


@dataclass(frozen=True)
class OtherPeak:
    """A peak of the spectrum that is no mode of the structure."""

    frequency_hz: float
    kind: str


@dataclass(frozen=True)
class Spectrum:
    """Amplitude spectral density, in m/s²/√Hz, as the root mean square over the sensors."""

    frequency_hz: list[float]
    measured: list[float]
    fitted: list[float]


def described(
    modes: ModalEstimates, numbers: IntArray | None = None, tracks: IntArray | None = None
) -> list[Mode]:
    """For a result. As in the paper, a shape's last entry is not negative."""
    results = []
    for k, shape in enumerate(unit(modes.shapes)):
        sign = np.copysign(1, shape[np.isfinite(shape)][-1:]).prod()
        frequency = float(modes.omega[k] / (2 * np.pi))
        results.append(
            Mode(
                frequency,
                frequency * float(np.hypot(modes.log_omega_sd[k], modes.log_omega_misfit[k])),
                float(modes.decay[k] / modes.omega[k]) if np.isfinite(modes.decay[k]) else None,
                [float(sign * value) if np.isfinite(value) else None for value in shape],
                None if numbers is None or numbers[k] < 0 else int(numbers[k]) + 1,
                None if tracks is None else int(tracks[k]) + 1,
            )
        )
    return results
