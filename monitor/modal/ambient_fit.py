"""The modes of ambient vibration, by Whittle's likelihood.

Near a resonance the transform is one shape times a random amplitude, whose variance is an oscillator's
response to a smooth load. The bins are independent, so the likelihood's curvature is an honest uncertainty.
Correlation functions hold the same information, but with errors that are correlated from lag to lag.
"""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy.fft import rfft

from monitor.modal.bursts import evened, is_bursty
from monitor.modal.envelopes import band_signal, is_steady_tone
from monitor.modal.estimates import MIN_DAMPING_RATIO, ModalEstimates, unit
from monitor.modal.listing import ModalFit, PeakKind, other_peaks
from monitor.modal.peaks import Peak, find_peaks
from monitor.modal.power import power_of
from monitor.modal.products import Mix, products
from monitor.modal.quantities import as_acceleration, derivatives
from monitor.modal.resonances import (
    MIN_BAND_BINS,
    Resonance,
    around,
    find_resonances,
    fit_band,
    without_ripples,
)
from monitor.modal.steadiness import merge_moving
from sensors.arrays import ComplexArray, FloatArray
from sensors.recordings.recording import Quantity

TAPER_SHARE = 0.02  # of the window, at each end: enough to keep a strong line from leaking far
UNRESOLVED_BINS = 0.5  # of half width: the record is too short to show such a peak's true width
TONE_DAMPING_RATIO = 2e-4  # an unresolved peak this sharp is a steady tone
MINOR = 10.0  # a peak this many times lower than the tallest hardly moves the level
MAX_SLOWING = 4.0  # the factor by which evening out bursts may slow a decay
LOCKED = 0.3  # coherence of a peak with the product of its parents


def fit_ambient(
    samples: FloatArray, rate: float, noise: FloatArray, quantities: tuple[Quantity, ...] = ()
) -> ModalFit:
    """`noise` is each sensor's, and weighs them against each other."""
    length, sensors = samples.shape
    transform = _transform(samples, noise, quantities)
    power = power_of(transform)
    measured, per_bin = noise**2 @ power / sensors, 2 * np.pi * rate / length
    even, found = _resonances(samples, noise, quantities, transform, power)
    if not found:
        return ModalFit(ModalEstimates.none(sensors), measured, 0 * measured)
    estimates = _estimates(found, noise, per_bin, length)
    if even is not transform:
        estimates = _as_recorded(estimates, found, transform, noise, per_bin, length)
    kinds: dict[int, PeakKind] = {k: "tone" for k, fit in enumerate(found) if _is_tone(transform, fit)}
    can_mix = ~np.isin(np.arange(len(found)), list(kinds))
    is_locked = partial(_is_locked, even, found)
    mixed = products(estimates, rate, can_mix, is_locked, must_be_locked=True)
    kinds |= {peak: product.kind for peak, product in mixed.items()}
    modes = estimates.take(~np.isin(np.arange(len(found)), list(kinds)))
    fitted = _lines(modes, per_bin, length) / sensors
    modes, warnings = merge_moving(modes, even, noise, per_bin)
    return ModalFit(
        as_acceleration(modes, quantities), measured, fitted, other_peaks(estimates.omega, kinds), warnings
    )


def _resonances(
    samples: FloatArray,
    noise: FloatArray,
    quantities: tuple[Quantity, ...],
    transform: ComplexArray,
    power: FloatArray,
) -> tuple[ComplexArray, list[Resonance]]:
    """The transform in which they were found, which has any bursts evened out, and the resonances."""
    peaks = _peaks(transform, power)
    if peaks and is_bursty(samples):
        centres = np.array([peak.centre for peak in peaks])
        heights = np.array([power[:, around(peak.centre, peak.half_width)].mean() for peak in peaks])
        slowest = centres[heights > heights.max() / MINOR].min()
        even = _transform(evened(samples, noise, slowest), noise, quantities)
        # Bursts that each have their own frequency leave no peak once they are even.
        if found := find_resonances(even, _peaks(even, power_of(even))):
            return even, found
    return transform, find_resonances(transform, peaks)


def _peaks(transform: ComplexArray, power: FloatArray) -> list[Peak]:
    overall = power.mean(axis=0) + 1e-3
    peaks = [peak for peak in find_peaks(overall, 1, narrowest=3) if peak.half_width < peak.centre / 3]
    return without_ripples(transform, overall, peaks)


