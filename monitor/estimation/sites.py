"""How many sites a change has, and the best fits of the paper's bump to each.

The bump is laid in compliance and keeps its integral, so that at width zero it is a sharp crack.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment

from monitor.beam.reduced import Cause
from monitor.estimation.change import Comparison
from monitor.estimation.levenberg import minimise
from sensors.arrays import BoolArray, FloatArray, IntArray

# A site is a row of: position, width squared (in which the data are smooth at zero) and amount.
POSITION, WIDTH_SQUARED, AMOUNT = range(3)

MAX_WIDTH = {"compliance": 1 / 7, "mass": 1.0}  # of the length; the first is the paper's
MAX_SITES = 3
STARTS = 5
NONLINEARITY = 0.08  # share of the χ² by which the linear model may misjudge a start
SITE_COST = 25.0  # χ² that a further site must gain
WIDTH_COST = 6.0  # and that a width must, before damage is taken as more than a sharp crack
WIDE = 0.03  # of the length: wider damage is no crack
PROFILE_DOUBT = 0.02  # χ² share left because wide damage is no exact bump; sites must not chase it
OVERLAP = 1.5  # widths, to which a bump reaches
RIVAL = 18.0  # a fit within this χ² of the best is a place to consider


@dataclass(frozen=True)
class SiteFit:
    sites: FloatArray
    misfit: float  # χ²

    @property
    def cost(self) -> float:
        """The misfit, with a price on complexity."""
        return (
            self.misfit + SITE_COST * len(self.sites) + WIDTH_COST * bool(self.sites[:, WIDTH_SQUARED].any())
        )

    def has_overlap(self) -> bool:
        position, width_squared, _ = self.sites[np.argsort(self.sites[:, POSITION])].T
        reach = OVERLAP * np.sqrt(width_squared)
        return bool(np.any((np.diff(position) < reach[1:] + reach[:-1]) & (reach[1:] * reach[:-1] > 0)))

    def is_wide(self, length: float) -> BoolArray:
        return self.sites[:, WIDTH_SQUARED] > (WIDE * length) ** 2


def bumps(grid: FloatArray, positions: FloatArray, widths_squared: FloatArray | float) -> FloatArray:
    """Each bump's share at each grid point. The narrowest is just wide enough to move smoothly."""
    spread = np.asarray(widths_squared)[..., None] + (0.8 * grid[1]) ** 2
    values = np.exp(-np.minimum((grid - positions[..., None]) ** 2 / spread, 100))
    return np.asarray(values / values.sum(axis=-1, keepdims=True))


def laid(grid: FloatArray, sites: FloatArray) -> FloatArray:
    return np.asarray(sites[:, AMOUNT] @ bumps(grid, sites[:, POSITION], sites[:, WIDTH_SQUARED]))


def site_slopes(grid: FloatArray, sites: FloatArray) -> FloatArray:
    """The derivative of `laid` by each parameter; shape (site, parameter, grid)."""
    position, width_squared, amount = sites.T
    step = 1e-3 * grid[1]
    here = bumps(grid, position, width_squared)
    moved = (bumps(grid, position + step, width_squared) - here) / step
    widened = (bumps(grid, position, width_squared + step * grid[1]) - here) / (step * grid[1])
    return np.stack([amount[:, None] * moved, amount[:, None] * widened, here], axis=1)


def widest(comparison: Comparison, cause: Cause) -> float:
    """As a share of the length. Position and size take two data, so with no more a site is taken as sharp."""
    return MAX_WIDTH[cause] if comparison.freedom > 2 else 0.0


def fit_sites(
    comparison: Comparison, cause: Cause, profile: FloatArray, to_beat: float = np.inf
) -> list[SiteFit]:
    """The best fit and its rivals with as many sites, best first.

    `profile` is a first estimate, on the grid. No more sites are tried than could cost under `to_beat`.
    """
    grid = comparison.model.grid
    kernel = comparison.kernel(profile, cause)
    data = profile @ kernel - comparison.residual(profile, cause)  # as a linear model would have it
    is_counted = cause == "compliance"  # a mass need only fit, in however many bumps
    chosen: list[SiteFit] = []
    fewer = np.empty(0, int)
    for count in range(1, MAX_SITES + 1):
        starts = [
            _start(grid, kernel, data, points) for points in _places(kernel, data, profile, fewer, count)
        ]
        hopeless = min(start.misfit for start in starts) + 2 * RIVAL + NONLINEARITY / count * (data @ data)
        hopeful = sorted((start for start in starts if start.misfit < hopeless), key=lambda fit: fit.misfit)
        fits = sorted(
            (_refined(comparison, cause, start.sites) for start in hopeful[:STARTS]), key=lambda fit: fit.cost
        )
        if is_counted and fits[0].has_overlap():  # one stretch of damage that is no exact bump
            break
        if chosen and fits[0].cost < chosen[0].cost:  # its search may have met a better fit with fewer
            pruned = (np.delete(fits[0].sites, site, axis=0) for site in range(count))
            chosen = sorted(
                chosen + [_refined(comparison, cause, s) for s in pruned], key=lambda fit: fit.cost
            )
        scale = max(1.0, fits[0].misfit / comparison.freedom)  # a model that fits badly earns no more sites
        if not chosen or chosen[0].cost - fits[0].cost > SITE_COST * (scale - 1):
            chosen = fits
        is_close = chosen[0].misfit < PROFILE_DOUBT * comparison.chi_square
        if is_counted and is_close and chosen[0].is_wide(grid[-1]).all():
            break
        least_cost = SITE_COST * (count + 1) + comparison.freedom / 4
        if least_cost > min(chosen[0].cost, to_beat) or 2 * (count + 1) > comparison.freedom:
            break
        fewer = np.rint(fits[0].sites[:, POSITION] / grid[1]).astype(int)
    scale = max(1.0, chosen[0].misfit / comparison.freedom)
    rivals = (fit for fit in chosen if fit.cost < chosen[0].cost + RIVAL * scale)
    return [_in_order_of(chosen[0], fit) for fit in rivals if len(fit.sites) == len(chosen[0].sites)]


