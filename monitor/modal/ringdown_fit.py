"""The modes of a ring-down: damped oscillators, fitted in the frequency domain (the paper's section 4.3).

Unlike the paper, it finds the peaks itself; models the transform of a finite record; fits bands wide enough
to hold nearly all the information; returns uncertainties; and sets apart the peaks that are no modes.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.fft import rfft

from monitor.modal.decays import Decays
from monitor.modal.envelopes import band_signal, dies_away, glide
from monitor.modal.estimates import MIN_DAMPING_RATIO, ModalEstimates
from monitor.modal.listing import ModalFit, PeakKind, other_peaks
from monitor.modal.modulation import with_modulation
from monitor.modal.pole_search import (
    BAND_HALF_WIDTHS,
    MIN_BAND_BINS,
    NOISE_BINS,
    Search,
    band_of,
    local_noise,
    search_poles,
)
from monitor.modal.power import mean_power, power_of, tapered_noise_level
from monitor.modal.products import Mix, products
from monitor.modal.quantities import as_acceleration, real_shapes
from monitor.modal.steadiness import merge_moving
from sensors.arrays import ComplexArray, FloatArray
from sensors.recordings.recording import Quantity

MAX_SD = 0.02  # of the frequency: a peak with no sharper centre is a hump of the background
MAX_MISFIT = (
    0.005  # a peak whose frequency is less sure than this is no ring-down, unless it is well explained
)
WELL_EXPLAINED = 0.75  # share of a peak's power
FAINT = 150.0  # χ²: beside a mode that leaves more than this unexplained, so small a peak may be its doing
OVER = 6.0  # time constants in the record: no tone is fitted with so many
SURE_TONE = 5e-4  # damping ratio that a fit must rule out, to call a peak a tone
NOTABLE_GLIDE = 0.005  # of the frequency; most real structures glide a little
PHASE_TOLERANCE = 0.4  # radians, beside the errors of the fit


@dataclass(frozen=True)
class _Peaks:
    """Every pole of a fit, before it is known which are modes."""

    estimates: ModalEstimates
    explained: FloatArray  # the χ² that each takes away
    left: FloatArray  # and that it leaves, beyond the noise


def fit_ringdown(
    samples: FloatArray,
    rate: float,
    noise: FloatArray,
    quantities: tuple[Quantity, ...] = (),
    expected: ModalEstimates | None = None,
) -> ModalFit:
    """`samples` start after the impact. `noise` is each sensor's, and weighs them against each other.

    The search starts from the `expected` modes, which only saves time.
    """
    length, sensors = samples.shape
    transform = rfft(np.asarray(samples, float), axis=0)
    transform *= 1 / noise / np.sqrt(length)
    transform[0] = 0
    start = np.empty(0, complex)
    if expected is not None:
        start = (1j * np.sqrt(np.abs(expected.omega**2 - expected.decay**2)) - expected.decay) / rate
    search = search_poles(transform, length, start)
    powers = mean_power(search.transform, noise), mean_power(search.transform - search.residual, noise)
    if (fit := search.fit) is None:
        return ModalFit(ModalEstimates.none(sensors), *powers)
    peaks = _measure(fit, search, noise, rate, length, quantities)
    found = peaks.estimates
    is_sharp = np.hypot(found.log_omega_sd, found.log_omega_misfit) < MAX_SD
    is_sharp &= (found.log_omega_misfit < MAX_MISFIT) | (
        peaks.explained > WELL_EXPLAINED * (peaks.explained + peaks.left)
    )
    kinds: dict[int, PeakKind] = {}
    for k in np.flatnonzero(is_sharp).tolist():
        if not _decays(found, k, fit, search, length):
            kinds[k] = "tone" if 3 * found.decay_sd[k] < SURE_TONE * found.omega[k] else "unclear"
        elif peaks.explained[k] < min(FAINT, peaks.left.max()):
            kinds[k] = "unclear"
    can_mix = is_sharp & ~np.isin(np.arange(len(found)), list(kinds))
    mixed = products(found, rate, can_mix, lambda peak, mix: _is_locked(found, fit, peak, mix))
    kinds |= {peak: product.kind for peak, product in mixed.items()}
    chosen = [k for k in np.argsort(found.omega).tolist() if is_sharp[k] and k not in kinds]
    others = other_peaks(found.omega, kinds)
    found, modulated = with_modulation(found, chosen, mixed, fit, search, length)
    # What a known modulation explains is no glide.
    unexplained = [k for k in chosen if found.log_omega_misfit[k] >= peaks.estimates.log_omega_misfit[k]]
    found, gliding = _with_glides(found, unexplained, fit, search, length)
    warnings = modulated or gliding
    chosen.sort(key=lambda mode: found.omega[mode])
    modes, free = found.take(np.array(chosen, int)), peaks.explained[chosen].sum() + 1
    free_share = float(free / (free + peaks.left.sum() + peaks.explained[~is_sharp].sum()))
    floor = np.mean(noise**2)
    left = np.sum(np.minimum(mean_power(search.residual, noise), powers[0] + floor) - floor)
    explained = float(1 - left / max(np.sum(powers[0] - floor), floor))
    if len(modes) and explained < WELL_EXPLAINED:
        modes, moving = merge_moving(modes, transform.T, noise, 2 * np.pi * rate / length)
        warnings = moving or warnings
    return ModalFit(
        as_acceleration(modes, quantities),
        *powers,
        others,
        warnings,
        explained,
        free_share,
    )


def _measure(
    fit: Decays, search: Search, noise: FloatArray, rate: float, length: int, quantities: tuple[Quantity, ...]
) -> _Peaks:
    local = local_noise(fit, search.residual, search.weights, length)
    shapes = real_shapes(fit.phasors, quantities) * noise
    amplitude = np.linalg.norm(shapes, axis=1) + 1e-300
    omega, decay = np.abs(fit.poles) * rate, -fit.poles.real * rate
    decay_sd, omega_sd = np.sqrt(fit.pole_variance * local) * rate
    along, across = np.array(
        [_excess(search, pole, d, length) for pole, d in zip(fit.poles, fit.directions, strict=True)]
    ).T
    misfit = np.sqrt(fit.pole_variance[1] * along) * rate / omega
    shapes_sd = np.sqrt(fit.amplitude_variance * (local + across))[:, None] * noise / amplitude[:, None]
    estimates = ModalEstimates(
        omega, omega_sd / omega, misfit, decay, decay_sd, amplitude, shapes / amplitude[:, None], shapes_sd
    )
    weight = search.weights[
        np.minimum(np.round(fit.poles.imag * length / (2 * np.pi)).astype(int), length // 2)
    ]
    samples_alive = np.expm1(2 * fit.poles.real * length) / (2 * fit.poles.real)
    return _Peaks(estimates, power_of(fit.phasors).sum(axis=1) * samples_alive * weight**2 / 2, along)


def _excess(search: Search, pole: complex, direction: ComplexArray, length: int) -> tuple[float, float]:
    """The χ² left at a peak beyond steady noise: along its shape, and in each direction across it.

    Whatever left it may have pulled the fit by as much. A taper keeps early disturbances out of that noise.
    """
    bands = band_of(pole, length, BAND_HALF_WIDTHS, NOISE_BINS), band_of(pole, length, 3, 4)
    around, near = (search.residual[band] * search.weights[band, None] for band in bands)
    noise = max(tapered_noise_level(around), 0.2)
    along, others = power_of(near @ direction.conj()).sum(), len(direction) - 1
    usual = [noise * (count + 4 * np.sqrt(count)) for count in (len(near), others * len(near))]
    return 2 * max(along - usual[0], 0), 2 * max(power_of(near).sum() - along - usual[1], 0) / max(others, 1)


def _decays(found: ModalEstimates, peak: int, fit: Decays, search: Search, length: int) -> bool:
    """A wandering tone is fitted as a decay too. Where the fit is poor, the envelope tells."""
    omega, decay = found.omega[peak], found.decay[peak]
    if decay < max(MIN_DAMPING_RATIO * omega, 3 * found.decay_sd[peak]):
        return False
    is_plain = decay > 5 * omega * found.log_omega_misfit[peak] or -fit.poles[peak].real * length > OVER
    return bool(is_plain or dies_away(_motion(fit, peak, search, length)[0]))


def _motion(fit: Decays, peak: int, search: Search, length: int) -> tuple[ComplexArray, ComplexArray]:
    """A peak's motion through the record, as measured and as fitted, less that of the other peaks."""
    pole = fit.poles[peak] * length
    centre, reach = (
        round(pole.imag / (2 * np.pi)),
        round(max(-pole.real * BAND_HALF_WIDTHS / np.pi, MIN_BAND_BINS)),
    )
    left = band_signal(search.residual, fit.directions[peak], centre, reach) * 2 / np.sqrt(length)
    times = np.arange(len(left)) / len(left)
    fitted = np.linalg.norm(fit.phasors[peak]) * np.exp((pole - 2j * np.pi * centre) * times)
    return fitted + left, fitted


