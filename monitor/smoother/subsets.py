"""The few patterns that explain some data at the least price, by a beam search over sets of them."""

from dataclasses import dataclass

import numpy as np

from sensors.arrays import FloatArray

# Twice the log of the odds against, in units of χ².
SITE_PRICE = 14.0
NEIGHBOUR_PRICE = 4.0  # damage often straddles two elements
MODE_PRICE = 3.0
KEPT = 5  # sets of each size, that are extended by one more
RIDGE = 1e-3  # keeps a pattern that the data do not feel from making a set singular


@dataclass(frozen=True)
class Subset:
    amounts: FloatArray  # zero but for those in it
    doubt: FloatArray  # the standard deviation of each amount over the sets that came near
    misfit: float


def cheapest_subset(signatures: FloatArray, data: FloatArray, most: int, are_elements: bool) -> Subset:
    """`signatures` is (candidate, datum), whitened. An element can only lose stiffness."""
    count, score = len(signatures), signatures @ data
    gram = signatures @ signatures.T + RIDGE * np.eye(count)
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
        return Subset(np.zeros(count), np.zeros(count), float(data @ data))
    costs, options = (np.concatenate(part) for part in zip(*tried, strict=True))
    chosen, belief = options[costs.argmin()], np.exp((costs.min() - costs) / 2)
    doubt = np.sqrt(belief @ (options - chosen) ** 2 / belief.sum())
    return Subset(chosen, doubt, float(np.sum((chosen @ signatures - data) ** 2)))
