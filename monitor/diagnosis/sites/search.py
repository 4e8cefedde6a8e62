"""How many sites a change has. One more is added for as long as it earns its cost."""

from collections.abc import Iterable

import numpy as np
from scipy.optimize import linear_sum_assignment

from monitor.baseline.change import Comparison
from monitor.beam.reduced import Cause
from monitor.diagnosis.sites.bump import POSITION
from monitor.diagnosis.sites.fit import SITE_COST, SiteFit, refined
from monitor.diagnosis.sites.starts import Scan
from sensors.arrays import FloatArray

MAX_SITES = 3
PROFILE_DOUBT = 0.02  # χ² share left because wide damage is no exact bump; sites must not chase it
RIVAL = 18.0  # a fit within this χ² of the best is a place to consider


def fit_sites(
    comparison: Comparison, cause: Cause, profile: FloatArray, to_beat: float = np.inf
) -> list[SiteFit]:
    """The best fit and its rivals with as many sites, best first.

    `profile` is a first estimate, on the grid. No more sites are tried than could cost under `to_beat`.
    """

    def ranked(starts: Iterable[FloatArray]) -> list[SiteFit]:
        return _by_cost(refined(comparison, cause, start) for start in starts)

    scan = Scan.about(profile, comparison, cause)
    is_damage = cause == "compliance"  # whose sites are counted; a mass need only fit
    chosen = fits = ranked(scan.starts(np.empty((0, 3)), 2 * RIVAL))
    for count in range(2, min(MAX_SITES, (comparison.freedom - 1) // 2) + 1):
        least_cost = SITE_COST * count + comparison.freedom / 4
        if least_cost > min(chosen[0].cost, to_beat) or (
            is_damage and _is_wide_damage(comparison, chosen[0])
        ):
            break
        fits = ranked(scan.starts(fits[0].sites, 2 * RIVAL))
        if is_damage and fits[0].has_overlap():  # one stretch of damage that is no exact bump
            break
        if fits[0].cost < chosen[0].cost:  # this search may have met a better fit with fewer
            chosen = _by_cost(
                chosen + ranked(np.delete(fits[0].sites, site, axis=0) for site in range(count))
            )
        if chosen[0].cost - fits[0].cost > SITE_COST * (_roughness(comparison, fits[0]) - 1):
            chosen = fits
    return _rivals(comparison, chosen)


def _by_cost(fits: Iterable[SiteFit]) -> list[SiteFit]:
    return sorted(fits, key=lambda fit: fit.cost)


def _is_wide_damage(comparison: Comparison, fit: SiteFit) -> bool:
    is_close = fit.misfit < PROFILE_DOUBT * comparison.chi_square
    return is_close and bool(fit.is_wide(comparison.model.beam.length).all())


def _roughness(comparison: Comparison, fit: SiteFit) -> float:
    """A difference in χ² counts for so much less where the model fits badly."""
    return max(1.0, fit.misfit / comparison.freedom)


def _rivals(comparison: Comparison, fits: list[SiteFit]) -> list[SiteFit]:
    best = fits[0]
    limit = best.cost + RIVAL * _roughness(comparison, best)
    return [_in_order_of(best, fit) for fit in fits if fit.cost < limit and len(fit.sites) == len(best.sites)]


def _in_order_of(best: SiteFit, fit: SiteFit) -> SiteFit:
    """The root makes one site move far, rather than each a little."""
    distance = np.sqrt(np.abs(best.sites[:, POSITION, None] - fit.sites[:, POSITION]))
    return SiteFit(fit.sites[linear_sum_assignment(distance)[1]], fit.misfit)