def _is_locked(found: ModalEstimates, fit: Decays, peak: int, mix: Mix) -> bool:
    """Distortion gives a product the sum of its parents' phases, or the opposite."""
    phase = np.angle(np.sum(fit.phasors**2, axis=1)) / 2
    sd = np.hypot(found.log_omega_sd, found.log_omega_misfit) * found.omega / found.decay
    off = phase[peak] - sum(multiple * phase[parent] for parent, multiple in mix)
    slack = 2 * (sd[peak] + sum(abs(multiple) * sd[parent] for parent, multiple in mix))
    return bool(abs((off + np.pi / 2) % np.pi - np.pi / 2) < PHASE_TOLERANCE + slack)


def _with_glides(
    found: ModalEstimates, modes: list[int], fit: Decays, search: Search, length: int
) -> tuple[ModalEstimates, tuple[str, ...]]:
    """A fitted frequency is a mean over its glide, so the glide is part of its error."""
    misfit, warnings = found.log_omega_misfit.copy(), []
    for mode in modes:
        pole = fit.poles[mode] * length
        if misfit[mode] < NOTABLE_GLIDE / 50 or not (
            seen := glide(*_motion(fit, mode, search, length), -pole.real)
        ):
            continue
        span = abs(seen.last - seen.first)
        if span < max(NOTABLE_GLIDE * abs(pole), 5 * seen.sd):
            continue
        misfit[mode] = max(misfit[mode], span / abs(pole) / 4)
        hz, first, last = (
            found.omega[mode] / (2 * np.pi) * (1 + np.array([0, seen.first, seen.last]) / abs(pole))
        )
        warnings.append(
            f"The mode at {hz:.4g} Hz is not steady: it glides from {first:.4g} to {last:.4g} Hz as it "
            f"dies away. The frequency given holds at {100 * seen.amplitude:.0f} % of its first amplitude."
        )
    more = {0: "", 1: "", 2: " One more mode glides."}.get(
        len(warnings), f" {len(warnings) - 1} more modes glide."
    )
    return replace(found, log_omega_misfit=misfit), tuple(warning + more for warning in warnings[:1])
