"""Whether a site grows, and how long it would take to reach a limit, from the history of its size.

The size c is taken to follow dc/dt = k cᵖ. That is steady growth for p = 0 and exponential growth for p = 1,
and Paris's law of fatigue gives p from about 1 upwards, rising as the crack deepens. Each such curve is
weighed by how well it meets the history. The errors are partly independent and partly slow, as weather is,
and the slow part does not average out. Growth is shown where the curves together are far likelier than a
constant size. Time may be in any unit.
"""

from dataclasses import dataclass, field, replace
from functools import cache

import numpy as np
from scipy.special import logsumexp, ndtri

from sensors.arrays import FloatArray, IntArray

MOST_BINS = 40
RECENT_RECORDS = 100  # kept one by one, to show how much of the error is independent
FEWEST_BINS = 4
# A Bayes factor. A constant size passes it, at any time in its history, about once in as many histories.
SHOWN_ODDS = 200.0

# The prior of p, by its quantiles. A little weight goes to growth that slows down.
POWERS = ((0.0, 0.03, 0.2, 0.92, 1.0), (-1.5, -0.15, 0.15, 2.3, 3.5))
GROWTHS = (0.03, 6.0)  # log of the size now over the size at first; its prior is uniform in the logarithm

SLOW_TIMES = np.array([1 / 30, 1 / 6, 1.0, 3.0])  # of the history's span: weather has no one time scale
SLOW_SHARE = 0.25  # of a record's stated error is taken as slow, however independent the records look
SLOW_FLOOR = 0.015  # of the size: temperature and loading change what one and the same crack does
SLOW_FACTORS = 1.6 ** np.arange(9)  # the slow error may be larger than stated, each step half as likely
BREAK_ODDS = 3000.0  # by which a broken line must beat the best curve, since it has more freedom
STRAY_SD = 4.0

LOADING_SD = 0.1  # of the logarithm: the loading to come is not quite the loading so far
STEEPENING, STEEPENING_SHARE = 0.25, 0.2  # p may yet rise by up to the first, plus the second share of itself
DRAWS = 1024

TIME, SIZE, WEIGHT, COUNT = range(4)


@dataclass(frozen=True)
class History:
    """A site's sizes, thinned so that it stays small. Older records are averaged over longer stretches."""

    bins: FloatArray = field(default_factory=lambda: np.empty((0, 4)))  # time, size, Σ 1/sd², count
    recent: FloatArray = field(default_factory=lambda: np.empty((0, 2)))  # size, sd

    def with_size(self, time: float, size: float, sd: float) -> "History":
        bins = np.vstack([self.bins, (time, size, sd**-2, 1)])
        recent = np.vstack([self.recent[1 - RECENT_RECORDS :], (size, sd)])
        return History(_thinned(bins) if len(bins) > MOST_BINS else bins, recent)


@dataclass(frozen=True)
class Trend:
    """What a history shows at its last time. The arrays are equally likely draws."""

    start: float  # of the stretch that was used
    end: float
    is_enough: bool  # to look for growth at all
    is_growing: bool
    sizes: FloatArray
    rates: FloatArray  # dc/dt
    powers: FloatArray
    follows_break: bool = False  # what came before `start` behaved otherwise


def fit_trend(history: History) -> Trend:
    """From the latest break on: where the size jumped, or where growth began or ended."""
    independent = _independent_share(history.recent)
    bins, follows_break = _without_strays(history.bins, max(independent, 1.0)), False
    while len(bins) >= FEWEST_BINS and bins[-1, TIME] > bins[0, TIME]:
        errors = _Errors.of(bins, independent, len(history.recent))
        curves = _likely_curves(errors)
        first, likelihood = _best_break(errors)
        if likelihood < curves.best + np.log(BREAK_ODDS):
            return replace(_trend(errors, curves), follows_break=follows_break)
        bins, follows_break = bins[first:], True
    time, size = float(history.bins[-1, TIME]), history.bins[-1:, SIZE]
    return Trend(time, time, False, False, size, np.zeros(1), np.zeros(1), follows_break)


def times_to_limit(trend: Trend, limit: float, limit_sd: float) -> FloatArray:
    """Draws of the time left, for a growing site. `limit_sd` is the relative error of size against limit."""
    scale, loading, steepening = _lattice(4)[:, 1:].T
    ahead = np.maximum(np.log(limit / trend.sizes) + limit_sd * ndtri(scale), 0)
    # Half of the futures keep the power. In the others it rises, as it does once a crack is deep.
    most = STEEPENING + STEEPENING_SHARE * np.maximum(trend.powers, 0)
    powers = trend.powers + most * np.maximum(2 * steepening - 1, 0)
    loads = np.exp(LOADING_SD * ndtri(loading))
    return np.asarray(np.expm1((1 - powers) * ahead) / (1 - powers) * trend.sizes / trend.rates * loads)


