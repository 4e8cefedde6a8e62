"""Where a fit of sites may start, by a model that is linear about a first estimate."""

from dataclasses import dataclass

import numpy as np

from monitor.baseline.change import Comparison
from monitor.beam.reduced import Cause
from monitor.diagnosis.sites.bump import POSITION
from monitor.diagnosis.sites.fit import SiteFit
from sensors.arrays import FloatArray, IntArray

STARTS = 5
NONLINEARITY = 0.08  # share of the χ² by which the linear model may misjudge a start


@dataclass(frozen=True)
class Scan:
    grid: FloatArray
    profile: FloatArray
    kernel: FloatArray
    data: FloatArray  # as the linear model would have them

    @classmethod
    def about(cls, profile: FloatArray, comparison: Comparison, cause: Cause) -> "Scan":
        kernel = comparison.kernel(profile, cause)
        return cls(
            comparison.model.grid, profile, kernel, profile @ kernel - comparison.residual(profile, cause)
        )

    def starts(self, fewer: FloatArray, margin: float) -> list[FloatArray]:
        """Sets of one site more than `fewer`, best first, that may come within `margin` of the best χ²."""
        known = np.rint(fewer[:, POSITION] / self.grid[1]).astype(int)
        fits = sorted(map(self._sharp, self._places(known)), key=lambda fit: fit.misfit)
        hopeless = fits[0].misfit + margin + NONLINEARITY / (len(fewer) + 1) * (self.data @ self.data)
        return [fit.sites for fit in fits[:STARTS] if fit.misfit < hopeless]

    def _places(self, known: IntArray) -> list[IntArray]:
        """Sets of grid points: the profile's peaks, and whatever else fits."""
        kernel, data, count = self.kernel, self.data, len(known) + 1
        places = [np.append(known, point) for point in _summits(_gains(kernel, data, known))[:STARTS]]
        if len(peaks := _summits(self.profile)[:count]) == count:
            places.append(peaks)
        if count == 2:
            coarse = np.arange(0, len(kernel), 4)
            gains = np.array(
                [_gains(kernel[coarse], data, np.array([first])) for first in range(len(coarse))]
            )
            places += [
                coarse[[first, gains[first].argmax()]] for first in _summits(gains.max(axis=1))[: 2 * STARTS]
            ]
        distinct = {tuple(np.sort(points) // 4): points for points in reversed(places)}
        return list(distinct.values()) or [np.append(known, len(kernel) // 2)]

    def _sharp(self, points: IntArray) -> SiteFit:
        amounts = np.linalg.lstsq(self.kernel[points].T, self.data)[0]
        amounts = np.maximum(amounts, 0.05 * np.abs(amounts).min())
        sites = np.column_stack([self.grid[points], 0 * amounts, amounts])
        return SiteFit(sites, float(np.sum((amounts @ self.kernel[points] - self.data) ** 2)))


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
