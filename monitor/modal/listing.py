"""Modes, other peaks and spectra as results list them."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from monitor.modal.estimates import ModalEstimates, unit
from sensors.arrays import FloatArray, IntArray

PeakKind = Literal["harmonic", "sum", "difference", "side-band", "tone", "unclear"]
PEAK_KINDS: dict[PeakKind, str] = {
    "harmonic": "a multiple of a mode's frequency",
    "sum": "of the frequencies of two modes",
    "difference": "of the frequencies of two modes",
    "side-band": "beside a mode that a slower one modulates",
    "tone": "it keeps its size, as mains hum or a machine does",
    "unclear": "too weak or too brief to tell",
}

SPECTRUM_POINTS = 700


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
    kind: PeakKind


@dataclass(frozen=True)
class ModalFit:
    """What any of the fits finds."""

    modes: ModalEstimates
    measured: FloatArray  # (bin,), power as a mean over the sensors
    fitted: FloatArray
    other_peaks: tuple[OtherPeak, ...] = ()
    warnings: tuple[str, ...] = ()
    explained: float = 1.0  # of all the power above the noise, what the fitted decays take away
    free_share: float = 1.0  # of the power in the peaks that is no steady tone, what free decays explain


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


def other_peaks(omega: FloatArray, kinds: dict[int, PeakKind]) -> tuple[OtherPeak, ...]:
    rising = sorted(kinds, key=lambda peak: omega[peak])
    return tuple(OtherPeak(float(omega[peak] / (2 * np.pi)), kinds[peak]) for peak in rising)


def spectrum_of(frequency_hz: FloatArray, measured: FloatArray, fitted: FloatArray) -> Spectrum:
    """From the power at each frequency but the first, averaged into bands of equal relative width."""
    edges = np.unique(np.geomspace(1, len(measured), SPECTRUM_POINTS).astype(int))
    centres, *powers = (
        np.add.reduceat(values[: edges[-1]], edges[:-1]) / np.diff(edges)
        for values in (frequency_hz, measured, fitted)
    )
    return Spectrum(centres.tolist(), *(np.sqrt(power).tolist() for power in powers))
