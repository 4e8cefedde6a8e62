"""The modes of ambient vibration, by Whittle's likelihood.

Near a resonance the transform is one shape times a random amplitude, whose variance is an oscillator's
response to a smooth load. The bins are independent, so the likelihood's curvature is an honest uncertainty.
Correlation functions hold the same information, but with errors that are correlated from lag to lag.
"""

from dataclasses import dataclass

import numpy as np
from scipy.fft import rfft

from monitor.modal.envelopes import band_signal, is_steady_tone
from monitor.modal.estimates import MAX_DAMPING_RATIO, MIN_DAMPING_RATIO, ModalEstimates, unit
from monitor.modal.listing import ModalFit, PeakKind, other_peaks
from monitor.modal.peaks import Peak, find_peaks
from monitor.modal.power import power_of
from monitor.modal.products import Mix, products
from monitor.modal.quantities import as_acceleration, derivatives
from monitor.modal.steadiness import merge_moving
from monitor.modal.whittle import PRIOR_SD, fit_resonance
from sensors.arrays import ComplexArray, FloatArray
from sensors.recordings.recording import Quantity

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
LOCKED = 0.3  # coherence of a peak with the product of its parents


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


def fit_ambient(
    samples: FloatArray, rate: float, noise: FloatArray, quantities: tuple[Quantity, ...] = ()
) -> ModalFit:
    """`noise` is each sensor's, and weighs them against each other."""
    length, sensors = samples.shape
    transform = _transform(samples, noise)
    if len(set(quantities)) > 1:
        transform *= 1j ** derivatives(quantities)[:, None]  # into phase with acceleration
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
        if fit.peak.half_width < MAX_DAMPING_RATIO * fit.peak.centre and fit.sd[0] < MAX_SD * fit.peak.centre
    ]
    measured = noise**2 @ power / sensors
    if not found:
        return ModalFit(ModalEstimates.none(sensors), measured, 0 * measured)
    per_bin = 2 * np.pi * rate / length
    estimates = _estimates(found, noise, per_bin, length)
    kinds: dict[int, PeakKind] = {k: "tone" for k, fit in enumerate(found) if _is_tone(transform, fit)}
    can_mix = ~np.isin(np.arange(len(found)), list(kinds))
    mixed = products(estimates, rate, can_mix, lambda peak, mix: _is_locked(transform, found, peak, mix))
    kinds |= {peak: product.kind for peak, product in mixed.items()}
    modes = estimates.take(~np.isin(np.arange(len(found)), list(kinds)))
    fitted = _lines(modes, per_bin, length) / sensors
    modes, warnings = merge_moving(modes, transform, noise, per_bin)
    return ModalFit(
        as_acceleration(modes, quantities), measured, fitted, other_peaks(estimates.omega, kinds), warnings
    )


def _estimates(found: list[_Resonance], noise: FloatArray, per_bin: float, length: int) -> ModalEstimates:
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


def _is_tone(transform: ComplexArray, fit: _Resonance) -> bool:
    centre, half_width = fit.peak.centre, fit.peak.half_width
    least = TONE_DAMPING_RATIO if half_width < UNRESOLVED_BINS else MIN_DAMPING_RATIO
    reach = min(max(6 * half_width, MIN_BAND_BINS), centre / 4)
    return half_width < least * centre or is_steady_tone(
        _motion(transform, fit, round(centre), reach), centre
    )


def _is_locked(transform: ComplexArray, found: list[_Resonance], peak: int, mix: Mix) -> bool:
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


def _motion(transform: ComplexArray, fit: _Resonance, centre: int, reach: float) -> ComplexArray:
    return band_signal(transform.T, fit.shape, centre, max(round(reach), 1))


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
    parameters, sd, gain = fit_resonance(at, power + 1e-3, size, peak)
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
