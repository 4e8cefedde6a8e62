"""What side bands say of the modes' own frequencies.

A crack that closes for half of each cycle of a slow mode moves the faster modes between two frequencies. A
mode that lasts many such cycles rings at their mean. One that dies within a cycle rings at whichever it met,
and shows no sign of it, so its error must come from the others.
"""

from dataclasses import replace

import numpy as np

from monitor.modal.decays import Decays
from monitor.modal.estimates import ModalEstimates
from monitor.modal.pole_search import BAND_HALF_WIDTHS, Search, band_of
from monitor.modal.power import power_of
from monitor.modal.products import Product

SIDE_BANDS = 3  # fitted on either side of a mode
SECOND_ORDER = 0.1  # of the error that side bands made, what a linear correction may leave
NOTABLE = 0.03  # a side band's amplitude over its carrier's; a sensor's distortion gives less


def with_modulation(
    peaks: ModalEstimates,
    modes: list[int],
    mixed: dict[int, Product],
    fit: Decays,
    search: Search,
    length: int,
) -> tuple[ModalEstimates, tuple[str, ...]]:
    """Each carrier at the middle of its side bands, the errors that modulation adds, and a warning of it."""
    modulators = [
        made.mix[-1][0] for made in mixed.values() if made.mix and made.kind in ("side-band", "harmonic")
    ]
    if not modulators:
        return peaks, ()
    slow = min(modulators, key=lambda mode: peaks.omega[mode])
    omega, beat = peaks.omega.copy(), peaks.omega[slow]
    faster = [mode for mode in modes if omega[mode] > beat]
    swing, strongest = peaks.log_omega_misfit[faster].max(initial=0), 0.0
    for mode in faster:
        lines = [(mode, 0)] + [
            (peak, made.mix[1][1])
            for peak, made in mixed.items()
            if made.kind == "side-band" and (made.mix[0][0], made.mix[1][0]) == (mode, slow)
            if peaks.omega[mode] + made.mix[1][1] * beat > 0  # or it was folded back at zero
        ]
        members, steps = np.array(lines).T
        power = peaks.amplitude[members] ** 2
        # The spectrum's mean and spread are those of the frequency itself, whichever line is the tallest.
        middle = np.average(steps, weights=power)
        omega[mode] += round(middle) * beat
        swing = max(swing, np.sqrt(np.average((steps - middle) ** 2, weights=power)) * beat / omega[mode])
        strongest = max(strongest, np.sqrt(power[1:].max(initial=0) / power[0]))
    misfit = peaks.log_omega_misfit.copy()
    misfit[faster] = np.maximum(
        misfit[faster], swing * peaks.decay[faster] / np.hypot(peaks.decay[faster], beat)
    )
    sd = peaks.log_omega_sd.copy()
    for mode in faster:
        if omega[mode] == peaks.omega[mode] and misfit[mode] > sd[mode]:
            shift, own_sd, left = _refit(fit, search, length, mode, slow)
            if np.hypot(own_sd, left) < np.hypot(sd[mode], misfit[mode]):
                omega[mode] *= 1 + shift
                sd[mode], misfit[mode] = (
                    own_sd,
                    np.hypot(left, SECOND_ORDER * (misfit[mode] + abs(shift))),
                )
    hz = beat / (2 * np.pi)
    warning = (
        f"The record is not steady: faster modes change with each swing of the one at {hz:.4g} Hz, as with a "
        "loose joint or a crack that opens and closes. Such a crack is deeper than it seems."
    )
    peaks = replace(peaks, omega=omega, log_omega_sd=sd, log_omega_misfit=misfit)
    return peaks, (warning,) * bool(strongest > NOTABLE)


def _refit(fit: Decays, search: Search, length: int, mode: int, slow: int) -> tuple[float, float, float]:
    """The relative shift of a frequency, its standard deviation and its misfit, once the fit has side bands.

    Those of a well damped mode lie within its own peak, where they cannot be found but can be fitted, as
    their places are known. So can the slow mode's harmonics.
    """
    pole, beat = fit.poles[mode], fit.poles[slow]
    reach = (SIDE_BANDS + 0.5) * beat.imag
    band = band_of(pole, length, BAND_HALF_WIDTHS, reach * length / (2 * np.pi))
    weights = search.weights[band] / np.sqrt(length)
    delay = np.exp(-2j * np.pi * (band.start + np.arange(len(weights)))[:, None] / length)
    steps = np.arange(-SIDE_BANDS, SIDE_BANDS + 1)
    harmonics = beat.real + 1j * beat.imag * (round(pole.imag / beat.imag) + steps)
    poles = np.concatenate([pole + 1j * beat.imag * steps, harmonics])
    turn, end = np.exp(poles) * delay, np.exp(poles * length)
    series = (1 - end) / (1 - turn)
    slope = (
        ((turn * series - length * end) / (1 - turn))[:, SIDE_BANDS] * np.linalg.norm(fit.phasors[mode]) / 2
    )
    terms = np.column_stack([slope, series, np.ones(len(delay))]) * weights[:, None]
    data = search.residual[band] @ fit.directions[mode].conj() * search.weights[band]
    freedom = len(data) - terms.shape[1]
    if freedom < terms.shape[1]:
        return 0.0, np.inf, np.inf
    sizes = np.linalg.norm(terms, axis=0)
    solver = np.linalg.pinv(terms / sizes) / sizes[:, None]
    solution = solver @ data
    excess = max(power_of(data - terms @ solution).sum() - freedom - 4 * np.sqrt(freedom), 0)
    sd = float(np.linalg.norm(solver[0]) / np.sqrt(2) / abs(pole))
    # What is left lies in lines all over the band, of which only one pulls at the mode.
    return solution[0].imag / abs(pole), sd, sd * np.sqrt(2 * excess / len(steps))
