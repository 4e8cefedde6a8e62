"""What caused a change: lost stiffness, added mass, or neither. For lost stiffness: where, and how much."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from monitor.baseline.change import Change, Comparison
from monitor.beam.reduced import ReducedModel
from monitor.config.beam import BeamConfig
from monitor.diagnosis.regularization import regularize
from monitor.diagnosis.sites.bump import AMOUNT, POSITION, laid
from monitor.diagnosis.sites.domain import explore
from monitor.diagnosis.sites.fit import SITE_COST, SiteFit
from monitor.diagnosis.sites.search import fit_sites
from monitor.pipeline.alarm import normal_score
from monitor.pipeline.diagnosis.densities import summarise
from monitor.pipeline.results import Damage, Fit, Profile, Shift, SiteDensity, State
from monitor.pipeline.wording import damage_words, position_words
from sensors.arrays import FloatArray

MASS_MARGIN = 8.0  # χ² by which a mass must fit better: a missed crack costs more than a false one
FITS_SD = 4.0  # a misfit within this is noise
EXPLAINS = 0.93  # share of the change's χ² beyond the noise that a poorer fit must still remove
UNEXPLAINED = (
    "The modes differ from the baseline in a way that lost stiffness does not explain; "
    "check the supports and the sensors"
)


@dataclass(frozen=True)
class Explanation:
    state: State
    reason: str  # one sentence, without its full stop
    profile: Profile
    fit: Fit
    damage: list[Damage] = field(default_factory=list)
    densities: list[SiteDensity] = field(default_factory=list)


def explain(
    config: BeamConfig, model: ReducedModel, gains: FloatArray, change: Change, model_error: float, seed: int
) -> Explanation:
    compare = partial(Comparison, model, gains, change, model_error)
    comparison = compare()
    regularized = regularize(comparison, config.diagnosis_elements)
    cracks = fit_sites(comparison, "compliance", regularized.added)
    best = cracks[0]
    mass = fit_sites(comparison, "mass", 0 * model.grid, to_beat=best.cost)[0]
    profile = Profile(regularized.loss.tolist(), regularized.spread)
    changed = partial(Explanation, "changed", profile=profile, fit=_fit(comparison, best))

    significant = min(SITE_COST, config.alarm_threshold**2) / 2
    if abs(change.common_shift) > change.common_limit / 2 and comparison.freedom > 1:
        uneven = compare(common_sd=1.0).chi_square  # what no shift of all frequencies together removes
        if uneven < min(best.misfit, mass.misfit) + significant and _fits(comparison, uneven):
            return changed(_even_shift_words(change.common_shift))
    if mass.cost + MASS_MARGIN < best.cost:
        if _explains(comparison, mass.misfit):
            return changed(f"The change fits {_mass_words(config, mass)}, not a crack")
        if not _fits(comparison, regularized.misfit):
            return changed(UNEXPLAINED)
    is_significant = comparison.chi_square - best.misfit >= significant
    if not (is_significant and _explains(comparison, min(best.misfit, regularized.misfit))):
        return changed(UNEXPLAINED)

    damage, densities, words = _located(config, compare, cracks, seed)
    reason = "; ".join(words)
    if not _fits(comparison, best.misfit):
        reason += "; the model fits only roughly, so there may be more"
    elif mass.cost < best.cost + MASS_MARGIN:
        reason += f"; these data cannot rule out {_mass_words(config, mass)} instead"
    return Explanation(
        "damaged", reason[0].upper() + reason[1:], profile, _fit(comparison, best), damage, densities
    )


def _located(
    config: BeamConfig, compare: Callable[..., Comparison], fits: list[SiteFit], seed: int
) -> tuple[list[Damage], list[SiteDensity], list[str]]:
    """Each site by SACOM, the largest first. Misfit beyond the noise widens the intervals."""
    best = fits[0]
    comparison = compare()
    spare = max(comparison.freedom - 2 * len(best.sites), 1)
    excess = best.misfit - spare - 2 * np.sqrt(2 * spare)
    comparison = compare(inflation=np.sqrt(1 + max(excess, 0) / min(spare, len(comparison.change.modes))))
    random = np.random.default_rng([config.seed, seed])
    sites = []
    for site, is_wide in enumerate(best.is_wide(config.length).tolist()):
        damage, density = summarise(config, explore(comparison, fits, site, random))
        sites.append(
            (
                replace(damage, depth=None) if is_wide else damage,
                density,
                damage_words(config, damage, is_wide),
            )
        )
    damages, densities, words = zip(*sorted(sites, key=lambda site: -site[0].compliance_m), strict=True)
    return list(damages), list(densities), list(words)


def _fits(comparison: Comparison, misfit: float) -> bool:
    return normal_score(misfit, comparison.freedom + 1) < FITS_SD


def _explains(comparison: Comparison, misfit: float) -> bool:
    whole = comparison.chi_square
    return _fits(comparison, misfit) or misfit - comparison.freedom < (1 - EXPLAINS) * (
        whole - comparison.freedom
    )


def _fit(comparison: Comparison, fit: SiteFit) -> Fit:
    change, model = comparison.change, comparison.model
    fitted = comparison.shifts(model.respond(laid(model.grid, fit.sites)))
    sd = np.sqrt(np.diag(change.shift_covariance))
    measured = change.shifts - replace(change, shifts=change.shifts - fitted).common_shift
    rows = zip((change.modes + 1).tolist(), measured.tolist(), sd.tolist(), fitted.tolist(), strict=True)
    explained = 1 - fit.misfit / max(comparison.chi_square, 1e-12)
    return Fit([Shift(*row) for row in rows], fit.misfit / max(comparison.freedom, 1), max(explained, 0.0))


def _mass_words(config: BeamConfig, fit: SiteFit) -> str:
    places = " and ".join(position_words(config, position) for position in fit.sites[:, POSITION])
    return f"an added mass of about {float(f'{fit.sites[:, AMOUNT].sum():.2g}'):g} kg around {places}"


def _even_shift_words(shift: float) -> str:
    moved = f"together by {100 * abs(shift):.1f} %, more than the weather explains"
    if shift > 0:
        return f"All frequencies rose {moved}; check the sample rate and the supports"
    return (
        f"All frequencies fell {moved}: ice, an even loss of stiffness or a wrong sample rate would do that"
    )
