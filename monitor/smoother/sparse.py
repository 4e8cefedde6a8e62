"""The sparse prior: nothing lasts but in the few elements, or modes, that the evidence singles out.

A Gaussian prior on every element smears small damage away. Here each element that is set free has a price,
and the cheapest set is searched for. The sets that came near say how sure that choice is.
"""

from dataclasses import dataclass

import numpy as np

from monitor.baseline.change import Change, Comparison, model_variance
from monitor.baseline.gaussians import log_density
from monitor.baseline.reference import Reference
from monitor.smoother.alarm import Evidence
from monitor.smoother.subsets import MODE_PRICE, SITE_PRICE, Subset, cheapest_subset
from sensors.arrays import FloatArray

MAX_ELEMENTS = 6
ELEMENT_ERROR = 0.03  # share of a change that elements cannot follow, where the damage is a sharp crack
ERROR_FACTORS = np.geomspace(0.03, 3, 21)  # on the usual error, all equally likely beforehand
STRADDLE = 0.6  # of the smaller of two neighbours: a sharp crack in one of them looks like a share in both
HIDDEN_SD = 0.1  # of d / (1 - d), in an element that the modes do not feel
RELINEARISATIONS = 6
MAX_RATIO = 1e3


@dataclass(frozen=True)
class Choice:
    """Over the elements, followed by the modes."""

    amounts: FloatArray  # zero but for the places that are singled out
    doubt: FloatArray  # the standard deviation of each that other choices add
    model_variance: float = 0.0  # of each shift that the elements predict: as usual for a change this large
    unfollowed: float = 0.0  # and as their fit shows it to be


def single_out(
    reference: Reference, evidence: Evidence, change: Change | None, carried: FloatArray
) -> Choice:
    """Elements where they explain the change of the model's modes, and single modes for all the rest."""
    forward, left, errors = reference.forward, evidence.is_seen.copy(), (0.0, 0.0)
    elements, (amounts, doubt) = forward.elements, np.zeros((2, len(carried)))
    if reference.built and change:
        comparison = reference.built.comparison(change, ELEMENT_ERROR)
        damage = _elements(comparison, np.maximum(carried[:elements], 0))
        is_significant = comparison.chi_square - damage.misfit > reference.climate.weather.threshold**2 / 2
        if is_significant and comparison.is_explained(damage.misfit):
            amounts[:elements], doubt[:elements] = damage.amounts, damage.doubt
            left, errors = left & ~forward.is_bending, _model_errors(comparison, damage.amounts)
    if left.any():
        modes = _modes(evidence.shifts[left], evidence.covariance[np.ix_(left, left)])
        amounts[elements:][left], doubt[elements:][left] = modes.amounts, modes.doubt
    return Choice(amounts, doubt, *errors)


def hidden_sd(signatures: FloatArray, shifts: FloatArray, covariance: FloatArray) -> FloatArray:
    """Of each element's damage, where the evidence falls short of an alarm."""
    weighted = np.linalg.solve(covariance, signatures.T)
    variance = 1 / (np.sum(signatures.T * weighted, axis=0) + HIDDEN_SD**-2)
    amounts = np.maximum(variance * (shifts @ weighted), 0)
    odds = np.exp(np.minimum(amounts**2 / variance - SITE_PRICE, 100) / 2)
    return np.asarray(np.sqrt(odds / (1 + odds.sum()) * (amounts**2 + variance)))


def _elements(comparison: Comparison, amounts: FloatArray) -> Subset:
    """In d / (1 - d). Severe damage is far from linear, so the search is repeated about its own result."""
    compliances = comparison.model.element_compliances(len(amounts))
    most = min(MAX_ELEMENTS, comparison.freedom)
    residual = comparison.residual(amounts @ compliances) if amounts.any() else -comparison.measured
    for _ in range(RELINEARISATIONS):
        kernel = comparison.kernel(amounts @ compliances) if amounts.any() else comparison.intact_kernel
        signatures = compliances @ kernel
        found = cheapest_subset(signatures, amounts @ signatures - residual, most, are_elements=True)
        expected = residual + (found.amounts - amounts) @ signatures
        amounts = np.minimum(found.amounts, MAX_RATIO)
        residual = comparison.residual(amounts @ compliances)
        if np.sum((residual - expected) ** 2) < 1:
            break
    shared = STRADDLE * np.convolve(np.minimum(amounts[1:], amounts[:-1]), [1, 1])
    return Subset(amounts, np.hypot(found.doubt, shared), float(residual @ residual))


def _modes(shifts: FloatArray, covariance: FloatArray) -> Subset:
    whitener = np.linalg.inv(np.linalg.cholesky(covariance)).T
    few = cheapest_subset(whitener, shifts @ whitener, len(shifts), are_elements=False)
    if few.misfit > MODE_PRICE * np.sum(few.amounts == 0):  # all together, which no search one by one finds
        return Subset(shifts, 0 * shifts, 0.0)
    unseen = (few.amounts == 0) / np.linalg.norm(whitener, axis=1)
    return Subset(few.amounts, np.hypot(few.doubt, unseen), few.misfit)


def _model_errors(comparison: Comparison, amounts: FloatArray) -> tuple[float, float]:
    """The usual variance, and its posterior mean given what these elements leave of the frequencies."""
    change, compliances = comparison.change, comparison.model.element_compliances(len(amounts))
    response, slopes = comparison.model.linearise(amounts @ compliances)
    free = (amounts[:, None] * compliances)[amounts > 0] @ slopes.log_omega[:, change.modes]
    usual = model_variance(change.shifts, comparison.model_error)
    variances = usual * ERROR_FACTORS**2
    covariances = (
        change.shift_covariance + free.T @ free + variances[:, None, None] * np.eye(len(change.modes))
    )
    belief = log_density(
        np.tile(change.shifts - comparison.shifts(response), (len(variances), 1)), covariances
    )
    return usual, float(np.average(variances, weights=np.exp(belief - belief.max())))
