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
        scale = np.linalg.norm(slopes, axis=0) + 1e-12
        is_pressed = (point >= upper) & (values @ slopes < 0)
        system = np.vstack([slopes / scale * ~is_pressed, np.sqrt(caution) * np.eye(len(point))])
        target = system @ ((point - lower) * scale) - np.append(values, 0 * point)
        trial = np.minimum(lower + nnls(system, target, maxiter=30 * len(point))[0] / scale, upper)
        promised = values @ values - np.sum((values + slopes @ (trial - point)) ** 2)
        if 0 <= promised < SETTLED + 2e-3 * (values @ values) or caution > 1e4:
            break
        trial_values = residual(trial)
        if trial_values @ trial_values < values @ values:
            point, values, slopes, caution = trial, trial_values, jacobian(trial), caution / 10
        else:
            caution = max(30 * caution, 1e-3)
    return point, float(values @ values)
