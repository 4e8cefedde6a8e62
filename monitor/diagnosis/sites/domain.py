"""SACOM's domain and its samples, around each place that fits.

Near a fitted site the model is all but linear in compliance, so a table over position and width stands in
for the eigensolve. The domain is then narrowed in stages to where the probability lies.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.linalg import toeplitz
from scipy.special import logsumexp

from monitor.baseline.change import Comparison
from monitor.diagnosis.sacom import NEAR, Measure, sacom
from monitor.diagnosis.sites.bump import AMOUNT, POSITION, bumps, laid, site_slopes
from monitor.diagnosis.sites.fit import MAX_WIDTH, SiteFit, widest
from sensors.arrays import FloatArray

WIDTHS = np.linspace(0, MAX_WIDTH["compliance"], 17)  # of the table, as shares of the length
REACH = 22.0  # χ² beyond the best, within which the domain lies
REACH_SD = 4.5  # and the same for compliance at a given position and width
SHARP_SHARE = 0.8  # of the belief beforehand: most damage is a crack, on the edge of the bumps' family
SCOUTS = 1000
SAMPLES = 12_000
MAX_SAMPLES = 320_000
ENOUGH = 1100.0  # effective samples
CHUNK = 20_000
SAME_PLACE = 0.015  # of the length


@dataclass(frozen=True)
class Place:
    """SACOM's result around one place that fits."""

    position: FloatArray
    width: FloatArray
    compliance: FloatArray
    measure: Measure
    log_evidence: float  # weighs it against the other places


