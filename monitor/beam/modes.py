"""Natural modes of a mesh, by a dense eigensolve."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh

from sensors.arrays import FloatArray

BUCKLED = 1e-3  # of the lowest stable mode's frequency: stands for zero, and has a logarithm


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
    try:
        inverse, vectors = eigh(mass, stiffness, subset_by_index=(max(size - count, 0), size - 1))
    except np.linalg.LinAlgError:
        # A fit may try a beam too soft for its compression. It must find a bad fit there, and go on.
        squares, vectors = eigh(stiffness, mass)
        squares = np.where(squares > 0, squares, BUCKLED**2 * squares[squares > 0][0])
        return Modes(np.sqrt(squares[:count]), vectors[:, :count])
    omega = inverse[::-1] ** -0.5
    return Modes(omega, vectors[:, ::-1] * omega)
