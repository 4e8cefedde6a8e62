"""The best bumps near a start, and what they cost."""

from dataclasses import dataclass

import numpy as np

from monitor.baseline.change import Comparison
from monitor.baseline.levenberg import minimise
from monitor.beam.reduced import Cause
from monitor.diagnosis.sites.bump import POSITION, WIDTH_SQUARED, laid, site_slopes
from sensors.arrays import BoolArray, FloatArray

MAX_WIDTH = {"compliance": 1 / 7, "mass": 1.0}  # of the length; the first is the paper's
SITE_COST = 25.0  # χ² that a further site must gain
WIDTH_COST = 6.0  # and that a width must, before damage is taken as more than a sharp crack
WIDE = 0.03  # of the length: wider damage is no crack
OVERLAP = 1.5  # widths, to which a bump reaches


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


def widest(comparison: Comparison, cause: Cause) -> float:
    """As a share of the length. Position, size and weather take three data; with no more, a site is sharp."""
    return MAX_WIDTH[cause] if comparison.freedom > 3 else 0.0


def refined(comparison: Comparison, cause: Cause, start: FloatArray) -> SiteFit:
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
        10 * beam.length if cause == "compliance" else beam.mass,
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
