"""The regimes of a healthy structure, such as frost and thaw, as a mixture of Gaussians.

Each record has its own noise and may lack values, so the mixture is fitted by extreme deconvolution.
Each covariance is drawn towards a plain one, of a cause that all values share and a scatter of each alone.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.special import logsumexp

from sensors.arrays import FloatArray

COUNTS = (2, 3, 4, 6, 8)  # of regimes, tried in turn for as long as the Bayesian information criterion gains
ITERATIONS = 40
RECORDS_A_VALUE = 3  # with fewer, a regime cannot give its own plain covariance
FACTOR_ITERATIONS = 8
LEAST_OWN = 0.02  # share of a value's variance, unless it is known to scatter less on its own
GAP_SD = 5.0  # regimes further apart leave states between them that neither holds
PASSAGE_STAGES = 3  # across such a gap; a single wide one would reach far past its ends
STAGE_RECORDS = 2.0  # that each counts for
SETTLED = 1e-3  # gain in log likelihood, for each record


@dataclass(frozen=True)
class Regimes:
    records: FloatArray  # that each holds
    means: FloatArray  # (regime, value)
    covariances: FloatArray  # without the records' noise


def learn_regimes(values: FloatArray, noise: FloatArray, shared: FloatArray, own: FloatArray) -> Regimes:
    """`values` is (record, value), and `noise` each record's covariance, vast where a value is missing.

    The plain covariance of a few records is `shared`, plus each value's `own` variance. With more records,
    each regime gives its own.
    """
    records, size = values.shape
    plain = shared + np.diag(own)
    start = Regimes(np.array([records]), values.mean(axis=0)[None], plain[None])
    is_long = records >= RECORDS_A_VALUE * size
    best, best_score = _fitted(values, noise, start, own, None if is_long else shared)
    along = values @ np.linalg.eigh(best.covariances[0])[1][:, -1]
    for count in COUNTS:
        if records < RECORDS_A_VALUE * size * count:
            break
        labels = np.abs(along[:, None] - np.quantile(along, np.linspace(0.02, 0.98, count))).argmin(axis=1)
        groups = [values[labels == label] for label in np.unique(labels)]
        start = Regimes(
            np.array([len(group) for group in groups]),
            np.array([group.mean(axis=0) for group in groups]),
            np.repeat(plain[None], len(groups), axis=0) / count,
        )
        regimes, score = _fitted(values, noise, start, own, None)
        if score <= best_score or regimes.records.min() < 3:
            break
        best, best_score = regimes, score
    return _with_passages(best)


def _with_passages(regimes: Regimes) -> Regimes:
    """A sparse baseline may have missed the hours of a thaw, so the way between regimes is healthy too."""
    steps = regimes.means[:, None] - regimes.means
    spreads = (regimes.covariances[:, None] + regimes.covariances) / 2
    distances = np.sqrt(np.sum(steps * np.linalg.solve(spreads, steps[..., None])[..., 0], axis=-1))
    first, second = np.nonzero(minimum_spanning_tree(distances).toarray() > GAP_SD)
    step, stages = steps[first, second], np.arange(1, PASSAGE_STAGES + 1) / (PASSAGE_STAGES + 1)
    means = regimes.means[first] - stages[:, None, None] * step
    spread = spreads[first, second] + (stages[0] / 2) ** 2 * step[:, :, None] * step[:, None, :]
    return Regimes(
        np.append(regimes.records, np.full(len(step) * PASSAGE_STAGES, STAGE_RECORDS)),
        np.vstack([regimes.means, *means]),
        np.vstack([regimes.covariances, *[spread] * PASSAGE_STAGES]),
    )


def _one_factor(spreads: FloatArray, known_own: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The part of each covariance that one common cause explains, and each value's variance besides."""
    variance = np.diagonal(spreads, axis1=1, axis2=2)
    sd = np.sqrt(variance)
    correlation, own = spreads / sd[:, :, None] / sd[:, None, :], np.full(sd.shape, 0.5)
    for _ in range(FACTOR_ITERATIONS):
        strength, directions = np.linalg.eigh(correlation / np.sqrt(own[:, :, None] * own[:, None, :]))
        loading = directions[..., -1] * np.sqrt(own * np.maximum(strength[:, -1:] - 1, 0))
        own = np.maximum(1 - loading**2, np.minimum(LEAST_OWN, known_own / variance))
    return (sd * loading)[:, :, None] * (sd * loading)[:, None, :], variance * own


def _fitted(
    values: FloatArray,
    noise: FloatArray,
    regimes: Regimes,
    known_own: FloatArray,
    known_shared: FloatArray | None,
) -> tuple[Regimes, float]:
    """The regimes, with covariances wide enough to predict new records, and their information criterion."""
    size, before = values.shape[1], -np.inf
    weight = size + 2  # how many records the plain covariance counts for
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
        if known_shared is None:
            shared, own = _one_factor(scatter / records[:, None, None], known_own)
        else:
            shared, own = known_shared[None], known_own[None]
        alone = own[:, :, None] * np.eye(size)
        spread = (scatter + weight * (shared + alone)) / (records + weight - 1)[:, None, None]
        regimes = Regimes(records, regimes.means + step, (spread + spread.mT) / 2)
    unsampled = np.minimum(size - 1, regimes.records - 1) / (regimes.records + weight)
    free = (1 + size * (size + 3) / 2) * np.sum(regimes.records / (regimes.records + weight))
    return (
        replace(regimes, covariances=regimes.covariances + unsampled[:, None, None] * alone),
        float(each.sum() - free * np.log(len(values)) / 2),
    )
