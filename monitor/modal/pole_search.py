"""Finds the poles of a ring-down, in rounds on what the last fit left over."""

from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np
from scipy.fft import irfft, rfft
from scipy.special import gammainccinv

from monitor.modal.decays import FREE_SAMPLES, Decays, fit_decays
from monitor.modal.estimates import MAX_DAMPING_RATIO
from monitor.modal.peaks import Peak, find_peaks
from monitor.modal.power import mean_power, median_level, noise_level, power_of, some_bins
from sensors.arrays import BoolArray, ComplexArray, FloatArray

ROUNDS = 4
MAX_POLES = 30
BAND_HALF_WIDTHS = 6  # either side of a peak; they hold 99 % of what it says about its frequency
MIN_BAND_BINS = 16
NOISE_BINS = 64  # at least, either side, to judge the noise near a peak
REWEIGH = 0.5  # log of the change in a weight that is worth a new fit
OUTLIER_SD = 8.0
MAX_OUTLIER_SHARE = 0.02  # more than this are no glitches but misfit
CHANCE = 1e-10  # that a fit to noise is kept as a mode
LINE_DECAY = 0.3  # time constants in the record: hum on a mode's flank has fewer, the mode's own tail more


@dataclass(frozen=True)
class Search:
    fit: Decays | None
    transform: ComplexArray  # (bin, sensor), without glitches
    residual: ComplexArray
    weights: FloatArray  # that bring each bin's noise to one


def search_poles(transform: ComplexArray, length: int, start: ComplexArray) -> Search:
    """`transform` is (bin, sensor), scaled so that white noise has unit power. `start` may be empty."""
    sensors = transform.shape[1]
    weights = np.ones(len(transform))
    residual, fit = transform, None
    for _ in range(ROUNDS):
        known = np.empty(0, complex) if fit is None else fit.poles
        fresh, start = start, np.empty(0, complex)
        is_guess = len(fresh) > 0
        if not is_guess:
            power = mean_power(residual, np.ones(sensors))
            power[0] = power[1]
            fresh = _fresh_poles(find_peaks(np.maximum(power, 0.2), sensors), residual, fit, length)
        if not len(fresh):
            break
        fit, residual = _fit_and_prune(transform, weights, np.append(known, fresh)[:MAX_POLES], length)
        if fit is not None and np.abs(np.log((fairer := _weights(residual)) / weights)).max() > REWEIGH:
            weights = fairer
            fit, residual = _fit_and_prune(transform, weights, fit.poles, length)
        if not is_guess and (fit is None or len(fit.poles) <= len(known)):
            break
    for _ in range(2):  # only now, or a fast mode that is not yet found would be taken for a glitch
        if fit is None or (glitches := _glitches(residual, length)) is None:
            break
        transform = transform - glitches
        fit, residual = _fit_and_prune(transform, weights, fit.poles, length)
    return Search(fit, transform, residual, weights)


def _weights(residual: ComplexArray) -> FloatArray:
    """Real noise is not white: above all, it rises towards zero frequency. Such bins must count for less."""
    edges, centres, places = _octaves(len(residual))
    tapered = power_of(residual[2:-1] - (residual[1:-2] + residual[3:]) / 2) / 1.5  # as with a Hann window
    levels = [max(median_level(some_bins(tapered[a:b])), 1.0) for a, b in pairwise(edges)]
    return np.exp(-np.interp(places, centres, np.log(levels)) / 2)


@lru_cache(maxsize=8)
def _octaves(bins: int) -> tuple[list[int], FloatArray, FloatArray]:
    """Their edges among the bins with two neighbours, and the logarithms of their centres and of each bin."""
    count = bins - 3
    edges = np.append(0, np.geomspace(MIN_BAND_BINS, count, int(np.log2(count / 8))).round().astype(int))
    return edges.tolist(), np.log((edges[:-1] + edges[1:]) / 2 + 2), np.log(np.arange(bins) + 0.5)