class SiteMap:
    """The fast forward map of one site of a fit. The other sites are free to adjust."""

    def __init__(self, comparison: Comparison, fit: SiteFit, site: int) -> None:
        self.grid = grid = comparison.model.grid
        self.widest = max(widest(comparison, "compliance") * grid[-1], grid[1])
        added = laid(grid, fit.sites)
        kernel = comparison.kernel(added)
        data = laid(grid, fit.sites[[site]]) @ kernel - comparison.residual(added)
        others = site_slopes(grid, np.delete(fit.sites, site, axis=0))[:, [POSITION, AMOUNT]].reshape(
            -1, len(grid)
        )
        free = np.linalg.qr((others @ kernel).T)[0]
        kernel, data = kernel - kernel @ free @ free.T, data - free @ (data @ free)
        _, strength, directions = np.linalg.svd(kernel, full_matrices=False)
        basis = directions[strength > 1e-3 * strength[0]].T
        self.data: FloatArray = data @ basis
        self.unreached = float(data @ data - self.data @ self.data)  # χ² that no bump can change
        self._table = _smoothed(kernel @ basis)

    def signatures(self, position: FloatArray, width: FloatArray) -> FloatArray:
        """The model's value for unit compliance."""
        at, relative = position / self.grid[1], width / self.grid[-1]
        left = np.minimum(at.astype(int), len(self.grid) - 2)
        low = np.minimum((relative / WIDTHS[1]).astype(int), len(WIDTHS) - 2)
        across = (at - left)[:, None]
        up = ((relative**2 - WIDTHS[low] ** 2) / (WIDTHS[low + 1] ** 2 - WIDTHS[low] ** 2))[:, None]
        narrow = self._table[low, left] * (1 - across) + self._table[low, left + 1] * across
        wide = self._table[low + 1, left] * (1 - across) + self._table[low + 1, left + 1] * across
        return np.asarray(narrow + up * (wide - narrow))

    def best_compliance(self, signatures: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """For each signature: the best compliance, its standard deviation, and the χ² left."""
        precision, score = np.sum(signatures**2, axis=1) + 1e-12, signatures @ self.data
        best = np.clip(score / precision, 0, 10 * self.grid[-1])
        return best, precision**-0.5, self.data @ self.data - 2 * best * score + best**2 * precision


def explore(
    comparison: Comparison, fits: list[SiteFit], site: int, random: np.random.Generator
) -> list[Place]:
    """SACOM for one site, around each distinct place that the fits give it."""
    length = comparison.model.beam.length
    distinct: dict[float, SiteFit] = {}
    for fit in fits:
        if all(abs(fit.sites[site, POSITION] - other) > SAME_PLACE * length for other in distinct):
            distinct[fit.sites[site, POSITION]] = fit
    centres = sorted(distinct)
    borders = [0.0, *((a + b) / 2 for a, b in pairwise(centres)), length]
    places = []
    for centre, (low, high) in zip(centres, pairwise(borders), strict=True):
        # A site does not pass its neighbours, which would only rename them.
        halfway = (np.delete(distinct[centre].sites[:, POSITION], site) + centre) / 2
        span = halfway[halfway < centre].max(initial=low), halfway[halfway > centre].min(initial=high)
        site_map = SiteMap(comparison, distinct[centre], site)
        families = [(site_map.grid[1], SHARP_SHARE), (site_map.widest, 1 - SHARP_SHARE)]
        places.append(mixed([_staged(site_map, centre, span, *family, random) for family in families]))
    return places


def shares(places: list[Place]) -> FloatArray:
    evidence = np.array([place.log_evidence for place in places])
    return np.asarray(np.exp(evidence - logsumexp(evidence)))


def mixed(places: list[Place]) -> Place:
    """All as one, each weighed by its evidence."""
    weights = shares(places)
    position, width, compliance = (
        np.concatenate([getattr(place, name) for place in places])
        for name in ("position", "width", "compliance")
    )
    probability = np.concatenate(
        [w * place.measure.probability for w, place in zip(weights, places, strict=True)]
    )
    measure = Measure(probability, float(weights @ [place.measure.outside for place in places]))
    return Place(
        position, width, compliance, measure, float(logsumexp([place.log_evidence for place in places]))
    )


def uniform(site_map: SiteMap, max_compliance: float, count: int, random: np.random.Generator) -> Place:
    """SACOM as the paper runs it: uniform samples of the whole box. Only those near the data are kept."""
    box = np.array([site_map.grid[-1], site_map.widest, max_compliance])
    kept, best = [], np.inf
    for start in range(0, count, CHUNK):
        samples = random.random((min(CHUNK, count - start), 3)) * box
        misses = samples[:, 2:] * site_map.signatures(samples[:, 0], samples[:, 1]) - site_map.data
        distance = np.sum(misses**2, axis=1)
        best = min(best, distance.min())
        kept.append(np.hstack([samples, misses])[distance < best + NEAR])
    near = np.vstack(kept)
    return _place(site_map, near[:, :3], near[:, 3:], np.full(len(near), box.prod() / count))


def _staged(
    site_map: SiteMap,
    centre: float,
    span: tuple[float, float],
    widest: float,
    share: float,
    random: np.random.Generator,
) -> Place:
    """For widths up to `widest`, a family that has this `share` of the belief beforehand."""
    length = site_map.grid[-1]
    low, high = _basin(site_map, centre, span, widest)
    for _ in range(2):
        scouts = low + random.random((SCOUTS, 2)) * (high - low)
        left = site_map.best_compliance(site_map.signatures(*scouts.T))[2]
        inside = scouts[left < left.min() + REACH]
        margin = (high - low) * (0.02 + 0.3 / len(inside))
        low, high = (
            np.maximum(low, inside.min(axis=0) - margin),
            np.minimum(high, inside.max(axis=0) + margin),
        )
    count = SAMPLES
    while True:
        points = low + random.random((count, 2)) * (high - low)
        signatures = site_map.signatures(*points.T)
        best, sd, _ = site_map.best_compliance(signatures)
        least, most = np.maximum(best - REACH_SD * sd, 0), np.minimum(best + REACH_SD * sd, 11 * length)
        compliance = least + random.random(count) * (most - least)
        # Volume is measured in log compliance, or a vast crack where nothing bends would outweigh all others.
        volumes = share / widest * np.prod(high - low) / count * (most - least) / (compliance + sd)
        misses = compliance[:, None] * signatures - site_map.data
        place = _place(site_map, np.column_stack([points, compliance]), misses, volumes)
        if place.measure.effective_samples >= ENOUGH or count >= MAX_SAMPLES:
            return place
        count = min(MAX_SAMPLES, round(1.3 * count * ENOUGH / place.measure.effective_samples))


def _basin(
    site_map: SiteMap, centre: float, span: tuple[float, float], widest: float
) -> tuple[FloatArray, FloatArray]:
    """Corners of a box in position and width: the stretch around `centre` where some width still fits."""
    positions = np.unique(np.clip(np.append(site_map.grid, centre), *span))
    widths = np.linspace(0, widest, 9)
    left = site_map.best_compliance(
        site_map.signatures(np.repeat(positions, 9), np.tile(widths, len(positions)))
    )[2]
    profile, middle = left.reshape(-1, 9).min(axis=1), np.abs(positions - centre).argmin()
    walls = positions[profile > profile[middle] + REACH]
    low, high = walls[walls < centre].max(initial=span[0]), walls[walls > centre].min(initial=span[1])
    return np.array([low, 0.0]), np.array([high, widest])


def _place(site_map: SiteMap, samples: FloatArray, misses: FloatArray, volumes: FloatArray) -> Place:
    evidence = logsumexp(-(np.sum(misses**2, axis=1) + site_map.unreached) / 2, b=volumes)
    position, width, compliance = samples.T
    return Place(position, width, compliance, sacom(misses, volumes, parameters=3), float(evidence))


def _smoothed(kernel: FloatArray) -> FloatArray:
    """The kernel under each tabled bump at each grid point; shape (width, position, component)."""
    offsets = np.arange(2 * len(kernel) - 1) / (len(kernel) - 1)
    table = []
    for bump in bumps(offsets, np.ones(len(WIDTHS)), WIDTHS**2):
        shifted = toeplitz(bump[len(kernel) - 1 :])
        table.append(shifted @ kernel / shifted.sum(axis=1, keepdims=True))
    return np.array(table)
