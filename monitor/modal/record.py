"""The modes of one record: the seam. Nothing before it needs a beam model, nothing after it a sample."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import compress

import numpy as np

from monitor.modal.ambient_fit import fit_ambient
from monitor.modal.bounces import between_bounces
from monitor.modal.estimates import ModalEstimates
from monitor.modal.listing import ModalFit, OtherPeak, Spectrum, spectrum_of
from monitor.modal.pairing import pair
from monitor.modal.pooling import pool
from monitor.modal.power import sensor_noise
from monitor.modal.ringdown_fit import fit_ringdown
from monitor.modal.sensor_check import Faults, clipped_until, sample_faults, without
from monitor.modal.windows import MIN_SAMPLES, Block
from sensors.arrays import FloatArray, IntArray
from sensors.recordings.recording import Quantity

FADED = 0.02  # of a mode's first amplitude: below it, background and friction decide what is seen
AMPLITUDE_SURPRISE = 3.0  # a later peak this far from what the decay predicted is something else
CLIPPED_START = "The start of the ring-down is clipped, so the modes are fitted from where it no longer is."

Method = Callable[[FloatArray, float, FloatArray, tuple[Quantity, ...]], ModalFit]


@dataclass(frozen=True)
class WindowFit:
    modes: ModalEstimates
    tracks: IntArray  # which of the record's first modes each is
    seconds: float  # 0 for ambient vibration, which does not decay
    explained: float = 1.0  # of the power in a ring-down's first window, what free decays take away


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

    def with_warning(self, warning: str) -> "RecordModes":
        return replace(self, warnings=(*self.warnings, warning))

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


def ringdown_record(
    record: int, window: Block, usual_noise: FloatArray | None, uses_clipped: bool = False
) -> tuple[RecordModes, ModalFit]:
    """From a ring-down's first window."""
    noise, faults = _checked(window, usual_noise)
    clipped = [sensor for sensor, kind in faults.items() if kind == "clipped"]
    if clipped and (uses_clipped or len(faults) == len(noise)):
        start = clipped_until(window.samples[:, clipped], noise[clipped])
        rest = window.part(start, len(window.samples))
        if len(rest.samples) > max(start, MIN_SAMPLES) and "clipped" not in _checked(rest, None)[1].values():
            found, fit = ringdown_record(record, rest, usual_noise)
            return found.with_warning(CLIPPED_START), fit
    noise, faults = _checked(window, usual_noise, uses_clipped) if clipped else (noise, faults)
    *early, free = between_bounces(window.samples)
    fit = _fit(fit_ringdown, replace(window, samples=free), noise, faults)
    if first := next((replace(window, samples=part) for part in early if len(part) >= MIN_SAMPLES), None):
        fast = _fit(fit_ringdown, first, noise, faults).modes
        fit = _with_fast_modes(fit, fast, (len(window.samples) - len(free)) / window.rate)
    return _record(record, window, fit, len(free), noise, faults, len(free) / window.rate), fit


def ambient_record(
    record: int, window: Block, usual_noise: FloatArray | None, uses_clipped: bool = False
) -> RecordModes:
    noise, faults = _checked(window, usual_noise, uses_clipped)
    return _record(
        record, window, _fit(fit_ambient, window, noise, faults), len(window.samples), noise, faults, 0.0
    )


def later_window(evidence: RecordModes, window: Block) -> RecordModes | None:
    """The evidence with one more window of its ring-down, or None where that has faded."""
    first, last = evidence.windows[0], evidence.windows[-1]
    predicted = last.modes.amplitude * np.exp(-last.modes.decay * last.seconds)
    is_alive = predicted > FADED * first.modes.amplitude[last.tracks]
    if not is_alive.any() or _is_still(window):
        return None
    noise = sensor_noise(window.samples, window.quantities)
    unusable = sample_faults(window.samples, noise, None) | evidence.faults
    modes = _fit(
        partial(fit_ringdown, expected=last.modes.take(predicted > noise.min())), window, noise, unusable
    ).modes
    found, known = pair(modes, last.modes)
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


def _checked(
    window: Block, usual_noise: FloatArray | None, uses_clipped: bool = False
) -> tuple[FloatArray, Faults]:
    noise = sensor_noise(window.samples, window.quantities)
    is_comparable = usual_noise is not None and len(usual_noise) == len(noise)
    faults = sample_faults(window.samples, noise, usual_noise if is_comparable else None)
    is_at_rest = len(faults) == len(noise) and _is_still(window)
    return noise, {
        s: kind for s, kind in faults.items() if not (is_at_rest or (uses_clipped and kind == "clipped"))
    }


def _is_still(window: Block) -> bool:
    return all((part == window.samples[0]).all() for part in (window.samples[:16], window.samples))


def _fit(method: Method, window: Block, noise: FloatArray, faults: Faults) -> ModalFit:
    """On the sensors that work."""
    used = np.array([sensor not in faults for sensor in range(len(noise))])
    if not used.any() or _is_still(window):
        return ModalFit(ModalEstimates.none(len(noise)), np.empty(0), np.empty(0))
    samples = window.samples if used.all() else window.samples[:, used]
    fit = method(samples, window.rate, noise[used], tuple(compress(window.quantities, used)))
    return replace(fit, modes=fit.modes.among(used))


def _with_fast_modes(fit: ModalFit, early: ModalEstimates, seconds: float) -> ModalFit:
    """With the `early` modes that were over in the `seconds` until the last bounce."""
    reach = 3 * (early.decay + early.omega * np.hypot(early.log_omega_sd, early.log_omega_misfit))
    is_new = (np.abs(early.omega[:, None] - fit.modes.omega) > reach[:, None]).all(axis=1)
    is_added = is_new & (early.decay * seconds > 1)
    modes = ModalEstimates.joined([fit.modes, early.take(is_added)])
    others = (
        p
        for p in fit.other_peaks
        if np.all(np.abs(2 * np.pi * p.frequency_hz - early.omega)[is_added] > early.decay[is_added])
    )
    return replace(fit, modes=modes.take(np.argsort(modes.omega)), other_peaks=tuple(others))


def _record(
    record: int, window: Block, fit: ModalFit, length: int, noise: FloatArray, faults: Faults, seconds: float
) -> RecordModes:
    """`length` is how many samples were fitted."""
    frequency_hz, density = np.arange(len(fit.measured)) * window.rate / length, 2 / window.rate
    return RecordModes(
        record,
        window.time + window.seconds,
        (WindowFit(fit.modes, np.arange(len(fit.modes)), seconds, fit.explained),),
        faults,
        noise,
        spectrum_of(frequency_hz, fit.measured * density, fit.fitted * density)
        if len(frequency_hz)
        else None,
        window.temperature,
        fit.other_peaks,
        fit.warnings,
        quantities=window.quantities,
    )
