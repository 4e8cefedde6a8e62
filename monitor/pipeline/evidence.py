"""What a record has shown so far. Each window is compressed once, to the oscillators that fit it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from monitor.estimation.modal.ambient_fit import fit_ambient
from monitor.estimation.modal.bounces import after_bounces
from monitor.estimation.modal.oscillators import Oscillators, unit
from monitor.estimation.modal.pairing import pair
from monitor.estimation.modal.pooling import pool
from monitor.estimation.modal.power import sensor_noise
from monitor.estimation.modal.ringdown_fit import fit_ringdown
from monitor.pipeline.results import Mode, Spectrum
from monitor.pipeline.sensor_check import Faults, sample_faults, without
from monitor.pipeline.windows import Block
from sensors.arrays import FloatArray, IntArray

FADED = 0.02  # of a mode's first amplitude: below it, background and friction decide what is seen
AMPLITUDE_SURPRISE = 3.0  # a later peak this far from what the decay foretold is something else
MAX_MISFIT = 0.005  # a peak whose frequency is less sure than this is no ring-down
SPECTRUM_POINTS = 700


@dataclass(frozen=True)
class WindowFit:
    modes: Oscillators
    tracks: IntArray  # which of the record's first modes each is
    seconds: float  # 0 for ambient vibration, which does not decay


@dataclass(frozen=True)
class Evidence:
    record: int
    time: float  # of its last window's end
    windows: tuple[WindowFit, ...]
    faults: Faults
    noise: FloatArray  # of each sensor
    spectrum: Spectrum | None
    temperature: float | None

    @cached_property
    def modes(self) -> Oscillators:
        """The record's modes, each pooled over the windows that saw it."""
        first = self.windows[0].modes
        if len(self.windows) == 1 and not self.faults:
            return first
        seen = Oscillators.joined([window.modes for window in self.windows])
        seen = replace(seen, shapes=without(self.faults, seen.shapes))
        tracks = np.concatenate([window.tracks for window in self.windows])
        return replace(pool(seen, tracks)[0], amplitude=first.amplitude)


def first_window(record: int, window: Block, is_ambient: bool, usual_noise: FloatArray | None) -> Evidence:
    noise = sensor_noise(window.samples)
    faults = sample_faults(window.samples, noise, usual_noise)
    if len(faults) == len(noise) and not np.ptp(window.samples, axis=0).any():
        faults = {}  # nothing moves at all: the beam is at rest
    free = window if is_ambient else replace(window, samples=after_bounces(window.samples))
    modes, powers = _fit(free, noise, faults, is_ambient)
    spectrum = _spectrum(*powers, free.rate, len(free.samples)) if powers else None
    fit = WindowFit(modes, np.arange(len(modes)), 0.0 if is_ambient else free.seconds)
    return Evidence(record, window.time + window.seconds, (fit,), faults, noise, spectrum, window.temperature)


def later_window(evidence: Evidence, window: Block) -> Evidence | None:
    """The evidence with one more window of its ring-down, or None where that has faded."""
    first, last = evidence.windows[0], evidence.windows[-1]
    foretold = last.modes.amplitude * np.exp(-last.modes.decay * last.seconds)
    is_alive = foretold > FADED * first.modes.amplitude[last.tracks]
    if not is_alive.any() or not np.ptp(window.samples, axis=0).any():
        return None
    noise = sensor_noise(window.samples)
    unusable = sample_faults(window.samples, noise, None) | evidence.faults
    modes, _ = _fit(window, noise, unusable, is_ambient=False)
    found, known = pair(modes, last.modes, may_be_far=False)
    is_same = is_alive[known] & (
        np.abs(np.log(modes.amplitude[found] / foretold[known])) < np.log(AMPLITUDE_SURPRISE)
    )
    if not is_same.any():
        return None
    fit = WindowFit(modes.take(found[is_same]), last.tracks[known[is_same]], window.seconds)
    # By now a flat or flat-topped signal may be no fault, only a coarse converter.
    frozen = {s: kind for s, kind in unusable.items() if kind != "clipped" and np.ptp(window.samples[:, s])}
    faults = frozen | evidence.faults
    return replace(
        evidence, time=window.time + window.seconds, windows=(*evidence.windows, fit), faults=faults
    )


def _fit(
    window: Block, noise: FloatArray, faults: Faults, is_ambient: bool
) -> tuple[Oscillators, tuple[FloatArray, FloatArray] | None]:
    """The modes, and the power measured and fitted in each bin."""
    used = without(faults, np.ptp(window.samples, axis=0)) > 0
    if not used.any():
        return Oscillators.none(len(noise)), None
    samples = window.samples if used.all() else window.samples[:, used]
    fit = (fit_ambient if is_ambient else fit_ringdown)(samples, window.rate, noise[used])
    modes = fit.modes.take(fit.modes.log_omega_misfit < MAX_MISFIT).among(used)
    return modes, (fit.measured, fit.fitted)


def described(modes: Oscillators, numbers: IntArray | None = None) -> list[Mode]:
    """For a result. As in the paper, a shape's last entry is not negative."""
    results = []
    for k, shape in enumerate(unit(modes.shapes)):
        sign = np.copysign(1, shape[np.isfinite(shape)][-1:]).prod()
        frequency = float(modes.omega[k] / (2 * np.pi))
        results.append(
            Mode(
                frequency,
                frequency * float(np.hypot(modes.log_omega_sd[k], modes.log_omega_misfit[k])),
                float(modes.decay[k] / modes.omega[k]),
                [float(sign * value) if np.isfinite(value) else None for value in shape],
                None if numbers is None or numbers[k] < 0 else int(numbers[k]) + 1,
            )
        )
    return results


def _spectrum(measured: FloatArray, fitted: FloatArray, rate: float, length: int) -> Spectrum:
    """Averaged into bands of equal relative width."""
    edges = np.unique(np.geomspace(1, len(measured), SPECTRUM_POINTS).astype(int))
    frequency = (edges[:-1] + edges[1:] - 1) / 2 * rate / length
    densities = (
        np.sqrt(np.add.reduceat(p[: edges[-1]], edges[:-1]) / np.diff(edges) * 2 / rate)
        for p in (measured, fitted)
    )
    return Spectrum(frequency.tolist(), *(density.tolist() for density in densities))
