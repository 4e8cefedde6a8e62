"""Levenberg-Marquardt within bounds. Each step is a non-negative least-squares problem."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import nnls

from sensors.arrays import FloatArray

MAX_STEPS = 25
SETTLED = 0.1  # a step that promises less χ² than this is not taken


def minimise(
    residual: Callable[[FloatArray], FloatArray],
    jacobian: Callable[[FloatArray], FloatArray],
    start: FloatArray,
    lower: FloatArray,
    upper: FloatArray,
) -> tuple[FloatArray, float]:
    """The point that minimises the sum of squared residuals, and that sum. Lower bounds must be finite."""
    point = np.clip(start, lower, upper)
    values, slopes, caution = residual(point), jacobian(point), 1e-6
    for _ in range(MAX_STEPS):
        trial = _step(point, values, slopes, lower, upper, caution)
        promised = values @ values - np.sum((values + slopes @ (trial - point)) ** 2)
        if 0 <= promised < SETTLED + 2e-3 * (values @ values) or caution > 1e4:
            break
        trial_values = residual(trial)
        if trial_values @ trial_values < values @ values:
            point, values, slopes, caution = trial, trial_values, jacobian(trial), caution / 10
        else:
            caution = max(30 * caution, 1e-3)
    return point, float(values @ values)


def _step(
    point: FloatArray,
    values: FloatArray,
    slopes: FloatArray,
    lower: FloatArray,
    upper: FloatArray,
    caution: float,
) -> FloatArray:
    """The damped linear model's best point. What would pass its upper bound is held there."""
    scale = np.linalg.norm(slopes, axis=0) + 1e-12
    system = np.vstack([slopes / scale, np.sqrt(caution) * np.eye(len(point))])
    trial, is_free = upper.copy(), lower < upper
    while is_free.any():
        least = np.where(is_free, lower, upper)
        target = system @ ((point - least) * scale) - np.append(values, 0 * point)
        trial = least.copy()
        trial[is_free] += nnls(system[:, is_free], target, maxiter=30 * len(point))[0] / scale[is_free]
        if np.all(trial <= upper):
            break
        is_free &= trial <= upper
    return np.minimum(trial, upper)
