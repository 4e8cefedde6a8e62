"""The resonances among the peaks of a random response: each one's band, shape and fit."""

from dataclasses import dataclass

import numpy as np

from monitor.modal.estimates import MAX_DAMPING_RATIO
from monitor.modal.peaks import Peak
from monitor.modal.power import power_of
from monitor.modal.whittle import PRIOR_SD, fit_resonance
from sensors.arrays import ComplexArray, FloatArray

BAND_HALF_WIDTHS = 40  # the skirts tell a sloping load from a shift of the peak
SHAPE_HALF_WIDTHS = 8  # bins further out say next to nothing of the shape
MIN_BAND_BINS = 24
FIRST_WIDTH = 1e-3  # of the frequency, at least
SAME_SHAPE = 0.8
BLOCKS = 160  # a band's bins are averaged down to about this many
MIN_GAIN = 25.0  # in log likelihood, over a background alone
MAX_SD = 0.02  # of the frequency: a hump between two modes has no sharper centre
WIDENINGS = (1, 4, 16)  # a spike on a resonance hides its true width
SUMMIT = 1.25  # a resonance falls by this factor on both sides, before it rises by as much
MIN_DIP = 2.5  # of the power between two resonances of one shape


@dataclass(frozen=True)
class Resonance:
    parameters: FloatArray
    sd: FloatArray
    gain: float
    shape: FloatArray  # in units of each sensor's scale
    shape_sd: FloatArray

    @property
    def peak(self) -> Peak:
        return Peak(float(self.parameters[0]), float(np.exp(self.parameters[1])))


def find_resonances(transform: ComplexArray, peaks: list[Peak]) -> list[Resonance]:
    """In rising frequency. `transform` is (sensor, bin)."""
    found: list[Resonance] = []
    for _ in range(2):  # the second pass has true widths, and no false neighbours
        found = _distinct([fit for peak in peaks if (fit := _fit_peak(transform, peak, peaks))])
        peaks = [fit.peak for fit in found]
    return [
        fit
        for fit in sorted(found, key=lambda fit: fit.peak.centre)
        if fit.peak.half_width < MAX_DAMPING_RATIO * fit.peak.centre and fit.sd[0] < MAX_SD * fit.peak.centre
    ]


def without_ripples(transform: ComplexArray, power: FloatArray, peaks: list[Peak]) -> list[Peak]:
    """Chance, or a load that comes in bursts, breaks one resonance into several peaks of the same shape."""
    kept: list[tuple[Peak, FloatArray]] = []
    for peak in sorted(peaks, key=lambda peak: -power[around(peak.centre, max(peak.half_width, 4))].mean()):
        band = transform[:, around(peak.centre, peak.half_width)]
        shape = np.linalg.eigh((band @ band.conj().T).real)[1][:, -1]
        alike = (other for other, other_shape in kept if (shape @ other_shape) ** 2 > SAME_SHAPE)
        if all(_dips_between(transform, power, shape, peak, other) for other in alike):
            kept.append((peak, shape))
    return [Peak(peak.centre, max(peak.half_width, FIRST_WIDTH * peak.centre)) for peak, _ in kept]


def _dips_between(
    transform: ComplexArray, power: FloatArray, shape: FloatArray, lesser: Peak, greater: Peak
) -> bool:
    """In the power of all sensors, or else along the shape, where there is less noise to fill the dip."""
    apart = greater.centre - lesser.centre
    if abs(apart) < MIN_BAND_BINS:
        return False
    reach = min(abs(apart) / 8, max(lesser.half_width, lesser.centre / 100))
    steps = np.sign(apart) * reach * np.geomspace(2, abs(apart) / reach / 2, 5)
    bands = [around(lesser.centre + step, max(reach, abs(step) / 3)) for step in (0, *steps)]
    top, *valleys = (power[band].mean() for band in bands)
    if top <= MIN_DIP * min(valleys) and len(shape) > 1:
        top, *valleys = (power_of(shape @ transform[:, band]).mean() for band in bands)
    return bool(top > MIN_DIP * min(valleys))


