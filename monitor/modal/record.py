"""The modes of one record: the seam. Nothing before it needs a beam model, nothing after it a sample."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from monitor.modal.ambient_fit import fit_ambient
from monitor.modal.bounces import after_bounces
from monitor.modal.estimates import ModalEstimates
from monitor.modal.listing import OtherPeak, Spectrum
from monitor.modal.pairing import pair
from monitor.modal.pooling import pool
from monitor.modal.power import sensor_noise
from monitor.modal.ringdown_fit import fit_ringdown
from monitor.modal.sensor_check import Faults, sample_faults, without
from monitor.modal.windows import Block
from sensors.arrays import FloatArray, IntArray
from sensors.recordings.recording import Quantity

FADED = 0.02  # of a mode's first amplitude: below it, background and friction decide what is seen
AMPLITUDE_SURPRISE = 3.0  # a later peak this far from what the decay predicted is something else
MAX_MISFIT = 0.005  # a peak whose frequency is less sure than this is no ring-down
SPECTRUM_POINTS = 700


@dataclass(frozen=True)
class WindowFit:
    modes: ModalEstimates
    tracks: IntArray  # which of the record's first modes each is
    seconds: float  # 0 for ambient vibration, which does not decay


@dataclass(frozen=True)
class RecordModes:
    record: int
    time: float  # of its last window's end
    windows: tuple[WindowFit, ...]
    faults: Faults
    noise: FloatArray  # of each sensor
    spectrum: Spectrum | None
    temperature: float | None
    other_peaks: tuple[OtherPeak, ...] = ()
    warnings: tuple[str, ...] = ()  # whole sentences, on what makes these modes less certain
    columns: tuple[int, ...] | None = None  # in a row of a table of frequencies: each mode's column, from 0
    # Of each sensor; empty where all are acceleration. Velocity and displacement are already turned into
    # acceleration in the shapes, but a strain entry is a curvature, and no point of a deflected shape.
    quantities: tuple[Quantity, ...] = ()
    is_dated: bool = True  # false where a file gave no date, and `time` only keeps the records in order

    @cached_property
    def modes(self) -> ModalEstimates:
        """The record's modes, each pooled over the windows that saw it."""
        first = self.windows[0].modes
        if len(self.windows) == 1 and not self.faults:
            return first
        seen = ModalEstimates.joined([window.modes for window in self.windows])
        seen = replace(seen, shapes=without(self.faults, seen.shapes))
        tracks = np.concatenate([window.tracks for window in self.windows])
        return replace(pool(seen, tracks)[0], amplitude=first.amplitude)


def first_window(record: int, window: Block, is_ambient: bool, usual_noise: FloatArray | None) -> RecordModes:
    noise = sensor_noise(window.samples)
    faults = sample_faults(window.samples, noise, usual_noise)
    if len(faults) == len(noise) and not np.ptp(window.samples, axis=0).any():
        faults = {}  # nothing moves at all: the beam is at rest
    free = window if is_ambient else replace(window, samples=after_bounces(window.samples))
    modes, powers = _fit(free, noise, faults, is_ambient)
    spectrum = _spectrum(*powers, free.rate, len(free.samples)) if powers else None
    fit = WindowFit(modes, np.arange(len(modes)), 0.0 if is_ambient else free.seconds)
    return RecordModes(
        record, window.time + window.seconds, (fit,), faults, noise, spectrum, window.temperature
    )


def later_window(evidence: RecordModes, window: Block) -> RecordModes | None:
    """The evidence with one more window of its ring-down, or None where that has faded."""
    first, last = evidence.windows[0], evidence.windows[-1]
    predicted = last.modes.amplitude * np.exp(-last.modes.decay * last.seconds)
    is_alive = predicted > FADED * first.modes.amplitude[last.tracks]
    if not is_alive.any() or not np.ptp(window.samples, axis=0).any():
        return None
    noise = sensor_noise(window.samples)
    unusable = sample_faults(window.samples, noise, None) | evidence.faults
    modes, _ = _fit(window, noise, unusable, is_ambient=False)
    found, known = pair(modes, last.modes, may_be_far=False)
    is_same = is_alive[known] & (
        np.abs(np.log(modes.amplitude[found] / predicted[known])) < np.log(AMPLITUDE_SURPRISE)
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
) -> tuple[ModalEstimates, tuple[FloatArray, FloatArray] | None]:
    """The modes, and the power measured and fitted in each bin."""
    used = without(faults, np.ptp(window.samples, axis=0)) > 0
    if not used.any():
        return ModalEstimates.none(len(noise)), None
    samples = window.samples if used.all() else window.samples[:, used]
    fit = (fit_ambient if is_ambient else fit_ringdown)(samples, window.rate, noise[used])
    modes = fit.modes.take(fit.modes.log_omega_misfit < MAX_MISFIT).among(used)
    return modes, (fit.measured, fit.fitted)


def _spectrum(measured: FloatArray, fitted: FloatArray, rate: float, length: int) -> Spectrum:
    """Averaged into bands of equal relative width."""
    edges = np.unique(np.geomspace(1, len(measured), SPECTRUM_POINTS).astype(int))
    frequency = (edges[:-1] + edges[1:] - 1) / 2 * rate / length
    densities = (
        np.sqrt(np.add.reduceat(p[: edges[-1]], edges[:-1]) / np.diff(edges) * 2 / rate)
        for p in (measured, fitted)
    )
    return Spectrum(frequency.tolist(), *(density.tolist() for density in densities))
