"""The sparse prior: nothing lasts but in the few elements, or modes, that the evidence singles out.

A Gaussian prior on every element smears small damage away. Here each element that is set free has a price,
and the cheapest set is searched for. The sets that came near say how sure that choice is.
"""

from dataclasses import dataclass

import numpy as np

from monitor.baseline.change import Comparison
from sensors.arrays import FloatArray

# Twice the log of the odds against, in units of χ².
SITE_PRICE = 14.0
NEIGHBOUR_PRICE = 4.0  # damage often straddles two elements
MODE_PRICE = 3.0
MAX_ELEMENTS = 6
HIDDEN_SD = 0.1  # of d / (1 - d), in an element that the modes do not feel
KEPT = 5  # sets of each size, that are extended by one more
RELINEARISATIONS = 6
MAX_RATIO = 1e3


@dataclass(frozen=True)
class Choice:
    amounts: FloatArray  # zero but for those singled out
    doubt: FloatArray  # the standard deviation of each that other choices add
    misfit: float


def single_out_elements(comparison: Comparison, start: FloatArray) -> Choice:
    """In d / (1 - d). Severe damage is far from linear, so the search is repeated about its own result."""
    compliances = comparison.model.element_compliances(len(start))
    amounts, most = start, min(MAX_ELEMENTS, comparison.freedom)
    residual = comparison.residual(amounts @ compliances)
    for _ in range(RELINEARISATIONS):
        kernel = comparison.kernel(amounts @ compliances) if amounts.any() else comparison.intact_kernel
        signatures = compliances @ kernel
        choice = _search(signatures, amounts @ signatures - residual, most, are_elements=True)
        expected = residual + (choice.amounts - amounts) @ signatures
        amounts = np.minimum(choice.amounts, MAX_RATIO)
        residual = comparison.residual(amounts @ compliances)
        if np.sum((residual - expected) ** 2) < 1:
            break
    return Choice(amounts, choice.doubt, float(residual @ residual))


def single_out_modes(shifts: FloatArray, covariance: FloatArray) -> Choice:
    whitener = np.linalg.inv(np.linalg.cholesky(covariance)).T
    few = _search(whitener, shifts @ whitener, len(shifts), are_elements=False)
    if few.misfit > MODE_PRICE * np.sum(few.amounts == 0):  # all together, as no search one by one finds
        return Choice(shifts, 0 * shifts, 0.0)
    unseen = (few.amounts == 0) / np.linalg.norm(whitener, axis=1)
    return Choice(few.amounts, np.hypot(few.doubt, unseen), few.misfit)


def hidden_sd(signatures: FloatArray, shifts: FloatArray, covariance: FloatArray) -> FloatArray:
    """Of each element's damage, where the evidence falls short of an alarm."""
    weighted = np.linalg.solve(covariance, signatures.T)
    variance = 1 / (np.sum(signatures.T * weighted, axis=0) + HIDDEN_SD**-2)
    amounts = np.maximum(variance * (shifts @ weighted), 0)
    odds = np.exp(np.minimum(amounts**2 / variance - SITE_PRICE, 100) / 2)
    return np.asarray(np.sqrt(odds / (1 + odds.sum()) * (amounts**2 + variance)))


def _search(signatures: FloatArray, data: FloatArray, most: int, are_elements: bool) -> Choice:
    """`signatures` is (candidate, datum), whitened. An element can only lose stiffness."""
    count, score = len(signatures), signatures @ data
    gram = signatures @ signatures.T + np.eye(count) / MAX_RATIO
    sets, tried, best = np.empty((1, 0), int), [], np.inf
    for size in range(1, most + 1):
        sets = np.column_stack([np.repeat(sets, count, axis=0), np.tile(np.arange(count), len(sets))])
        sets = np.unique(np.sort(sets, axis=1), axis=0)
        sets = sets[np.diff(sets, axis=1).all(axis=1)]
        amounts = np.linalg.solve(gram[sets[:, :, None], sets[:, None, :]], score[sets][..., None])[..., 0]
        cost = MODE_PRICE * size - np.sum(amounts * score[sets], axis=1)
        if are_elements:
            beside = np.sum(np.diff(sets, axis=1) == 1, axis=1)
            cost += SITE_PRICE * (size - beside) + NEIGHBOUR_PRICE * beside - MODE_PRICE * size
            is_loss = (amounts > 0).all(axis=1)
            sets, amounts, cost = sets[is_loss], amounts[is_loss], cost[is_loss]
        if not len(sets):
            break
        spread = np.zeros((len(sets), count))
        np.put_along_axis(spread, sets, amounts, axis=1)
        tried.append((cost, spread))
        if cost.min() >= best:
            break
        sets, best = sets[np.argsort(cost)[:KEPT]], cost.min()
    if not tried:
        return Choice(np.zeros(count), np.zeros(count), float(data @ data))
    costs, options = (np.concatenate(part) for part in zip(*tried, strict=True))
    chosen, belief = options[costs.argmin()], np.exp((costs.min() - costs) / 2)
    doubt = np.sqrt(belief @ (options - chosen) ** 2 / belief.sum())
    return Choice(chosen, doubt, float(np.sum((chosen @ signatures - data) ** 2)))
