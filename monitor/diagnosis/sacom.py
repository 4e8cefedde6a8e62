"""SACOM, the paper's Algorithm 2: cells of the data space, their probabilities, and the samples in each.

The paper does not give its tessellation. The model's values fill only a thin sheet, so the cells here divide
the few whitened directions that the parameters move. Distance from the data in all other directions is the
test of fit, and weighs each sample.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from sensors.arrays import FloatArray

CELL = 0.5  # standard deviations
NEAR = 40.0  # χ² beyond the best sample's, past which a cell holds no probability worth counting
MIN_SPREAD = 1.0  # a direction in which the near samples spread less is not moved by the parameters


@dataclass(frozen=True)
class Measure:
    probability: FloatArray  # of each sample, summing to one
    outside: float  # the data's probability in cells that hold no sample, before that scaling

    @property
    def effective_samples(self) -> float:
        return float(1 / np.sum(self.probability**2))


def sacom(misses: FloatArray, volumes: FloatArray, parameters: int) -> Measure:
    """`misses` is each sample's model value less the data, whitened; `volumes` is what each stands for."""
    distance = np.sum(misses**2, axis=1)
    near = np.flatnonzero(distance < distance.min() + NEAR)
    centred = misses[near] - misses[near].mean(axis=0)
    variance, directions = np.linalg.eigh(centred.T @ centred / len(near))
    moved = min(parameters, max(1, int(np.sum(variance > MIN_SPREAD**2))))
    along = misses[near] @ directions[:, -moved:]
    rest = distance[near] - np.sum(along**2, axis=1)

    corners = np.floor(along / CELL).astype(int)
    keys = np.ravel_multi_index(tuple((corners - corners.min(axis=0)).T), tuple(np.ptp(corners, axis=0) + 1))
    _, first, cell = np.unique(keys, return_index=True, return_inverse=True)
    inner = CELL * (np.abs(corners[first] + 0.5) - 0.5)
    cell_probability = np.prod(ndtr(-inner) - ndtr(-inner - CELL), axis=1)
    counts = np.bincount(cell, volumes[near])

    probability = np.zeros(len(misses))
    probability[near] = (
        (cell_probability[cell] + 1e-300) * volumes[near] / counts[cell] * np.exp((rest.min() - rest) / 2)
    )
    return Measure(probability / probability.sum(), float(1 - cell_probability.sum()))
