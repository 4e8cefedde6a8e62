"""The modes of a ring-down: damped oscillators, fitted in the frequency domain (the paper's section 4.3).

Unlike the paper, it finds the peaks itself, in rounds on what the last fit left over; models the transform
of a finite record; fits bands wide enough to hold nearly all the information; and returns uncertainties.
"""

from dataclasses import dataclass

import numpy as np
from scipy.fft import rfft
from scipy.special import gammainccinv

from monitor.estimation.decays import Decays, fit_decays
from monitor.estimation.oscillators import MAX_DAMPING_RATIO, MIN_DAMPING_RATIO, Oscillators, likeness, unit
from monitor.estimation.peaks import Peak, find_peaks
from sensors.arrays import BoolArray, ComplexArray, FloatArray

ROUNDS = 4
MAX_POLES = 30
BAND_HALF_WIDTHS = 6  # either side of a peak; they hold 99 % of what it says about its frequency
MIN_BAND_BINS = 16
NOISE_BINS = 64  # at least, either side, to judge the noise near a peak
NOISE_SAMPLES = 2**14
NOISE_FLOOR = 1e-5  # of the largest sample: cleaner data than this are taken as this clean
CHANCE = 1e-10  # that a fit to noise is kept as a mode


@dataclass(frozen=True)
class RingdownFit:
    modes: Oscillators
    measured: FloatArray  # (bin,), power as a mean over the sensors
    fitted: FloatArray


def noise_levels(samples: FloatArray) -> FloatArray:
    """Each sensor's noise. A taper hides the impact, and the median passes over the peaks."""
    samples = samples[:NOISE_SAMPLES]
    taper = np.hanning(len(samples))
    power = np.abs(rfft((samples - samples.mean(axis=0)).T * taper)) ** 2
    noise = np.sqrt(np.median(power, axis=1) / np.log(2) / np.sum(taper**2))
    return np.asarray(np.maximum(noise, max(NOISE_FLOOR * np.ptp(samples, axis=0).max() / 2, 1e-150)))


def fit_ringdown(samples: FloatArray, rate: float, noise: FloatArray) -> RingdownFit:
    """`samples` start after the impact. `noise` is each sensor's, and weighs them against each other."""
    length, sensors = samples.shape
    transform = rfft(samples / noise, axis=0) / np.sqrt(length)
    transform[0] = 0
    residual, fit = transform, None
    for _ in range(ROUNDS):
        known = np.empty(0, complex) if fit is None else fit.poles
        power = 1e-3 + np.mean(residual.real**2 + residual.imag**2, axis=1)
        power[0] = power[1]
        fresh = _fresh_poles(find_peaks(np.maximum(power, 0.2), sensors), residual, fit, length)
        if not len(fresh):
            break
        fit, residual = _fit_and_prune(transform, np.append(known, fresh)[:MAX_POLES], length)
        if fit is None or len(fit.poles) <= len(known):
            break
    modes = Oscillators.none(sensors) if fit is None else _oscillators(fit, residual, noise, rate, length)
    return RingdownFit(
        modes, *(np.abs(part) ** 2 @ noise**2 / sensors for part in (transform, transform - residual))
    )


def _fresh_poles(peaks: list[Peak], residual: ComplexArray, fit: Decays | None, length: int) -> ComplexArray:
    """A pole for each peak that is a mode of its own, the strongest first."""
    peaks = [peak for peak in peaks if peak.centre >= 1.5 and peak.half_width < peak.centre / 2]
    if not peaks:
        return np.empty(0, complex)
    poles = np.array([-max(p.half_width - 0.4, 0.1) + 1j * p.centre for p in peaks]) * 2 * np.pi / length
    bands = [residual[_band(pole, length, 1, 1)] for pole in poles]
    strength = np.array([np.sum(np.abs(band) ** 2) for band in bands])
    if fit is not None:
        shapes = np.array([np.linalg.eigh((band.conj().T @ band).real)[1][:, -1] for band in bands])
        strength[_echoes(poles, shapes, fit.poles, _directions(fit), length).any(axis=1)] = 0
    return np.asarray(poles[np.argsort(-strength)[: np.count_nonzero(strength)]])


