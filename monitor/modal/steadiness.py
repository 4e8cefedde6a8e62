"""A mode whose frequency moves within a record leaves several peaks, which never ring at the same time."""

from dataclasses import replace

import numpy as np
from scipy.fft import fft, fftshift

from monitor.modal.envelopes import band_signal
from monitor.modal.estimates import ModalEstimates, mac, unit
from monitor.modal.power import power_of
from sensors.arrays import ComplexArray, FloatArray

PIECES = 16
REACH = 1.7  # the factor by which a mode is followed either way
SAME_SHAPE = 0.9
AUDIBLE = 50.0  # a piece's peak over its median power
VACANT = 0.03  # the power left at one piece's frequency in another piece, over that one's peak
MOVED = 0.35  # share of the pairs of pieces in which each has left the other's frequency


def merge_moving(
    modes: ModalEstimates, transform: ComplexArray, noise: FloatArray, per_bin: float
) -> tuple[ModalEstimates, tuple[str, ...]]:
    """Each moving mode once, at the middle of its range, with a warning. `transform` is (sensor, bin)."""
    is_kept, warnings = np.ones(len(modes), bool), []
    omega, misfit = modes.omega.copy(), modes.log_omega_misfit.copy()
    is_alike = mac(modes.shapes, modes.shapes) > SAME_SHAPE
    is_split = (is_alike & (np.abs(np.log(omega[:, None] / omega)) < np.log(REACH))).sum(axis=1) > 1
    for rank, mode in enumerate(np.argsort(-modes.amplitude)):
        if not is_kept[mode] or (rank and not is_split[mode]):
            continue
        path, step = _path(transform, unit(modes.shapes[mode] / noise), omega[mode] / per_bin)
        if not len(path):
            continue
        low, high = np.quantile(path, [0.05, 0.95]) * per_bin
        is_on_path = np.abs(modes.omega[:, None] / per_bin - path).min(axis=1) < 2 * step
        if is_on_path[mode]:
            is_kept &= ~(is_alike[mode] & is_on_path)
            is_kept[mode] = True
            omega[mode], misfit[mode] = (low + high) / 2, (high - low) / (high + low) / np.sqrt(3)
            warnings.append(
                f"The record is not steady: one mode moves between {low / (2 * np.pi):.4g} and "
                f"{high / (2 * np.pi):.4g} Hz, as when a support or a load moves. "
                "It is listed once, at the middle."
            )
    kept = np.flatnonzero(is_kept)
    merged = replace(modes, omega=omega, log_omega_misfit=misfit).take(kept[np.argsort(omega[kept])])
    return merged, tuple(warnings)


def _path(transform: ComplexArray, shape: FloatArray, centre: float) -> tuple[FloatArray, float]:
    """The bin of the peak in each piece of the record, or none if it stays put; and their resolution."""
    middle, reach = round(centre * (REACH + 1 / REACH) / 2), round(centre * (REACH - 1 / REACH) / 2)
    motion = band_signal(transform.T, shape, middle, reach)
    size = len(motion) // PIECES
    if size < 8:
        return np.empty(0), 0.0
    pieces = motion[: size * PIECES].reshape(PIECES, size) * np.hanning(size)
    points = max(size, 256)
    power = power_of(fftshift(fft(pieces, points), axes=1))
    power = power[power.max(axis=1) > AUDIBLE * np.median(power[:, :: points // 128], axis=1)]
    tops = power.argmax(axis=1)
    is_vacant = power[:, tops] < VACANT * power.max(axis=1)[:, None]
    if len(power) < PIECES // 2 or np.mean(is_vacant & is_vacant.T) < MOVED:
        return np.empty(0), 0.0
    return middle + (tops - points // 2) * len(motion) / points, float(PIECES)