def _glitches(residual: ComplexArray, length: int) -> ComplexArray | None:
    """The transform of the few samples far from the fit, as in a spike. They would pull the fast modes."""
    left = irfft(residual.T.astype(np.complex64, order="C"), length)
    size = np.abs(left)
    is_far = size > OUTLIER_SD * np.maximum(
        size.mean(axis=1, keepdims=True) * np.sqrt(np.pi / 2), length**-0.5
    )
    is_far[:, :FREE_SAMPLES] = False
    if not 0 < np.count_nonzero(is_far) < MAX_OUTLIER_SHARE * is_far.size:
        return None
    return np.asarray(rfft(np.where(is_far, left, 0).astype(float)).T)


def _fresh_poles(peaks: list[Peak], residual: ComplexArray, fit: Decays | None, length: int) -> ComplexArray:
    """A pole for each peak that is a mode of its own, the strongest first."""
    peaks = [peak for peak in peaks if peak.centre >= 1.5 and peak.half_width < peak.centre / 2]
    if not peaks:
        return np.empty(0, complex)
    poles = np.array([-max(p.half_width - 0.4, 0.1) + 1j * p.centre for p in peaks]) * 2 * np.pi / length
    bands = [residual[band_of(pole, length, 1, 1)] for pole in poles]
    strength = np.array([np.sum(np.abs(band) ** 2) for band in bands])
    if fit is not None:
        shapes = np.array([np.linalg.eigh(band.T @ band.conj())[1][:, -1] for band in bands])
        strength[_echoes(poles, shapes, fit.poles, fit.directions, length).any(axis=1)] = 0
    return np.asarray(poles[np.argsort(-strength)[: np.count_nonzero(strength)]])


def _echoes(
    poles: ComplexArray, shapes: ComplexArray, others: ComplexArray, other_shapes: ComplexArray, length: int
) -> BoolArray:
    """Whether each pole is only a shoulder of each other one, as a frequency that drifts leaves behind."""
    widths, other_widths = -poles.real[:, None], -others.real
    is_near = np.abs(poles.imag[:, None] - others.imag) < widths + 3 * other_widths + 5 * 2 * np.pi / length
    is_line = (widths < other_widths / 8) & (widths * length < LINE_DECAY)
    return np.asarray(is_near & (power_of(shapes @ other_shapes.conj().T) > 0.5) & ~is_line)


def _fit_and_prune(
    transform: ComplexArray, weights: FloatArray, poles: ComplexArray, length: int
) -> tuple[Decays | None, ComplexArray]:
    while len(poles):
        chosen = np.zeros(len(transform), bool)
        chosen[1:MIN_BAND_BINS] = True  # these pin the drift
        for pole in poles:
            chosen[band_of(pole, length, BAND_HALF_WIDTHS, MIN_BAND_BINS)] = True
        fit = fit_decays(transform, weights * chosen, length, poles)
        residual = fit.residual(transform, length)
        residual[0] = 0
        strength = np.sum(fit.amplitudes**2, axis=(1, 2)) / fit.amplitude_variance
        is_clear = strength / local_noise(fit, residual, weights, length) > 2 * gammainccinv(
            transform.shape[1] + 1, CHANCE
        )
        is_clear &= -fit.poles.real < MAX_DAMPING_RATIO * np.abs(fit.poles)
        shapes = fit.directions
        is_echo = (
            _echoes(fit.poles, shapes, fit.poles, shapes, length) & (strength > strength[:, None])
        ).any(axis=1)
        if (is_clear & ~is_echo).all():
            return fit, residual
        poles = fit.poles[is_clear & ~is_echo]
    return None, transform


def local_noise(fit: Decays, residual: ComplexArray, weights: FloatArray, length: int) -> FloatArray:
    """The variance of the weighted residual around each pole."""
    bands = (band_of(pole, length, BAND_HALF_WIDTHS, NOISE_BINS) for pole in fit.poles)
    return np.array(
        [max(noise_level(some_bins(residual[band] * weights[band, None])), 0.2) for band in bands]
    )


def band_of(pole: complex, length: int, half_widths: float, min_bins: float) -> slice:
    in_bins = complex(pole) * length / (2 * np.pi)
    centre, reach = in_bins.imag, max(-in_bins.real * half_widths, min_bins)
    return slice(max(1, round(centre - reach)), round(centre + reach) + 1)