def _as_recorded(
    estimates: ModalEstimates,
    found: list[Resonance],
    transform: ComplexArray,
    noise: FloatArray,
    per_bin: float,
    length: int,
) -> ModalEstimates:
    """With the damping and amplitude that the modes had before their bursts were evened out."""
    peaks = [fit.peak for fit in found]
    widths, amplitudes = [], []
    for fit in found:
        again = fit_band(transform, fit.peak, peaks)
        widths.append(np.clip((again or fit).peak.half_width / fit.peak.half_width, 1, MAX_SLOWING))
        band = fit.shape @ transform[:, around(fit.peak.centre, 3 * widths[-1] * fit.peak.half_width)]
        amplitudes.append(np.linalg.norm(fit.shape * noise) * np.sqrt(2 * power_of(band).sum() / length))
    decay = estimates.decay * widths
    decay_sd = np.hypot(estimates.decay_sd, decay / 3)  # a few heavy vehicles decide it
    return replace(estimates, decay=decay, decay_sd=decay_sd, amplitude=np.array(amplitudes))


def _estimates(found: list[Resonance], noise: FloatArray, per_bin: float, length: int) -> ModalEstimates:
    parameters, sd = np.array([fit.parameters for fit in found]), np.array([fit.sd for fit in found])
    centre, half_width, height = parameters[:, 0], np.exp(parameters[:, 1]), np.exp(parameters[:, 2])
    shapes = np.array([fit.shape for fit in found]) * noise
    size = np.linalg.norm(shapes, axis=1)
    return ModalEstimates(
        omega=centre * per_bin,
        log_omega_sd=np.hypot(sd[:, 0], UNRESOLVED_BINS / 2) / centre,
        log_omega_misfit=np.zeros(len(found)),
        decay=half_width * per_bin,
        decay_sd=sd[:, 1] * half_width * per_bin,
        amplitude=size * np.sqrt(2 * np.pi * height * half_width / length),
        shapes=unit(shapes),
        shapes_sd=np.array([fit.shape_sd for fit in found]) * noise / size[:, None],
    )


def _lines(modes: ModalEstimates, per_bin: float, length: int) -> FloatArray:
    """The power that the modes put in each bin."""
    bins = np.arange(length // 2 + 1, dtype=np.float32)
    centres, widths = (modes.omega / per_bin).tolist(), (modes.decay / per_bin).tolist()
    power = np.zeros(len(bins))
    for centre, width, amplitude in zip(centres, widths, modes.amplitude, strict=True):
        power += amplitude**2 * length / (2 * np.pi * width) / (1 + ((bins - centre) / width) ** 2)
    return power


def _is_tone(transform: ComplexArray, fit: Resonance) -> bool:
    centre, half_width = fit.peak.centre, fit.peak.half_width
    least = TONE_DAMPING_RATIO if half_width < UNRESOLVED_BINS else MIN_DAMPING_RATIO
    reach = min(max(6 * half_width, MIN_BAND_BINS), centre / 4)
    return half_width < least * centre or is_steady_tone(
        _motion(transform, fit, round(centre), reach), centre
    )


def _is_locked(transform: ComplexArray, found: list[Resonance], peak: int, mix: Mix) -> bool:
    """Whether a peak follows the product of its parents, which an independent mode never does."""
    reach = max(4 * found[peak].peak.half_width, MIN_BAND_BINS)
    product, centre = np.ones(1, complex), 0
    for parent, multiple in mix:
        own = round(found[parent].peak.centre)
        motion = _motion(transform, found[parent], own, reach)
        product = product * (motion if multiple > 0 else motion.conj()) ** abs(multiple)
        centre += multiple * own
    product = product if centre > 0 else product.conj()
    motion = _motion(transform, found[peak], abs(centre), reach)
    return bool(
        abs(np.vdot(product, motion)) ** 2 > LOCKED * power_of(product).sum() * power_of(motion).sum()
    )


def _motion(transform: ComplexArray, fit: Resonance, centre: int, reach: float) -> ComplexArray:
    return band_signal(transform.T, fit.shape, centre, max(round(reach), 1))


def _transform(samples: FloatArray, noise: FloatArray, quantities: tuple[Quantity, ...]) -> ComplexArray:
    """(sensor, bin), without offset or drift."""
    length = len(samples)
    ramp = np.linspace(-1, 1, length, dtype=np.float32)
    signals = np.empty(samples.shape[::-1], np.float32)
    np.subtract(samples.T, samples[0][:, None], out=signals, casting="same_kind")
    for signal, its_noise in zip(signals, noise, strict=True):
        signal -= signal.mean() + (signal @ ramp) / (ramp @ ramp) * ramp
        signal /= np.float32(its_noise)
    edge = np.sin(np.linspace(0, np.pi / 2, round(TAPER_SHARE * length) + 1)) ** 2
    signals[:, : len(edge)] *= edge
    signals[:, -len(edge) :] *= edge[::-1]
    transform = np.asarray(rfft(signals, norm="ortho"))
    if len(set(quantities)) > 1:
        transform *= 1j ** derivatives(quantities)[:, None]  # into phase with acceleration
    return transform
