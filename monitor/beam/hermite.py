"""The cubic Hermite element. Its unknowns are deflection and slope at the left node, then at the right."""

import numpy as np

from sensors.arrays import FloatArray

_GAUSS_POINTS, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(4)  # exact for products of cubics


def shape_functions(xi: FloatArray, length: FloatArray) -> FloatArray:
    """The four cubics at `xi` in [0, 1] along elements of the given length; shape (..., 4)."""
    rise = xi**2 * (3 - 2 * xi)
    terms = (1 - rise, length * xi * (1 - xi) ** 2, rise, length * xi**2 * (xi - 1))
    return np.stack(np.broadcast_arrays(*terms), axis=-1)


def mass_matrices(lengths: FloatArray, mass_per_length: FloatArray) -> FloatArray:
    """∫ μ N Nᵀ dx for each element."""
    values = shape_functions((_GAUSS_POINTS + 1) / 2, lengths[:, None])
    weights = (mass_per_length * lengths)[:, None] * _GAUSS_WEIGHTS / 2
    return np.einsum("eq,eqi,eqj->eij", weights, values, values)


def flexibilities(lengths: FloatArray, flexural_rigidity: FloatArray) -> FloatArray:
    """End rotations, measured from the chord, for unit bending moments at the two ends."""
    return (lengths / flexural_rigidity / 6)[:, None, None] * np.array([[2.0, 1.0], [1.0, 2.0]])


def stiffness_matrices(lengths: FloatArray, flexibility: FloatArray) -> FloatArray:
    """∫ EI N'' N''ᵀ dx for each element, written through its flexibility so that a hinge can be added."""
    one, zero, chord = np.ones_like(lengths), np.zeros_like(lengths), 1 / lengths
    rotations = np.moveaxis(np.array([[-chord, -one, chord, zero], [chord, zero, -chord, one]]), -1, 0)
    return rotations.mT @ np.linalg.solve(flexibility, rotations)
