"""A change explained: the regularized profile, the sites, the causes, and SACOM for any lost stiffness."""

from dataclasses import dataclass, replace

import numpy as np

from monitor.baseline.change import Comparison
from monitor.beam.reduced import ReducedModel
from monitor.diagnosis.causes import Account, weigh_causes
from monitor.diagnosis.densities import Location, summarise
from monitor.diagnosis.listing import Fit, Profile, Shift
from monitor.diagnosis.regularization import regularize
from monitor.diagnosis.sites.bump import laid
from monitor.diagnosis.sites.domain import explore
from monitor.diagnosis.sites.fit import SiteFit
from monitor.diagnosis.sites.search import fit_sites
from monitor.modal.estimates import unit
from sensors.arrays import FloatArray

WORTH_LOCATING = 0.1  # probability of lost stiffness
TRIAL_SENSORS = 41  # along the beam
TELLING_SHAPE = 0.002  # a smaller difference of shapes is lost in a good sensor's noise


@dataclass(frozen=True)
class Explanation:
    accounts: list[Account]  # the likeliest first
    locations: list[Location]  # the largest first
    profile: Profile
    fit: Fit
    is_rough: bool  # the sites leave more than noise unexplained


def explain(
    comparison: Comparison, elements: int, is_outdoor: bool, length_error: float, seed: list[int]
) -> Explanation:
    regularized = regularize(comparison, elements)
    cracks = fit_sites(comparison, "compliance", regularized.added)
    accounts = weigh_causes(comparison, cracks, is_outdoor)
    losses = [account for account in accounts if account.cause == "lost-stiffness"]
    locations: list[Location] = []
    if sum(account.probability for account in losses) >= WORTH_LOCATING:
        is_even = losses[0].kind == "even loss"
        locations = [_all_along(comparison)] if is_even else _located(comparison, cracks, length_error, seed)
    profile = Profile(regularized.loss.tolist(), regularized.spread)
    return Explanation(
        accounts, locations, profile, _fit(comparison, cracks[0]), not comparison.fits(cracks[0].misfit)
    )


def telling_sensor(
    comparison: Comparison, sensors: tuple[float, ...], cracks: SiteFit, mass: SiteFit
) -> float | None:
    """Where one more sensor would best tell these cracks from this mass, if it would anywhere."""
    beam, modes = comparison.model.beam, comparison.change.modes
    places = np.linspace(0, beam.length, TRIAL_SENSORS)
    model = ReducedModel(beam, (*places.tolist(), *sensors), comparison.model.count)
    cracked = model.respond(laid(model.grid, cracks.sites)).shapes[modes]
    loaded = model.respond(laid(model.grid, mass.sites), "mass").shapes[modes]
    first, second = _with_each_trial(cracked), _with_each_trial(loaded)
    strength = np.minimum(np.linalg.norm(first, axis=-1) / np.abs(cracked).max(axis=1), 1)
    unlike = np.maximum(1 - np.sum(unit(first) * unit(second), axis=-1) ** 2, 0)
    difference = np.sqrt(np.sum(unlike * strength**2, axis=1))
    return float(places[difference.argmax()]) if difference.max() > TELLING_SHAPE else None


def _with_each_trial(shapes: FloatArray) -> FloatArray:
    """The shapes at one trial place and the present sensors; shape (place, mode, sensor)."""
    trials, present = np.hsplit(shapes, [TRIAL_SENSORS])
    return np.concatenate([trials.T[..., None], np.tile(present, (TRIAL_SENSORS, 1, 1))], axis=-1)


def _located(
    comparison: Comparison, fits: list[SiteFit], length_error: float, seed: list[int]
) -> list[Location]:
    """Each site by SACOM. Misfit beyond the noise widens the intervals."""
    best, length, random = fits[0], comparison.model.beam.length, np.random.default_rng(seed)
    spare = max(comparison.freedom - 2 * len(best.sites) - 1, 1)
    excess = best.misfit - spare - 2 * np.sqrt(2 * spare)
    inflation = np.sqrt(1 + max(excess, 0) / min(spare, len(comparison.change.modes)))
    comparison = comparison.with_change(comparison.change, inflation=inflation)
    locations = [
        summarise(explore(comparison, fits, site, random), length, is_wide, length_error)
        for site, is_wide in enumerate(best.is_wide(length).tolist())
    ]
    return sorted(locations, key=lambda location: -location.compliance)


def _all_along(comparison: Comparison) -> Location:
    length, common = comparison.model.beam.length, comparison.common
    shift, sd = common @ comparison.measured / (common @ common), (common @ common) ** -0.5
    low, size, high = (length * np.maximum(np.expm1(-2 * (shift + sd * np.array([2, 0, -2]))), 0)).tolist()
    return Location(length / 2, [(0.0, length)], size, (low, high), True)


def _fit(comparison: Comparison, fit: SiteFit) -> Fit:
    change, model = comparison.change, comparison.model
    fitted = comparison.shifts(model.respond(laid(model.grid, fit.sites)))
    uneven = np.eye(len(fitted)) - (1 / len(fitted) if len(fitted) > 1 else 0)
    sd = np.sqrt(np.diag(uneven @ change.shift_covariance @ uneven))
    measured = change.shifts - replace(change, shifts=change.shifts - fitted).common_shift
    rows = zip((change.modes + 1).tolist(), measured.tolist(), sd.tolist(), fitted.tolist(), strict=True)
    explained = 1 - fit.misfit / max(comparison.chi_square, 1e-12)
    return Fit([Shift(*row) for row in rows], fit.misfit / comparison.freedom, max(explained, 0.0))