def _thinned(bins: FloatArray) -> FloatArray:
    """One bin fewer: the two that are closest for their age become one."""
    ages = bins[-1, TIME] - bins[:, TIME]
    first = int(np.argmin(np.diff(bins[:-1, TIME]) / (ages[1:-1] + ages[0] / 8 + 1e-300)))
    pair = bins[first : first + 2]
    merged = np.append(
        pair[:, WEIGHT] @ pair[:, :WEIGHT] / pair[:, WEIGHT].sum(), pair[:, WEIGHT:].sum(axis=0)
    )
    return np.vstack([bins[:first], merged, bins[first + 2 :]])


def _independent_share(recent: FloatArray) -> float:
    """The error that is new in each record, over the stated one. Second differences pass over growth."""
    size, sd = recent.T
    squares = np.diff(size, 2) ** 2 / (sd[:-2] ** 2 + 4 * sd[1:-1] ** 2 + sd[2:] ** 2)
    if len(squares):
        squares = np.minimum(
            squares, STRAY_SD**2 * max(np.quantile(squares, 0.5, method="lower") / 0.45, 0.1)
        )
    return float(np.sqrt((squares.sum() + 1) / (len(squares) + 2)))


def _without_strays(bins: FloatArray, factor: float) -> FloatArray:
    """A bin far from both of its neighbours is a misjudged record. A jump has to last for two."""
    if len(bins) < FEWEST_BINS:
        return bins
    size = bins[:, SIZE]
    padded = np.concatenate([[3 * size[1] - 2 * size[2]], size, [3 * size[-2] - 2 * size[-3]]])
    usual = np.median([padded[:-2], size, padded[2:]], axis=0)
    sd = np.hypot(factor * np.sqrt(bins[:, COUNT] / bins[:, WEIGHT]), SLOW_FLOOR * usual)
    return np.asarray(bins[np.abs(size - usual) < STRAY_SD * sd])