def _in_order_of(best: SiteFit, fit: SiteFit) -> SiteFit:
    """The root makes one site move far, rather than each a little."""
    distance = np.sqrt(np.abs(best.sites[:, POSITION, None] - fit.sites[:, POSITION]))
    return SiteFit(fit.sites[linear_sum_assignment(distance)[1]], fit.misfit)


def _places(
    kernel: FloatArray, data: FloatArray, profile: FloatArray, fewer: IntArray, count: int
) -> list[IntArray]:
    """Sets of grid points to start from: the profile's peaks, and whatever else fits the linear model."""
    places = [np.append(fewer, point) for point in _summits(_gains(kernel, data, fewer))[:STARTS]]
    if len(peaks := _summits(profile)[:count]) == count:
        places.append(peaks)
    if count == 2:
        coarse = np.arange(0, len(kernel), 4)
        gains = np.array([_gains(kernel[coarse], data, np.array([first])) for first in range(len(coarse))])
        places += [
            coarse[[first, gains[first].argmax()]] for first in _summits(gains.max(axis=1))[: 2 * STARTS]
        ]
    distinct = {tuple(np.sort(points) // 4): points for points in reversed(places)}
    return list(distinct.values()) or [np.append(fewer, len(kernel) // 2)]


def _gains(kernel: FloatArray, data: FloatArray, others: IntArray) -> FloatArray:
    """The χ² explained by one more sharp site at each point, or 0 where an amount would be negative."""
    solve = np.linalg.pinv(kernel[others])
    overlap, amounts = kernel @ solve, data @ solve
    new = kernel - overlap @ kernel[others]
    amount = new @ data / (np.sum(new**2, axis=1) + 1e-9 * np.sum(kernel**2, axis=1).max())
    is_allowed = (amount > 0) & np.all(amounts - amount[:, None] * overlap > 0, axis=1)
    return np.asarray(is_allowed * (amount * (new @ data) + amounts @ kernel[others] @ data))


def _summits(values: FloatArray) -> IntArray:
    """Local maxima above zero, the highest first."""
    padded = np.pad(values, 1)
    tops = np.flatnonzero((values > padded[:-2] * (1 + 1e-9)) & (values * (1 + 1e-9) >= padded[2:]))
    return np.asarray(tops[np.argsort(-values[tops])])


def _start(grid: FloatArray, kernel: FloatArray, data: FloatArray, points: IntArray) -> SiteFit:
    """Sharp sites at these points, fitted to the linear model."""
    amounts = np.linalg.lstsq(kernel[points].T, data)[0]
    amounts = np.maximum(amounts, 0.05 * np.abs(amounts).min())
    sites = np.column_stack([grid[points], 0 * amounts, amounts])
    return SiteFit(sites, float(np.sum((amounts @ kernel[points] - data) ** 2)))


def _refined(comparison: Comparison, cause: Cause, start: FloatArray) -> SiteFit:
    """Sharp, or with widths where they earn their place."""
    sharp = _best_near(comparison, cause, start, 0.0)
    if sharp.misfit < WIDTH_COST or not widest(comparison, cause):
        return sharp
    return min(
        sharp, _best_near(comparison, cause, sharp.sites, widest(comparison, cause)), key=lambda fit: fit.cost
    )


def _best_near(comparison: Comparison, cause: Cause, start: FloatArray, max_width: float) -> SiteFit:
    grid, beam = comparison.model.grid, comparison.model.beam
    most = [
        beam.length,
        (max_width * beam.length) ** 2,
        10 * (beam.length if cause == "compliance" else beam.mass),
    ]

    def residual(point: FloatArray) -> FloatArray:
        return comparison.residual(laid(grid, point.reshape(-1, 3)), cause)

    def jacobian(point: FloatArray) -> FloatArray:
        sites = point.reshape(-1, 3)
        return (
            site_slopes(grid, sites).reshape(-1, len(grid)) @ comparison.kernel(laid(grid, sites), cause)
        ).T

    point, misfit = minimise(residual, jacobian, start.ravel(), 0 * start.ravel(), np.tile(most, len(start)))
    sites = point.reshape(-1, 3)
    return SiteFit(sites[np.argsort(sites[:, POSITION])], misfit)
