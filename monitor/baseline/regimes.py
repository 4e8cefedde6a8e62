"""The regimes of a healthy structure, such as frost and thaw, as a mixture of Gaussians.

Each record has its own noise and may lack values, so the mixture is fitted by extreme deconvolution.
Each covariance is drawn towards a plain one, which is all that few records can give.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp

from sensors.arrays import FloatArray

COUNTS = (2, 3, 4, 6, 8)  # of regimes, tried in turn for as long as the Bayesian information criterion gains
ITERATIONS = 40
SETTLED = 1e-3  # gain in log likelihood, for each record


@dataclass(frozen=True)
class Regimes:
    records: FloatArray  # that each holds
    means: FloatArray  # (regime, value)
    covariances: FloatArray  # without the records' noise


def learn_regimes(
    values: FloatArray, noise: FloatArray, plain: FloatArray, simplify: Callable[[FloatArray], FloatArray]
) -> Regimes:
    """`values` is (record, value), and `noise` each record's covariance, vast where a value is missing.

    A single regime is drawn towards `plain`. Each of several is drawn towards `simplify` of itself.
    """
    records, size = values.shape
    price = np.log(records) * (1 + size * (size + 3) / 2) / 2
    start = Regimes(np.array([records]), values.mean(axis=0)[None], plain[None])
    best, best_score = _fitted(values, noise, start, lambda _: plain[None])
    along = values @ np.linalg.eigh(best.covariances[0])[1][:, -1]
    for count in COUNTS:
        if records < 3 * size * count:
            break
        centres = np.quantile(along, np.linspace(0.02, 0.98, count))
        labels = np.abs(along[:, None] - centres).argmin(axis=1)
        groups = [values[labels == label] for label in np.unique(labels)]
        start = Regimes(
            np.array([len(group) for group in groups]),
            np.array([group.mean(axis=0) for group in groups]),
            np.repeat(plain[None], len(groups), axis=0) / count,
        )
        regimes, likelihood = _fitted(values, noise, start, simplify)
        if (score := likelihood - price * (count - 1)) <= best_score or regimes.records.min() < 3:
            break
        best, best_score = regimes, score
    return best


def plain_weight(size: int) -> int:
    """How many records the plain covariance counts for."""
    return size + 2


def _fitted(
    values: FloatArray, noise: FloatArray, regimes: Regimes, plain: Callable[[FloatArray], FloatArray]
) -> tuple[Regimes, float]:
    weight, before = plain_weight(values.shape[1]), -np.inf
    for _ in range(ITERATIONS):
        spread = regimes.covariances
        total = spread[:, None] + noise  # (regime, record, value, value)
        precision = np.linalg.inv(total)
        away = values - regimes.means[:, None]
        pull = (precision @ away[..., None])[..., 0]
        belief = -(np.sum(away * pull, axis=-1) + np.linalg.slogdet(total)[1]) / 2
        belief += np.log(regimes.records / len(values))[:, None]
        each = logsumexp(belief, axis=0)
        if each.sum() - before < SETTLED * len(values):
            break
        shares, before = np.exp(belief - each), each.sum()
        records = shares.sum(axis=1) + 1e-9
        information = np.einsum("kr,krij->kij", shares, precision) + 1e-9 * np.eye(values.shape[1])
        step = np.linalg.solve(information, np.einsum("kr,kri->ki", shares, pull)[..., None])[..., 0]
        pull -= (precision @ step[:, None, :, None])[..., 0]
        surplus = (pull * shares[..., None]).mT @ pull - information
        scatter = records[:, None, None] * spread + spread @ surplus @ spread
        spread = (scatter + weight * plain(spread)) / (records + weight - 1)[:, None, None]
        regimes = Regimes(records, regimes.means + step, (spread + spread.mT) / 2)
    return regimes, float(each.sum())
