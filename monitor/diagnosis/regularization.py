"""The regularized profile: the maximum a posteriori loss of each element (the paper's section 3.2).

The prior is the paper's, a normal of spread λ cut to 0 ≤ d < 1. The paper picks λ by eye; here it is the
value that makes the data likeliest in the linearised problem.
"""

from dataclasses import dataclass

import numpy as np

from monitor.baseline.change import Comparison
from monitor.baseline.levenberg import minimise
from sensors.arrays import FloatArray

SPREADS = np.geomspace(1e-4, 1.0, 41)
MAX_RATIO = 1e3  # of d / (1 - d), in which the model is nearly linear and which the search therefore uses


@dataclass(frozen=True)
class RegularizedFit:
    loss: FloatArray
    spread: float  # λ
    added: FloatArray  # the same damage, as compliance on the model's grid
    misfit: float  # χ²


def regularize(comparison: Comparison, elements: int, spread: float | None = None) -> RegularizedFit:
    model = comparison.model
    to_grid = model.element_compliances(elements)
    chosen = spread or likeliest_spread(to_grid @ comparison.intact_kernel, comparison.measured)

    def residual(ratio: FloatArray) -> FloatArray:
        return np.append(comparison.residual(ratio @ to_grid), ratio / (1 + ratio) / chosen)

    def jacobian(ratio: FloatArray) -> FloatArray:
        return np.vstack(
            [(to_grid @ comparison.kernel(ratio @ to_grid)).T, np.diag((1 + ratio) ** -2 / chosen)]
        )

    zero = np.zeros(elements)
    ratio, _ = minimise(residual, jacobian, zero, zero, zero + MAX_RATIO)
    added = ratio @ to_grid
    return RegularizedFit(ratio / (1 + ratio), chosen, added, float(np.sum(comparison.residual(added) ** 2)))


def likeliest_spread(signatures: FloatArray, measured: FloatArray) -> float:
    """`signatures` is (element, component)."""
    _, strength, directions = np.linalg.svd(signatures, full_matrices=False)
    variance = 1 + np.outer(SPREADS, strength) ** 2
    return float(SPREADS[np.sum((directions @ measured) ** 2 / variance + np.log(variance), axis=1).argmin()])
