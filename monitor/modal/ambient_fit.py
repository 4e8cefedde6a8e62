"""The modes of ambient vibration, by Whittle's likelihood.

Near a resonance the transform is one shape times a random amplitude, whose variance is an oscillator's
response to a smooth load. The bins are independent, so the likelihood's curvature is an honest uncertainty.
Correlation functions hold the same information, but with errors that are correlated from lag to lag.
"""

from dataclasses import dataclass

import numpy as np
from scipy.fft import rfft

from monitor.modal.estimates import MAX_DAMPING_RATIO, MIN_DAMPING_RATIO, ModalEstimates, unit
from monitor.modal.peaks import Peak, find_peaks
from monitor.modal.power import power_of
from sensors.arrays import ComplexArray, FloatArray

TAPER_SHARE = 0.02  # of the window, at each end: enough to keep a strong line from leaking far
BAND_HALF_WIDTHS = 40  # the skirts tell a sloping load from a shift of the peak
MIN_BAND_BINS = 24
FIRST_WIDTH = 1e-3  # of the frequency, at least
SAME_SHAPE = 0.8
BLOCKS = 160  # a band's bins are averaged down to about this many
MIN_GAIN = 25.0  # in log likelihood, over a background alone
UNRESOLVED_BINS = 0.5  # of half width: the record is too short to show such a peak's true width
TONE_DAMPING_RATIO = 2e-4  # an unresolved peak this sharp is a steady tone
MAX_SD = 0.02  # of the frequency: a hump between two modes has no sharper centre
WIDENINGS = (1, 4, 16)  # a spike on a resonance hides its true width
SUMMIT = 1.25  # a resonance falls by this factor on both sides, before it rises by as much
MIN_DIP = 2.5  # of the power between two resonances of one shape
# Parameters: centre, log half width, log height, log background, the slopes of the load and the background
# against log frequency, and artanh of the background's coherence with the mode. The priors only hold what the
# band does not decide.
PRIOR_SD = np.array([np.inf, 3.0, 10.0, 5.0, 3.0, 3.0, 0.7])
MAX_STEP = np.array([1.0, 0.7, 1.5, 2.0, 5.0, 5.0, 0.7])  # the first in half widths


@dataclass(frozen=True)
class AmbientFit:
    modes: ModalEstimates
    measured: FloatArray  # (bin,), power as a mean over the sensors
    fitted: FloatArray  # the modes' part of it


@dataclass(frozen=True)
class _Resonance:
    parameters: FloatArray
    sd: FloatArray
    gain: float
    shape: FloatArray  # in units of each sensor's scale
    shape_sd: FloatArray

    @property
    def peak(self) -> Peak:
        return Peak(float(self.parameters[0]), float(np.exp(self.parameters[1])))


def fit_ambient(samples: FloatArray, rate: float, noise: FloatArray) -> AmbientFit:
    """`noise` is each sensor's, and weighs them against each other."""
    length, sensors = samples.shape
    transform = _transform(samples, noise)
    power = power_of(transform)
    overall = power.mean(axis=0) + 1e-3
    peaks = [peak for peak in find_peaks(overall, 1, narrowest=3) if peak.half_width < peak.centre / 3]
    peaks = _without_ripples(transform, overall, peaks)
    found: list[_Resonance] = []
    for _ in range(2):  # the second pass has true widths, and no false neighbours
        found = _distinct([fit for peak in peaks if (fit := _fit_peak(transform, peak, peaks))])
        peaks = [fit.peak for fit in found]
    found = [
        fit
        for fit in sorted(found, key=lambda fit: fit.peak.centre)
        if _is_mode(fit.peak) and fit.sd[0] < MAX_SD * fit.peak.centre
    ]
    measured = noise**2 @ power / sensors
    if not found:
        return AmbientFit(ModalEstimates.none(sensors), measured, 0 * measured)
    parameters, sd = np.array([fit.parameters for fit in found]), np.array([fit.sd for fit in found])
    centre, half_width, height = parameters[:, 0], np.exp(parameters[:, 1]), np.exp(parameters[:, 2])
    shapes = np.array([fit.shape for fit in found]) * noise
    size = np.linalg.norm(shapes, axis=1)
    per_bin = 2 * np.pi * rate / length
    modes = ModalEstimates(
        omega=centre * per_bin,
        log_omega_sd=np.hypot(sd[:, 0], UNRESOLVED_BINS / 2) / centre,
        log_omega_misfit=np.zeros(len(found)),
        decay=half_width * per_bin,
        decay_sd=sd[:, 1] * half_width * per_bin,
        amplitude=size * np.sqrt(2 * np.pi * height * half_width / length),
        shapes=unit(shapes),
        shapes_sd=np.array([fit.shape_sd for fit in found]) * noise / size[:, None],
    )
    bins = np.arange(len(measured), dtype=np.float32)
    fitted = sum(
        h / (1 + ((bins - c) / w) ** 2) for c, w, h in zip(centre, half_width, height * size**2, strict=True)
    )
    return AmbientFit(modes, measured, np.asarray(fitted / sensors))


