"""Damage is lost stiffness. Its size is told as compliance, which does not depend on a mesh."""

from dataclasses import dataclass

import numpy as np

from sensors.arrays import FloatArray


@dataclass(frozen=True)
class Crack:
    """A rotational spring that bends as much as `compliance` metres of intact beam."""

    position: float
    compliance: float


def added_compliance(loss: FloatArray, lengths: FloatArray | float) -> FloatArray:
    """For each element, the length of intact beam, in m, that bends as much as its loss adds."""
    return np.asarray(lengths * loss / (1 - loss))


def stiffness_loss(compliance: FloatArray, lengths: FloatArray | float) -> FloatArray:
    """The inverse of `added_compliance`."""
    return np.asarray(compliance / (lengths + compliance))
