"""The alarm rule: how far the smoother's estimate of the lasting change stands from none.

The score is in standard deviations, along the likeliest of the patterns that a change may have: damage in one
element, one mode that the model lacks, the model's modes together, all modes together, or any other.
"""

from dataclasses import dataclass

import numpy as np

from monitor.baseline.gaussians import normal_score
from monitor.baseline.weather import ForwardModel
from monitor.smoother.lag import Lag, Pools
from sensors.arrays import FloatArray

OTHER_PATTERN_MARGIN = 1.5  # on χ²: that leans on the whole covariance being right, so it is given room
AS_GOOD = 0.9  # of the best score: a longer pool that reaches it is preferred


@dataclass(frozen=True)
class Evidence:
    """For a lasting change, from the records that bear on it."""

    statistic: float
    shifts: FloatArray  # of every track
    covariance: FloatArray
    is_seen: np.ndarray
    records: int
    since_record: int
    blocks: int  # of the lag, that are still of the structure as it is now


def weigh(lag: Lag, forward: ForwardModel, threshold: float) -> Evidence:
    """A sudden change shows as an innovation, and the records before it are let go. A slow one adds up."""
    if len(lag.records) > 1:
        steps = scores(lag.innovations(), forward, may_heal=True)
        lag = lag.latest(int(steps.argmax()) + 1) if steps.max() >= threshold else lag
    pools = lag.pools()
    each = scores(pools, forward)
    best = int(np.flatnonzero(each >= min(each.max(), AS_GOOD * each.max()))[-1])
    return Evidence(
        float(each.max()), pools.shifts[best], pools.covariance[best], pools.is_seen[best],
        int(pools.records[best]), int(lag.first_record[best]), len(lag.records),
    )  # fmt: skip


def scores(pools: Pools, forward: ForwardModel, may_heal: bool = False) -> FloatArray:
    patterns = np.vstack([
        forward.element_signatures, np.eye(forward.modes)[~forward.is_bending], forward.is_bending,
        np.ones(forward.modes),
    ])  # fmt: skip
    precision = np.linalg.inv(pools.covariance)
    pull = (precision @ pools.shifts[..., None])[..., 0]
    along = pull @ patterns.T / np.sqrt(np.maximum(np.sum(patterns @ precision * patterns, axis=-1), 1e-24))
    one_sided = 0 if may_heal else forward.elements
    along[:, one_sided:] = np.abs(along[:, one_sided:])
    chi_square = np.sum(pull * pools.shifts, axis=-1) / OTHER_PATTERN_MARGIN
    return np.maximum(along.max(axis=1), normal_score(chi_square, np.maximum(pools.is_seen.sum(axis=1), 1)))
