"""How well a family of changes predicted the data: its likelihood, averaged over the family's prior.

A family that can fit anything spreads its belief thin, so it wins only where the others fail. The noise may
be larger than was thought, so a poor fit does not make a small difference between families look certain.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp

from monitor.baseline.change import Comparison
from monitor.beam.reduced import Cause
from monitor.diagnosis.sites.bump import AMOUNT, POSITION, WIDTH_SQUARED, laid, site_slopes
from monitor.diagnosis.sites.domain import SHARP_SHARE
from monitor.diagnosis.sites.fit import MAX_WIDTH, SiteFit
from sensors.arrays import FloatArray

NOISE_SCALES = np.array([1.0, 2.0, 4.0])
NOISE_SCALE_BELIEF = np.array([0.8, 0.15, 0.05])
USUAL_SIZE = 0.01  # of the beam's length for a compliance, and of its mass for a mass
SIZE_SD = 2.0  # of the log: from a fiftieth of that to fifty times
HEAVY = 0.3  # of the beam's mass; a larger one is ever less likely
SITE_COUNT_BELIEF = {"compliance": (0.85, 0.12, 0.03), "mass": (0.65, 0.25, 0.1)}
UNIFORM_SD = 0.4  # of a range: the normal density that is as high as a uniform one


@dataclass(frozen=True)
class Scorer:
    """Log evidences on one scale. `floor` is the χ² that is only the noise of the shapes."""

    modes: int
    floor: float

    def of_fit(self, comparison: Comparison, misfit: float, slopes: FloatArray) -> float:
        """By Laplace's method. `slopes` is (parameter, datum), for one standard deviation of each prior."""
        strength = np.linalg.svd(slopes, compute_uv=False)
        narrowing = np.log1p((strength / NOISE_SCALES[:, None]) ** 2).sum(axis=1) / 2
        return float(logsumexp(self._by_scale(comparison, np.array(misfit)) - narrowing))

    def of_scan(self, comparison: Comparison, misfits: FloatArray) -> float:
        """Of members of a family that are equally likely beforehand."""
        return float(logsumexp(self._by_scale(comparison, misfits)) - np.log(misfits.size))

    def of_spread(self, comparison: Comparison) -> float:
        """Of a family that is no more than a wider covariance."""
        return (self.floor - comparison.chi_square) / 2 - comparison.log_scale

    def of_sites(self, comparison: Comparison, cause: Cause, fits: list[SiteFit]) -> float:
        """Summed over the distinct places that fit."""
        grid, beam = comparison.model.grid, comparison.model.beam
        unit = beam.length if cause == "compliance" else beam.mass
        parts: list[float] = []
        covered: list[tuple[FloatArray, FloatArray]] = []
        for fit in fits:
            positions, widths = fit.sites[:, POSITION], np.sqrt(fit.sites[:, WIDTH_SQUARED])
            if any(np.all(np.abs(positions - at) < reach) for at, reach in covered):
                continue
            amounts, along = np.maximum(fit.sites[:, AMOUNT], 1e-12 * unit), UNIFORM_SD * beam.length
            prior_sd = np.column_stack(
                [0 * amounts + along, 2 * widths * MAX_WIDTH[cause] * along, SIZE_SD * amounts]
            )
            slopes = (site_slopes(grid, fit.sites) * prior_sd[..., None]).reshape(-1, len(grid))
            slopes = slopes @ comparison.kernel(laid(grid, fit.sites), cause)
            left = np.diag(np.linalg.inv(np.eye(len(slopes)) + slopes @ slopes.T)).reshape(-1, 3)
            covered.append((positions, 3 * np.sqrt(np.abs(left[:, POSITION])) * along + grid[1]))
            belief = np.log(SITE_COUNT_BELIEF[cause][len(amounts) - 1] * math.factorial(len(amounts)))
            belief += np.log(1 - SHARP_SHARE if widths.any() else SHARP_SHARE) + size_belief(
                amounts / unit, cause
            )
            parts.append(belief + self.of_fit(comparison, fit.misfit, slopes))
        return float(logsumexp(parts))

    def _by_scale(self, comparison: Comparison, misfits: FloatArray) -> FloatArray:
        scaled = (self.floor - misfits[..., None]) / 2 / NOISE_SCALES**2 - self.modes * np.log(NOISE_SCALES)
        return np.asarray(scaled + np.log(NOISE_SCALE_BELIEF) - comparison.log_scale)


def size_belief(shares: FloatArray, cause: Cause) -> float:
    """The log of the prior density of these sizes, over its peak."""
    belief = -np.sum(np.log(shares / USUAL_SIZE) ** 2) / (2 * SIZE_SD**2)
    return float(belief - (shares.sum() / HEAVY) ** 2 * (cause == "mass"))
