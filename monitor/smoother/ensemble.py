"""Ensembles: a row is a member."""

import numpy as np

from sensors.arrays import FloatArray


def draw(mean: FloatArray, covariance: FloatArray, count: int, random: np.random.Generator) -> FloatArray:
    """Members with exactly this mean and covariance, so that their number adds no sampling error."""
    noise = random.standard_normal((count, len(mean)))
    white = np.linalg.qr(noise - noise.mean(axis=0))[0] * np.sqrt(count - 1)
    sd = np.sqrt(np.diag(covariance))
    root = np.linalg.cholesky(covariance / np.outer(sd, sd) + 1e-12 * np.eye(len(mean)))
    return np.asarray(mean + white @ root.T * sd)


def update(members: FloatArray, predicted: FloatArray, observed: FloatArray) -> FloatArray:
    """The Kalman update for observations of unit noise, solved in the ensemble's own dimensions.

    It is the symmetric square-root form, which needs no perturbed observations.
    """
    spread = np.sqrt(len(members) - 1)
    anomalies = members - members.mean(axis=0)
    left, strength, right = np.linalg.svd((predicted - predicted.mean(axis=0)) / spread, full_matrices=False)
    weights = left @ (strength / (1 + strength**2) * (right @ (observed - predicted.mean(axis=0)))) / spread
    shrink = 1 - 1 / np.sqrt(1 + strength**2)
    return np.asarray(members + weights @ anomalies - (left * shrink) @ (left.T @ anomalies))
