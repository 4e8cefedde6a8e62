"""Small pieces of algebra on normal distributions."""

from typing import Any

import numpy as np

from sensors.arrays import FloatArray


def log_density(away: FloatArray, covariance: FloatArray) -> Any:
    """Of one vector or of a stack, without the constant that all of one dimension share."""
    distance = np.sum(away * np.linalg.solve(covariance, away[..., None])[..., 0], axis=-1)
    return -(distance + np.linalg.slogdet(covariance)[1]) / 2


def symmetric_root(covariance: FloatArray, power: float = 0.5) -> FloatArray:
    variance, directions = np.linalg.eigh(covariance)
    return np.asarray(directions * np.maximum(variance, 1e-24)[..., None, :] ** power @ directions.mT)


def normal_score(chi_square: Any, freedom: Any) -> Any:
    """The normal deviate that is as unlikely (Wilson and Hilferty's cube root), of numbers or of arrays."""
    variance = 2 / (9 * freedom)
    return (np.cbrt(chi_square / freedom) - 1 + variance) / np.sqrt(variance)