@dataclass(frozen=True)
class _Errors:
    """The bins in axes along which their errors are independent, whatever the slow error's factor."""

    start: float
    end: float
    moments: FloatArray  # of the bins, from 0 to 1
    rotation: FloatArray  # (bin, axis)
    precision: FloatArray  # (axis, factor)
    sizes: FloatArray  # (axis,)

    @classmethod
    def of(cls, bins: FloatArray, independent: float, records: int) -> "_Errors":
        start, end = float(bins[0, TIME]), float(bins[-1, TIME])
        moments, stated = (bins[:, TIME] - start) / (end - start), np.sqrt(bins[:, COUNT] / bins[:, WEIGHT])
        surely_independent = independent * max(1 - 1.5 / np.sqrt(records), 0)
        share = max(np.sqrt(max(1 - surely_independent**2, 0)), SLOW_SHARE * max(independent, 1))
        slow = np.hypot(share * stated, SLOW_FLOOR * bins[:, SIZE])
        fast = np.hypot(independent / np.sqrt(bins[:, WEIGHT]), slow / 5)
        correlation = np.exp(-np.abs(moments[:, None] - moments)[..., None] / SLOW_TIMES).mean(axis=-1)
        variances, axes = np.linalg.eigh(correlation * np.outer(slow / fast, slow / fast))
        rotation, precision = axes / fast[:, None], 1 / (1 + np.outer(variances, SLOW_FACTORS**2))
        return cls(start, end, moments, rotation, precision, bins[:, SIZE] @ rotation)

    def likelihood(self, explained: FloatArray) -> FloatArray:
        """Its logarithm for each factor, with the factor's prior, where a fit takes that much from χ²."""
        prior = np.log(self.precision).sum(axis=0) / 2 - np.log(2) * np.arange(len(SLOW_FACTORS))
        return np.asarray(prior - (self.sizes**2 @ self.precision - explained) / 2)

    def weigh(self, curves: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """For each (curve, factor): the log of its likelihood at its best scale, that scale and its error."""
        turned = curves @ self.rotation
        information = turned**2 @ self.precision
        scale = np.maximum((turned * self.sizes) @ self.precision / information, 1e-30)
        return self.likelihood(scale**2 * information), scale, information**-0.5


@dataclass(frozen=True)
class _Curves:
    """Each ends at a size of 1. The last three arrays are (curve, factor)."""

    best: float  # log likelihood
    powers: FloatArray
    slopes: FloatArray  # at the end, over the history's span
    log_weights: FloatArray  # their sum is the evidence for growth
    scale: FloatArray
    scale_sd: FloatArray


def _likely_curves(errors: _Errors) -> _Curves:
    """The prior is a unit square. It is searched again around the curves that matter, which may be few."""
    low, high = np.zeros(2), np.ones(2)
    while True:
        points, area = low + (high - low) * _lattice(2), float(np.prod(high - low))
        powers = np.interp(points[:, 0], *POWERS)
        rises = np.expm1((powers - 1) * GROWTHS[0] * (GROWTHS[1] / GROWTHS[0]) ** points[:, 1])
        fits, scale, scale_sd = errors.weigh(
            np.exp(np.log1p(np.outer(rises, 1 - errors.moments)) / (1 - powers[:, None]))
        )
        near, margin = points[fits.max(axis=1) > fits.max() - 12], 1.5 * (high - low) / np.sqrt(DRAWS)
        low, high = np.maximum(near.min(axis=0) - margin, low), np.minimum(near.max(axis=0) + margin, high)
        if np.prod(high - low) > area / 4:
            log_weights = fits + np.log(scale_sd * area / DRAWS)
            return _Curves(float(fits.max()), powers, rises / (powers - 1), log_weights, scale, scale_sd)


def _best_break(errors: _Errors) -> tuple[int, float]:
    """Two straight lines of two bins or more: the second's first bin, and their log likelihood."""
    count = len(errors.moments)
    is_later = np.arange(count) >= np.arange(2, count - 1)[:, None]
    terms = np.stack([~is_later, ~is_later * errors.moments, is_later, is_later * errors.moments], axis=1)
    turned = (terms @ errors.rotation)[:, None]  # (break, 1, term, axis)
    weighted = turned * errors.precision.T[:, None]
    projections, normal = weighted @ errors.sizes, weighted @ turned.swapaxes(-1, -2)
    normal += (
        1e-12 * np.trace(normal, axis1=-1, axis2=-2)[..., None, None] * np.eye(4)
    )  # bins may share a time
    explained = np.sum(projections * np.linalg.solve(normal, projections[..., None])[..., 0], axis=-1)
    fits = errors.likelihood(explained).max(axis=1)
    return int(fits.argmax()) + 2, float(fits.max())


def _trend(errors: _Errors, curves: _Curves) -> Trend:
    span = errors.end - errors.start
    (fits,), (level,), (level_sd,) = errors.weigh(np.ones((1, len(errors.moments))))
    if logsumexp(curves.log_weights) < logsumexp(fits + np.log(level_sd)) + np.log(SHOWN_ODDS):
        factor = int(fits.argmax())
        rates = _slopes(errors, factor) / span
        return Trend(errors.start, errors.end, True, False, level[[factor]], rates, np.zeros(1))
    chosen, deviates = _draws(curves.log_weights)
    scale, curve = curves.scale.ravel()[chosen], chosen // len(SLOW_FACTORS)
    sizes = scale * np.exp(np.minimum(curves.scale_sd.ravel()[chosen] / scale, 1) * deviates)
    rates = sizes * curves.slopes[curve] / span
    return Trend(errors.start, errors.end, True, True, sizes, rates, curves.powers[curve])


def _slopes(errors: _Errors, factor: int) -> FloatArray:
    """Draws of a straight line's rise, which say how much growth the history could still hide."""
    terms = np.array([errors.moments, np.ones(len(errors.moments))]) @ errors.rotation
    weighted = terms * errors.precision[:, factor]
    covariance = np.linalg.inv(weighted @ terms.T)
    rise = (covariance @ weighted @ errors.sizes)[0]
    return np.asarray(rise + np.sqrt(covariance[0, 0]) * ndtri(_lattice(1)[:, 0]))


def _draws(log_weights: FloatArray) -> tuple[IntArray, FloatArray]:
    """Flat indices in proportion to their weights, and a normal deviate for each."""
    shares = np.cumsum(np.exp(log_weights - log_weights.max()))
    chosen = np.searchsorted(shares, (np.arange(DRAWS) + 0.5) / DRAWS * shares[-1])
    return chosen, ndtri(_lattice(4)[:, 0])


@cache
def _lattice(dimensions: int) -> FloatArray:
    """Evenly spread points in the unit cube. They stand in for random ones, so that no seed is needed."""
    steps = np.sqrt([2.0, 3.0, 5.0, 7.0][:dimensions])
    return np.asarray((np.arange(1, DRAWS + 1)[:, None] * steps) % 1)
