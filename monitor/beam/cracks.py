"""From the depth of a crack in a rectangular section to its compliance, and back.

Both relations integrate the energy release rate of linear fracture mechanics over the crack's growth.
"""

from collections.abc import Callable

import numpy as np

from monitor.beam.sections import POISSON_RATIO
from sensors.arrays import FloatArray

_RATIOS = np.linspace(0, 0.99, 1981)


def crack_compliance(depth_ratio: FloatArray | float, height: float) -> FloatArray:
    """Of an open edge crack over the whole width, in plane stress.

    The stress intensity is that of a strip in pure bending (Tada, Paris and Irwin).
    """
    angle = np.pi * _RATIOS / 2
    intensity = _finite_width() * (0.923 + 0.199 * (1 - np.sin(angle)) ** 4) / np.cos(angle)
    return 6 * np.pi * height * _grown(intensity, depth_ratio)


def side_cut_compliance(depth_ratio: FloatArray | float, width: float) -> FloatArray:
    """Of a cut through the whole height, from one side across the width.

    The energy release rate is that of a through crack in a thin bent plate (Hui and Zehnder).
    """
    return (
        2 * np.pi * width * (1 + POISSON_RATIO) / (3 + POISSON_RATIO) * _grown(_finite_width(), depth_ratio)
    )


def depth_ratio(
    compliance: FloatArray, relation: Callable[[FloatArray, float], FloatArray], dimension: float
) -> FloatArray:
    """The inverse of either relation."""
    return np.asarray(np.interp(compliance, relation(_RATIOS, dimension), _RATIOS))


def _finite_width() -> FloatArray:
    return np.sqrt(np.sinc(_RATIOS / 2) / np.cos(np.pi * _RATIOS / 2))


def _grown(intensity: FloatArray, depth_ratio: FloatArray | float) -> FloatArray:
    """∫ ξ F(ξ)² dξ from 0 to the depth."""
    integrand = _RATIOS * intensity**2
    integral = np.cumsum(np.append(0, integrand[1:] + integrand[:-1])) * _RATIOS[1] / 2
    return np.asarray(np.interp(depth_ratio, _RATIOS, integral))
