"""Natural modes of a mesh, by a dense eigensolve."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh

from sensors.arrays import FloatArray


@dataclass(frozen=True)
class Modes:
    omega: FloatArray  # (mode,), rising
    vectors: FloatArray  # (unknown, mode), of unit modal mass

    @property
    def frequencies_hz(self) -> FloatArray:
        return self.omega / (2 * np.pi)


def natural_modes(stiffness: FloatArray, mass: FloatArray, count: int) -> Modes:
    """The lowest modes. Solving for 1/ω² keeps rounding error in the high modes, where it does no harm."""
    size = len(mass)
    inverse, vectors = eigh(mass, stiffness, subset_by_index=(max(size - count, 0), size - 1))
    omega = inverse[::-1] ** -0.5
    return Modes(omega, vectors[:, ::-1] * omega)