def _is_mode(peak: Peak) -> bool:
    least = TONE_DAMPING_RATIO if peak.half_width < UNRESOLVED_BINS else MIN_DAMPING_RATIO
    return least < peak.half_width / peak.centre < MAX_DAMPING_RATIO


def _transform(samples: FloatArray, noise: FloatArray) -> ComplexArray:
    """(sensor, bin), without offset or drift."""
    length = len(samples)
    ramp = np.linspace(-1, 1, length)
    signals = ((samples - samples.mean(axis=0)) / noise).T.astype(np.float32, order="C")
    signals -= np.outer((signals @ ramp) / (ramp @ ramp), ramp).astype(np.float32)
    edge = np.sin(np.linspace(0, np.pi / 2, round(TAPER_SHARE * length) + 1)) ** 2
    signals[:, : len(edge)] *= edge
    signals[:, -len(edge) :] *= edge[::-1]
    return np.asarray(rfft(signals) / np.float32(np.sqrt(length)))


def _without_ripples(transform: ComplexArray, power: FloatArray, peaks: list[Peak]) -> list[Peak]:
    """Chance, or a load that comes in bursts, breaks one resonance into several peaks of the same shape."""
    kept: list[tuple[Peak, FloatArray]] = []
    for peak in sorted(peaks, key=lambda peak: -power[_around(peak.centre, max(peak.half_width, 4))].mean()):
        band = transform[:, _around(peak.centre, peak.half_width)]
        shape = np.linalg.eigh((band @ band.conj().T).real)[1][:, -1]
        alike = (other for other, other_shape in kept if (shape @ other_shape) ** 2 > SAME_SHAPE)
        if all(_dips_between(power, peak, other) for other in alike):
            kept.append((peak, shape))
    return [Peak(peak.centre, max(peak.half_width, FIRST_WIDTH * peak.centre)) for peak, _ in kept]


def _dips_between(power: FloatArray, lesser: Peak, greater: Peak) -> bool:
    apart = greater.centre - lesser.centre
    if abs(apart) < MIN_BAND_BINS:
        return False
    reach = min(abs(apart) / 8, max(lesser.half_width, lesser.centre / 100))
    steps = np.sign(apart) * reach * np.geomspace(2, abs(apart) / reach / 2, 5)
    valley = min(power[_around(lesser.centre + step, max(reach, abs(step) / 3))].mean() for step in steps)
    return bool(power[_around(lesser.centre, reach)].mean() > MIN_DIP * valley)


def _around(centre: float, reach: float) -> slice:
    return slice(max(round(centre - reach), 0), round(centre + reach) + 1)


def _distinct(fits: list[_Resonance]) -> list[_Resonance]:
    """Of fits that ran to the same peak, the best."""
    kept: list[_Resonance] = []
    for fit in sorted(fits, key=lambda fit: -fit.gain):
        if not any(_is_same(fit, other) for other in kept):
            kept.append(fit)
    return kept


def _is_same(first: _Resonance, second: _Resonance) -> bool:
    reach = first.peak.half_width + second.peak.half_width
    return (
        abs(first.peak.centre - second.peak.centre) < 1.5 * reach
        and float(first.shape @ second.shape) ** 2 > SAME_SHAPE
    )


def _fit_peak(transform: ComplexArray, peak: Peak, peaks: list[Peak]) -> _Resonance | None:
    for factor in WIDENINGS:
        fit = _fit_band(transform, Peak(peak.centre, min(factor * peak.half_width, peak.centre / 8)), peaks)
        if fit and fit.gain > MIN_GAIN and _is_summit(transform, fit):
            return fit
    return None


def _is_summit(transform: ComplexArray, fit: _Resonance) -> bool:
    """A chance ripple on a strong mode's flank can be fitted as a wide peak, but the flank rises on."""
    centre, step = fit.peak.centre, max(fit.peak.half_width, min(MIN_BAND_BINS, fit.peak.centre / 8))

    def level(steps: int) -> float:
        bins = transform[:, _around(max(centre + steps * step, 0), step / 2)]
        return float(power_of(fit.shape @ bins).mean()) if bins.size else 0.0

    def falls(side: int) -> bool:
        ratios = (level(side * steps) / top for steps in range(1, 5))
        return next((ratio < 1 for ratio in ratios if not 1 / SUMMIT < ratio < SUMMIT), False)

    top = level(0)
    return falls(-1) and falls(1)


