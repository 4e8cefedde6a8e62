"""The cubic element. Its unknowns are deflection and the section's rotation at the left node, then the right.

Shear strain is constant along it, and the slope is the rotation plus that strain (Timoshenko). Where the
beam is rigid in shear, this is the Hermite element of an Euler-Bernoulli beam.
"""

import numpy as np

from sensors.arrays import FloatArray

_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(4)  # exact for products of cubics
_XI = (_POINTS[:, None] + 1) / 2


def shape_functions(xi: FloatArray, length: FloatArray) -> FloatArray:
    """The four Hermite cubics at `xi` in [0, 1] along elements of the given length; shape (..., 4)."""
    rise = xi**2 * (3 - 2 * xi)
    terms = (1 - rise, length * xi * (1 - xi) ** 2, rise, length * xi**2 * (xi - 1))
    return np.stack(np.broadcast_arrays(*terms), axis=-1)


def shear_strains(
    lengths: FloatArray, flexural_rigidity: FloatArray, shear_rigidity: FloatArray
) -> FloatArray:
    """Of each element, for a unit of each unknown; shape (element, 4)."""
    ratio = 12 * flexural_rigidity / (shear_rigidity * lengths**2)
    return (ratio / (1 + ratio))[:, None] * (_chords(lengths) - [0, 0.5, 0, 0.5])


def deflections(xi: FloatArray, lengths: FloatArray, strains: FloatArray) -> FloatArray:
    """At `xi` along each element, for a unit of each unknown; shape (..., element, 4)."""
    return _sheared(shape_functions(xi, lengths), strains)


def mass_matrices(
    lengths: FloatArray, strains: FloatArray, mass_per_length: FloatArray, rotary_inertia: FloatArray
) -> FloatArray:
    """∫ (μ w² + ρI θ²) dx for each element."""
    moving = _integrated(deflections(_XI, lengths, strains), mass_per_length * lengths)
    turning = _integrated(_slopes(lengths, strains) - strains, rotary_inertia * lengths)
    # The element sags in shear under its own inertia. Without this, frequencies converge only as length².
    sag = (mass_per_length * lengths**3 / 24)[:, None, None] * strains[:, :, None] * _chords(lengths)[:, None]
    return np.asarray(moving + turning + sag + sag.mT)


def geometric_matrices(lengths: FloatArray, strains: FloatArray) -> FloatArray:
    """∫ w'² dx for each element: the stiffness that one newton of tension adds."""
    return _integrated(_slopes(lengths, strains), lengths)


def flexibilities(
    lengths: FloatArray, flexural_rigidity: FloatArray, shear_rigidity: FloatArray
) -> FloatArray:
    """End rotations, measured from the chord, for unit bending moments at the two ends."""
    bending = np.multiply.outer(lengths / flexural_rigidity / 6, [[2.0, 1.0], [1.0, 2.0]])
    return bending + np.multiply.outer(1 / (shear_rigidity * lengths), [[1.0, -1.0], [-1.0, 1.0]])


def stiffness_matrices(lengths: FloatArray, flexibility: FloatArray) -> FloatArray:
    """Of each element, written through its flexibility so that a hinge can be added."""
    chords = _chords(lengths)
    rotations = np.stack([chords - [0, 1, 0, 0], [0, 0, 0, 1] - chords], axis=1)
    return np.asarray(rotations.mT @ np.linalg.solve(flexibility, rotations))


def _chords(lengths: FloatArray) -> FloatArray:
    return np.outer(1 / lengths, [-1.0, 0.0, 1.0, 0.0])


def _slopes(lengths: FloatArray, strains: FloatArray) -> FloatArray:
    """At the points of integration."""
    rise = 6 * _XI * (1 - _XI) / lengths
    terms = (-rise, (1 - _XI) * (1 - 3 * _XI), rise, _XI * (3 * _XI - 2))
    return _sheared(np.stack(np.broadcast_arrays(*terms), axis=-1), strains)


def _sheared(cubics: FloatArray, strains: FloatArray) -> FloatArray:
    return cubics + (cubics[..., 1:2] + cubics[..., 3:4]) * strains


def _integrated(values: FloatArray, factors: FloatArray) -> FloatArray:
    weighted = values * np.outer(_WEIGHTS / 2, factors)[..., None]
    return np.asarray(weighted.transpose(1, 2, 0) @ values.transpose(1, 0, 2))
