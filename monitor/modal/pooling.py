"""Several sightings of each mode as one."""

import numpy as np

from monitor.modal.estimates import ModalEstimates, unit
from sensors.arrays import FloatArray, IntArray


def pool(seen: ModalEstimates, mode: IntArray) -> tuple[ModalEstimates, FloatArray]:
    """The modes 0, 1, ... that `mode` names, and each one's scatter of shape beyond the noise.

    Where the frequencies disagree, their scatter is the mode's misfit.
    """
    belongs = (np.arange(mode.max(initial=-1) + 1)[:, None] == mode) * 1.0
    counts = belongs.sum(axis=1)
    variance = seen.log_omega_sd**2 + seen.log_omega_misfit**2
    log_omega, log_omega_sd = _mean(belongs, np.log(seen.omega), variance)
    spread, _ = _mean(belongs, (np.log(seen.omega) - log_omega[mode]) ** 2, variance)
    misfit = np.sqrt(np.maximum(spread - counts * log_omega_sd**2, 0))
    decay, decay_sd = _mean(belongs, seen.decay, seen.decay_sd**2 + (seen.log_omega_misfit * seen.omega) ** 2)
    shapes, shapes_sd, scatter = _pool_shapes(belongs, mode, seen.shapes, seen.shapes_sd)
    amplitude = belongs @ seen.amplitude / counts
    return ModalEstimates(
        np.exp(log_omega), log_omega_sd, misfit, decay, decay_sd, amplitude, shapes, shapes_sd
    ), scatter


def _mean(belongs: FloatArray, values: FloatArray, variance: FloatArray) -> tuple[FloatArray, FloatArray]:
    weights = 1 / (variance + 1e-24)
    total = belongs @ weights + 1e-300
    return belongs @ (weights * values) / total, total**-0.5


def _pool_shapes(
    belongs: FloatArray, mode: IntArray, shapes: FloatArray, sd: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The shapes may have any scale and sign, and may each lack some sensors."""
    is_known = np.isfinite(shapes)
    shapes, variance = np.where(is_known, shapes, 0), np.where(is_known, sd**2 + 1e-12, np.inf)
    merit = 1 + is_known.sum(axis=1) + 1 / (1 + np.sqrt(variance.min(axis=1)))
    mean = shapes[(belongs * merit).argmax(axis=1)] if len(mode) else shapes
    for _ in range(2):
        scale = np.sum(shapes * mean[mode], axis=1) / (np.sum(is_known * mean[mode] ** 2, axis=1) + 1e-12)
        scale = np.where(np.abs(scale) < 0.1, 1.0, scale)[:, None]
        mean, mean_sd = _mean(belongs, shapes / scale, variance / scale**2)
        mean = unit(mean)
    has_any, weights = belongs @ is_known > 0, scale**2 / variance
    freedom = (belongs.sum(axis=1) - 1) * (has_any.sum(axis=1) - 1)
    excess = belongs @ np.sum(weights * (shapes / scale - mean[mode]) ** 2, axis=1) - freedom
    leverage = belongs @ np.sum(weights - weights**2 * mean_sd[mode] ** 2, axis=1)
    scatter = np.sqrt(np.maximum(excess, 0) / np.maximum(leverage, 1)) * (freedom > 0)
    return np.where(has_any, mean, np.nan), np.where(has_any, mean_sd, np.nan), scatter
