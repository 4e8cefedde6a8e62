"""The modes of a frequency response, each fitted on its own band.

Near its peak a response is one pole and a smooth background, whatever the quantity, the delay or the size
of the other modes. So a mode 50 dB below the rest is found as easily as they are.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import median_filter, uniform_filter1d
from scipy.optimize import least_squares

from monitor.modal.estimates import MAX_DAMPING_RATIO, MIN_DAMPING_RATIO, ModalEstimates
from monitor.modal.listing import ModalFit, OtherPeak
from monitor.modal.power import power_of
from monitor.modal.quantities import as_acceleration, real_shapes
from sensors.arrays import ComplexArray, FloatArray
from sensors.recordings.recording import Quantity

MIN_LINES = 16
NOISE_LINES = 65  # over which the roughness of a response is taken for its noise
MIN_CONTRAST = 1.4  # of a peak's magnitude over the valley on either side
CONTRAST_SD = 5.0  # and its height over them, in noise
BAND_HALF_WIDTHS = 4
MIN_BAND_LINES = 7  # either side
BACKGROUND_TERMS = 3
MAX_PEAKS = 80
MIN_CHI_SQUARED = 40.0  # that a pole must explain, which noise does not give
MIN_GAIN = 10.0  # and beside that, so many times the misfit that it leaves
MAX_SD = 0.02
UNRESOLVED = 0.1  # half width, in lines: so sharp a peak is interference


@dataclass(frozen=True)
class _Pole:
    """In Hz."""

    centre: float
    half_width: float
    sd: float  # of each, from the noise
    misfit: float  # and from what the fit leaves beyond it
    peak: ComplexArray  # (channel,), the mode's own response at resonance
    peak_sd: FloatArray
    band: slice
    fitted: ComplexArray


def response_noise(values: ComplexArray) -> FloatArray:
    """At each line and channel, from third differences, which a smooth curve hardly has."""
    rough = np.pad(power_of(np.diff(values, 3, axis=0)), ((1, 2), (0, 0)), mode="edge") / 20
    noise = np.stack([median_filter(channel, NOISE_LINES, mode="mirror") for channel in rough.T], axis=1)
    power = power_of(values)
    return np.asarray(np.sqrt(noise / np.log(2) + 1e-12 * power + 1e-24 * power.max(axis=0) + 1e-300))


def fit_response(hz: FloatArray, values: ComplexArray, quantities: tuple[Quantity, ...] = ()) -> ModalFit:
    """`values` is (line, channel)."""
    noise = response_noise(values)
    poles = _first_poles(hz, values, noise)
    found: list[_Pole] = []
    for _ in range(2):  # the second pass has true widths, and no false neighbours
        found = _distinct([fit for k in range(len(poles)) if (fit := _fit_pole(hz, values, noise, poles, k))])
        poles = np.array([fit.centre + 1j * fit.half_width for fit in found])
    measured, fitted = power_of(values).mean(axis=1), np.zeros(len(hz))
    for fit in found:
        fitted[fit.band] = power_of(fit.fitted).mean(axis=1)
    step = np.gradient(hz)
    is_tone = [
        fit.half_width < max(UNRESOLVED * step[fit.band].mean(), MIN_DAMPING_RATIO * fit.centre)
        for fit in found
    ]
    tones = tuple(OtherPeak(fit.centre, "tone") for fit, tone in zip(found, is_tone, strict=True) if tone)
    found = [fit for fit, tone in zip(found, is_tone, strict=True) if not tone]
    modes = _estimates(found, quantities) if found else ModalEstimates.none(values.shape[1])
    return ModalFit(modes, measured, fitted, tones)


def _first_poles(hz: FloatArray, values: ComplexArray, noise: FloatArray) -> ComplexArray:
    """Centre + i half width of each peak that any channel has, on a logarithmic scale."""
    from scipy.signal import find_peaks, peak_widths  # slow to import, and only needed here

    found: list[complex] = []
    for lines in (1, 5, 25):  # a wide, low peak stands out of the noise only when smoothed
        for channel, its_noise in zip(values.T, noise.T, strict=True):
            size = np.sqrt(np.abs(uniform_filter1d(power_of(channel), lines))) + 1e-300
            tops, about = find_peaks(size, prominence=0)
            height = about["prominences"]
            tops = tops[
                (size[tops] > MIN_CONTRAST * (size[tops] - height))
                & (height > CONTRAST_SD * its_noise[tops] / np.sqrt(lines))
            ]
            left, right = (np.interp(at, np.arange(len(hz)), hz) for at in peak_widths(size, tops, 0.3)[2:])
            for centre, width in zip(hz[tops], (right - left) / 2, strict=True):
                if all(abs(centre - old.real) > max(width, old.imag) for old in found):
                    found.append(complex(centre, width))
    return np.array(found[:MAX_PEAKS], complex)


def _fit_pole(
    hz: FloatArray, values: ComplexArray, noise: FloatArray, poles: ComplexArray, own: int
) -> _Pole | None:
    """Neighbours whose peaks reach into the band are fitted with it."""
    start = poles[own]
    low, top, high = np.searchsorted(hz, start.real + BAND_HALF_WIDTHS * start.imag * np.array([-1, 0, 1]))
    band = slice(max(min(low, top - MIN_BAND_LINES), 0), max(high, top + MIN_BAND_LINES + 1))
    scale = np.median(noise[band], axis=0)
    at, data = (hz[band] - start.real) / start.imag, values[band] / scale
    near = (poles - start.real) / start.imag
    near = near[(near.real + near.imag > at[0]) & (near.real - near.imag < at[-1])]
    near = near[np.argsort(np.abs(near - 1j))][: max(len(at) // 5, 1)]
    if len(at) < 2 * BACKGROUND_TERMS + 2:
        return None
    smooth = np.vander(at / np.abs(at).max(), BACKGROUND_TERMS)

    def solve(guess: FloatArray) -> tuple[ComplexArray, ComplexArray]:
        terms = np.hstack([1 / (at[:, None] - guess.view(complex)), smooth])
        return terms, np.asarray(np.linalg.lstsq(terms, data)[0], complex)

    def residual(guess: FloatArray) -> FloatArray:
        return np.asarray(data - np.matmul(*solve(guess))).ravel().view(float)

    # Instruments differ in the sign of their phase, which puts the poles on either side.
    first = min((near.view(float), near.conj().view(float)), key=lambda guess: np.sum(residual(guess) ** 2))
    best = least_squares(residual, first, method="lm", max_nfev=60 * len(first))
    pole, left = complex(*best.x[:2]), 2 * best.cost
    # Noise is what differs from line to line. The rest is smooth, so it does not average out over them.
    rough = np.diff(best.fun.reshape(len(at), -1), 2, axis=0) ** 2 / 6
    rough = np.maximum(np.pad(rough, ((1, 1), (0, 0)), mode="edge").ravel(), 1e-6)
    level, excess = 2 * rough.mean(), max(left - rough.sum() - 3 * np.linalg.norm(rough), 0)
    if (
        np.sum(residual(best.x[2:].copy()) ** 2) - left
        < MIN_CHI_SQUARED * max(level, 0.5) + MIN_GAIN * excess
    ):
        return None
    influence = np.mean(np.linalg.pinv(best.jac)[:2] ** 2, axis=0)
    terms, residues = solve(best.x)
    width = abs(pole.imag) + 1e-12
    peak_variance = np.linalg.pinv(terms.conj().T @ terms)[0, 0].real / 2 * (level + excess / data.shape[1])
    fit = _Pole(
        start.real + pole.real * start.imag,
        width * start.imag,
        float(np.sqrt(influence @ rough) * start.imag),
        float(np.sqrt(influence.sum() * excess / 2) * start.imag),
        residues[0] * scale / width,
        np.sqrt(peak_variance) * scale / width,
        band,
        terms @ residues * scale,
    )
    is_inside = at[0] < pole.real < at[-1] and width < np.ptp(at) / 2
    is_sharp = (
        fit.half_width < MAX_DAMPING_RATIO * fit.centre
        and 0 < np.hypot(fit.sd, fit.misfit) < MAX_SD * fit.centre
    )
    return fit if is_inside and is_sharp else None


def _distinct(fits: list[_Pole]) -> list[_Pole]:
    """Of fits that ran to the same peak, the best; in rising frequency."""
    kept: list[_Pole] = []
    for fit in sorted(fits, key=lambda fit: np.hypot(fit.sd, fit.misfit)):
        if all(
            abs(fit.centre - other.centre) > min(fit.half_width, other.half_width) + fit.misfit
            for other in kept
        ):
            kept.append(fit)
    return sorted(kept, key=lambda fit: fit.centre)


def _estimates(found: list[_Pole], quantities: tuple[Quantity, ...]) -> ModalEstimates:
    centre, half_width, sd, misfit = np.array(
        [(fit.centre, fit.half_width, fit.sd, fit.misfit) for fit in found]
    ).T
    hz = np.hypot(centre, half_width)
    shapes = real_shapes(np.array([fit.peak for fit in found]), quantities)
    size = np.linalg.norm(shapes, axis=1)
    modes = ModalEstimates(
        omega=2 * np.pi * hz,
        log_omega_sd=sd / hz,
        log_omega_misfit=misfit / hz,
        decay=2 * np.pi * half_width,
        decay_sd=2 * np.pi * np.hypot(sd, misfit),
        amplitude=size,
        shapes=shapes / size[:, None],
        shapes_sd=np.array([fit.peak_sd for fit in found]) / size[:, None],
    )
    return as_acceleration(modes, quantities)
