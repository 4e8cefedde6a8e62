"""The algebra of an iterative ensemble smoother. A row is a member.

Each member keeps its own draw from the prior and its own perturbation of the data, and is moved to the state
that fits those two best: this is ensemble randomized maximum likelihood. The slopes for each Gauss-Newton
step come from a regression over the members, and each member's misfit from the model itself.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from sensors.arrays import FloatArray


@dataclass(frozen=True)
class Regression:
    """The plane that fits the members' predictions best."""

    slopes: FloatArray  # (state, observation)
    unexplained: FloatArray  # covariance about it


@lru_cache(maxsize=64)
def standard_draws(members: int, columns: int, seed: int) -> FloatArray:
    """With a mean of zero and unit covariance exactly, which needs more members than columns."""
    noise = np.random.default_rng(seed).standard_normal((members, columns))
    draws = np.linalg.qr(noise - noise.mean(axis=0))[0] * np.sqrt(members - 1)
    draws.flags.writeable = False
    return np.asarray(draws)


def regress(members: FloatArray, predicted: FloatArray) -> Regression:
    anomalies, answers = members - members.mean(axis=0), predicted - predicted.mean(axis=0)
    scale = np.linalg.norm(anomalies, axis=0) + 1e-300
    slopes = np.linalg.lstsq(anomalies / scale, answers)[0] / scale[:, None]
    left = answers - anomalies @ slopes
    return Regression(slopes, left.T @ left / (len(members) - 1))


def update(
    members: FloatArray,
    misfit: FloatArray,
    slopes: FloatArray,
    prior: FloatArray,
    noise: FloatArray,
    draws: FloatArray,
) -> FloatArray:
    """One step. `misfit` is the data less each member's prediction, and `prior` the members before any data.

    `noise` is the data's covariance, and `draws` holds a standard normal value for each member and datum.
    """
    anomalies = prior - prior.mean(axis=0)
    across = anomalies.T @ (anomalies @ slopes) / (len(prior) - 1)
    innovations = misfit + draws @ np.linalg.cholesky(noise).T + (members - prior) @ slopes
    return np.asarray(prior + innovations @ np.linalg.solve(slopes.T @ across + noise, across.T))
