"""Area, second moment and shear area of the usual cross-sections, without fillets.

The shear coefficients are Cowper's (1966); those of the I and the box hold for thin walls.
"""

import math
from dataclasses import dataclass

POISSON_RATIO = 0.3


@dataclass(frozen=True)
class SectionProperties:
    area: float
    second_moment: float  # about the axis of bending
    shear_coefficient: float  # κ: the share of the area that carries shear


def rectangle(width: float, height: float) -> SectionProperties:
    nu = POISSON_RATIO
    return SectionProperties(width * height, width * height**3 / 12, 10 * (1 + nu) / (12 + 11 * nu))


def circle(diameter: float, wall: float | None = None) -> SectionProperties:
    """Solid, or a tube."""
    nu, bore = POISSON_RATIO, 1 - 2 * wall / diameter if wall else 0.0
    thinness = (bore / (1 + bore**2)) ** 2
    return SectionProperties(
        math.pi * diameter**2 * (1 - bore**2) / 4,
        math.pi * diameter**4 * (1 - bore**4) / 64,
        6 * (1 + nu) / (7 + 6 * nu + (20 + 12 * nu) * thinness),
    )


def flanged(width: float, height: float, flange: float, web: float, webs: int) -> SectionProperties:
    """An I has one web, and a box two. `flange` and `web` are thicknesses."""
    nu, gap, clear = POISSON_RATIO, width - webs * web, height - 2 * flange
    between, across = height - flange, width - (webs - 1) * web  # from mid-wall to mid-wall
    m, n = 2 * across * flange / (webs * between * web), across / between
    shear_lag = n**2 * m * (30 * (1 + m) + (5 * nu * (8 + 9 * m) if webs == 1 else 10 * nu))
    divisor = 12 + 72 * m + 150 * m**2 + 90 * m**3 + nu * (11 + 66 * m + 135 * m**2 + 90 * m**3) + shear_lag
    return SectionProperties(
        width * height - gap * clear,
        (width * height**3 - gap * clear**3) / 12,
        10 * (1 + nu) * (1 + 3 * m) ** 2 / divisor,
    )