def _echoes(
    poles: ComplexArray, shapes: FloatArray, others: ComplexArray, other_shapes: FloatArray, length: int
) -> BoolArray:
    """Whether each pole is only a shoulder of each other one, as a frequency that drifts leaves behind."""
    widths, other_widths = -poles.real[:, None], -others.real
    is_near = np.abs(poles.imag[:, None] - others.imag) < widths + 3 * other_widths + 5 * 2 * np.pi / length
    is_line = widths < other_widths / 8
    return np.asarray(is_near & (likeness(shapes, other_shapes) > 0.5) & ~is_line)


def _fit_and_prune(
    transform: ComplexArray, poles: ComplexArray, length: int
) -> tuple[Decays | None, ComplexArray]:
    while len(poles):
        chosen = np.zeros(len(transform), bool)
        for pole in poles:
            chosen[_band(pole, length, BAND_HALF_WIDTHS, MIN_BAND_BINS)] = True
        fit = fit_decays(transform, np.flatnonzero(chosen), length, poles)
        residual = transform - fit.transform(length)
        residual[0] = 0
        strength = np.sum(fit.amplitudes**2, axis=(1, 2)) / fit.amplitude_variance
        is_clear = strength / _local_noise(fit, residual, length) > 2 * gammainccinv(
            transform.shape[1] + 1, CHANCE
        )
        is_clear &= -fit.poles.real < MAX_DAMPING_RATIO * np.abs(fit.poles)
        shapes = _directions(fit)
        is_echo = (
            _echoes(fit.poles, shapes, fit.poles, shapes, length) & (strength > strength[:, None])
        ).any(axis=1)
        if (is_clear & ~is_echo).all():
            return fit, residual
        poles = fit.poles[is_clear & ~is_echo]
    return None, transform


def _oscillators(
    fit: Decays, residual: ComplexArray, noise: FloatArray, rate: float, length: int
) -> Oscillators:
    local = _local_noise(fit, residual, length)
    directions = _directions(fit)
    size = np.linalg.norm(fit.amplitudes @ directions[:, :, None], axis=(1, 2))
    amplitude = size * np.linalg.norm(directions * noise, axis=1)
    omega, decay = np.abs(fit.poles) * rate, -fit.poles.real * rate
    decay_sd, omega_sd = np.sqrt(fit.pole_variance * local) * rate
    excess = np.zeros(len(omega))
    for k, pole in enumerate(fit.poles):
        left = np.abs(residual[_band(pole, length, 3, 4)] @ directions[k]) ** 2 / local[k]
        excess[k] = max(0.0, 2 * (left.sum() - len(left) - 4 * np.sqrt(len(left))))
    shapes_sd = np.sqrt(fit.amplitude_variance * local)[:, None] * noise / amplitude[:, None]
    modes = Oscillators(
        omega, omega_sd / omega, omega_sd / omega * np.sqrt(excess), decay, decay_sd,
        amplitude, unit(directions * noise), shapes_sd,
    )  # fmt: skip
    rising = np.argsort(omega)
    return modes.take(rising[(decay > np.maximum(MIN_DAMPING_RATIO * omega, 3 * decay_sd))[rising]])


def _directions(fit: Decays) -> FloatArray:
    """The real shape that best fits each pole's amplitudes, in units of each sensor's noise."""
    return np.asarray(np.linalg.svd(fit.amplitudes, full_matrices=False)[2][:, 0])


def _local_noise(fit: Decays, residual: ComplexArray, length: int) -> FloatArray:
    """The variance of the noise around each pole. Real noise is not white."""
    bands = (residual[_band(pole, length, BAND_HALF_WIDTHS, NOISE_BINS)] for pole in fit.poles)
    return np.array([max(np.median(band.real**2 + band.imag**2) / np.log(2), 0.2) for band in bands])


def _band(pole: complex, length: int, half_widths: float, min_bins: int) -> slice:
    """The lowest bins are left to drift."""
    centre, half_width = np.array([pole.imag, -pole.real]) * length / (2 * np.pi)
    reach = max(half_widths * half_width, min_bins)
    return slice(max(1, round(max(centre - reach, centre / 3))), round(centre + reach) + 1)