def _fit_band(transform: ComplexArray, peak: Peak, peaks: list[Peak]) -> _Resonance | None:
    reach = min(max(BAND_HALF_WIDTHS * peak.half_width, MIN_BAND_BINS), peak.centre / 2)
    low, high = peak.centre - reach, min(peak.centre + reach, transform.shape[1] - 1)
    for other in peaks:  # neighbours share the ground between them by their widths
        share = peak.half_width**0.5 / (peak.half_width**0.5 + other.half_width**0.5)
        border = peak.centre + share * (other.centre - peak.centre)
        if other.centre < peak.centre:
            low = max(low, min(border, peak.centre - 2 * peak.half_width))
        elif other.centre > peak.centre:
            high = min(high, max(border, peak.centre + 2 * peak.half_width))
    bins = np.arange(max(round(low), 1), round(high) + 1)
    if len(bins) < 2 * len(PRIOR_SD):
        return None
    band = transform[:, bins].astype(complex)
    shape, shape_sd = _shape(band, 1 / (1 + ((bins - peak.centre) / (2 * peak.half_width)) ** 2) ** 2)
    size = max(1, min(len(bins) // BLOCKS, int(peak.half_width / 4)))
    at, power = (
        v[: len(v) // size * size].reshape(-1, size).mean(axis=1) for v in (bins, np.abs(shape @ band) ** 2)
    )
    parameters, sd, gain = _maximise(at, power + 1e-3, size, peak)
    is_inside = bins[0] < parameters[0] < bins[-1] and np.exp(parameters[1]) < len(bins) / 2
    return _Resonance(parameters, sd, gain, shape, shape_sd) if is_inside else None


def _shape(band: ComplexArray, weights: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The direction that holds most power, and its error from the power in all others."""
    powers, directions = np.linalg.eigh(((band * weights) @ band.conj().T).real)
    shape = directions[:, -1]
    along = shape @ band
    across = np.abs(band - np.outer(shape, along)) ** 2
    lever = weights * np.abs(along) ** 2
    variance = across @ (weights * lever) / 2 / lever.sum() ** 2
    skirts = np.ptp(powers[:-1]) if len(powers) > 2 else powers[:-1].sum()  # of other modes, which tilt it
    return shape, np.hypot(np.sqrt(np.maximum(variance, variance.mean())), skirts / powers[-1] / 2)


def _maximise(
    at: FloatArray, power: FloatArray, averages: int, peak: Peak
) -> tuple[FloatArray, FloatArray, float]:
    """Fisher scoring: the parameters, their standard deviations, and the gain over a background alone."""
    height = power[np.abs(at - peak.centre) <= peak.half_width + averages].mean()
    background = min(np.quantile(power, 0.25), height / 10)
    start = np.array([peak.centre, np.log(peak.half_width), np.log(height), np.log(background / 2), 0, 0, 0])
    parameters, caution = start, 1.0
    cost, gradient, information = _score(parameters, start, at, power, averages)
    for _ in range(40):
        step = np.linalg.solve(information, gradient)
        if step @ gradient < 1e-3 or caution < 1e-3:
            break
        limit = MAX_STEP * np.append(np.exp(parameters[1]), np.ones(len(start) - 1))
        trial = parameters + caution * step / max(1.0, np.abs(step / limit).max())
        score = _score(trial, start, at, power, averages)
        if score[0] < cost:
            parameters, (cost, gradient, information), caution = trial, score, min(1.0, 2 * caution)
        else:
            caution /= 3
    offsets = np.log(at / at.mean())
    slope = np.polyfit(offsets, np.log(power), 1)[0]
    sloped = np.exp(slope * offsets) * np.mean(power * np.exp(-slope * offsets))
    gain = averages * np.sum(np.log(sloped) + power / sloped) - cost
    return parameters, np.sqrt(np.abs(np.diag(np.linalg.inv(information)))), float(gain)


def _score(
    parameters: FloatArray, start: FloatArray, at: FloatArray, power: FloatArray, averages: int
) -> tuple[float, FloatArray, FloatArray]:
    """Minus the log posterior, the gradient of the log posterior, and the information."""
    centre, log_half_width, log_height, log_background, load_slope, background_slope, coupling = parameters
    log_ratio, half_width, coherence = np.log(at / abs(centre)), np.exp(log_half_width), np.tanh(coupling)
    detuning = (at**2 - centre**2) / (2 * half_width * at)
    line = 1 / (1 + detuning**2)
    height = np.exp(log_height + (2 + load_slope) * log_ratio)  # a white load, seen as acceleration
    background = np.exp(log_background + background_slope * log_ratio)
    # One load drives this mode and its neighbours' skirts alike, so they add on one side and cancel opposite.
    overlap = 2 * np.sqrt(height * background) * line
    mode, cross = height * line, coherence * overlap * detuning
    model = mode + cross + background
    by_detuning = coherence * overlap - 2 * detuning * line * (mode + cross)
    by_height, by_background = mode + cross / 2, background + cross / 2
    by_log_ratio = by_height * (2 + load_slope) + by_background * background_slope
    slopes = np.array([
        -by_detuning * centre / (half_width * at) - by_log_ratio / centre,
        -by_detuning * detuning, by_height, by_background, by_height * log_ratio, by_background * log_ratio,
        (1 - coherence**2) * overlap * detuning,
    ]) / model  # fmt: skip
    away = (parameters - start) / PRIOR_SD
    cost = averages * np.sum(np.log(model) + power / model) + away @ away / 2
    gradient = averages * slopes @ (power / model - 1) - away / PRIOR_SD
    return float(cost), gradient, averages * slopes @ slopes.T + np.diag(PRIOR_SD**-2 + 1e-12)