def around(centre: float, reach: float) -> slice:
    return slice(max(round(centre - reach), 0), round(centre + reach) + 1)


def _distinct(fits: list[Resonance]) -> list[Resonance]:
    """Of fits that ran to the same peak, the best."""
    kept: list[Resonance] = []
    for fit in sorted(fits, key=lambda fit: -fit.gain):
        if not any(_is_same(fit, other) for other in kept):
            kept.append(fit)
    return kept


def _is_same(first: Resonance, second: Resonance) -> bool:
    reach = first.peak.half_width + second.peak.half_width
    return (
        abs(first.peak.centre - second.peak.centre) < 1.5 * reach
        and float(first.shape @ second.shape) ** 2 > SAME_SHAPE
    )


def _fit_peak(transform: ComplexArray, peak: Peak, peaks: list[Peak]) -> Resonance | None:
    for factor in WIDENINGS:
        fit = fit_band(transform, Peak(peak.centre, min(factor * peak.half_width, peak.centre / 8)), peaks)
        if fit and fit.gain > MIN_GAIN and _is_summit(transform, fit):
            return fit
    return None


def _is_summit(transform: ComplexArray, fit: Resonance) -> bool:
    """A chance ripple on a strong mode's flank can be fitted as a wide peak, but the flank rises on."""
    centre, step = fit.peak.centre, max(fit.peak.half_width, min(MIN_BAND_BINS, fit.peak.centre / 8))

    def level(steps: int) -> float:
        bins = transform[:, around(max(centre + steps * step, 0), step / 2)]
        return float(power_of(fit.shape @ bins).mean()) if bins.size else 0.0

    def falls(side: int) -> bool:
        ratios = [level(side * steps) / top for steps in range(1, 5)]
        if max(ratios) < MIN_DIP and ratios[-1] < 1 / MIN_DIP:  # chance may notch the very top
            return True
        return next((ratio < 1 for ratio in ratios if not 1 / SUMMIT < ratio < SUMMIT), False)

    top = level(0) + 1e-300
    return falls(-1) and falls(1)


def fit_band(transform: ComplexArray, peak: Peak, peaks: list[Peak]) -> Resonance | None:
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
    band = transform[:, bins[0] : bins[-1] + 1]
    core = around(peak.centre - bins[0], max(SHAPE_HALF_WIDTHS * peak.half_width, MIN_BAND_BINS))
    weights = 1 / (1 + ((bins[core] - peak.centre) / (2 * peak.half_width)) ** 2) ** 2
    shape, shape_sd = _shape(band[:, core].astype(complex), weights)
    size = max(1, min(len(bins) // BLOCKS, int(peak.half_width / 4)))
    at, power = (
        v[: len(v) // size * size].reshape(-1, size).mean(axis=1)
        for v in (bins, power_of(shape.astype(np.complex64) @ band).astype(float))
    )
    parameters, sd, gain = fit_resonance(at, power + 1e-3, size, peak)
    is_inside = bins[0] < parameters[0] < bins[-1] and np.exp(parameters[1]) < len(bins) / 2
    return Resonance(parameters, sd, gain, shape, shape_sd) if is_inside else None


def _shape(band: ComplexArray, weights: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The direction that holds most power, and its error from the power in all others."""
    powers, directions = np.linalg.eigh(((band * weights) @ band.conj().T).real)
    shape = directions[:, -1]
    along = shape @ band
    across = power_of(band - np.outer(shape, along))
    lever = weights * power_of(along)
    variance = across @ (weights * lever) / 2 / lever.sum() ** 2
    skirts = np.ptp(powers[:-1]) if len(powers) > 2 else powers[:-1].sum()  # of other modes, which tilt it
    return shape, np.hypot(np.sqrt(np.maximum(variance, variance.mean())), skirts / powers[-1] / 2)
