"""The `section` and `material` keys."""

from typing import Literal

from monitor.beam import sections
from monitor.config.table import Positive, Table

DIMENSIONS = {
    "rectangle": ("width", "height"),
    "I": ("width", "height", "flange", "web"),
    "box": ("width", "height", "wall"),
    "tube": ("diameter", "wall"),
    "round": ("diameter",),
}
SHEAR_OVER_YOUNGS = 1 / (2 * (1 + sections.POISSON_RATIO))


class Material(Table, frozen=True, kw_only=True):
    youngs_modulus: Positive
    density: Positive
    shear_modulus: Positive | None = None  # default: that of a metal
    stiffness_per_kelvin: float = -3.6e-4


MATERIALS = {
    "steel": Material(youngs_modulus=210e9, density=7850),
    "aluminium": Material(youngs_modulus=69e9, density=2700, stiffness_per_kelvin=-5.5e-4),
}


class Section(Table, frozen=True, kw_only=True):
    """The beam vibrates along its height. A dimension that its shape lacks is zero."""

    width: Positive = 0.0
    height: Positive = 0.0
    shape: Literal["rectangle", "I", "box", "tube", "round"] = "rectangle"
    diameter: Positive = 0.0
    flange: Positive = 0.0  # these three are thicknesses
    web: Positive = 0.0
    wall: Positive = 0.0

    def __post_init__(self) -> None:
        given = {key for keys in DIMENSIONS.values() for key in keys if getattr(self, key)}
        needed = DIMENSIONS[self.shape]
        if given != set(needed):
            meant = [shape for shape, keys in DIMENSIONS.items() if given == set(keys)]
            mends = [f"add {key}" for key in needed if key not in given]
            mends += [f"leave out {key}" for key in sorted(given - set(needed))]
            advice = f'Did you mean shape = "{meant[0]}"?' if meant else " and ".join(mends).capitalize()
            raise ValueError(f'the shape "{self.shape}" takes {", ".join(needed)}. {advice}')
        for thickness, room, space in (
            ("flange", self.height / 2, "half the height"),
            ("web", self.width, "the width"),
            ("wall", (self.diameter or min(self.width, self.height)) / 2, "half the section"),
        ):
            if thickness in needed and getattr(self, thickness) >= room:
                raise ValueError(
                    f"{thickness} is {getattr(self, thickness):g} m thick, and must be less than {space}, "
                    f"{room:g} m. Dimensions are in metres"
                )

    @property
    def depth(self) -> float:
        """Overall, in the direction of vibration."""
        return self.height or self.diameter

    @property
    def is_rectangle(self) -> bool:
        return self.shape == "rectangle"

    @property
    def properties(self) -> sections.SectionProperties:
        if self.diameter:
            return sections.circle(self.diameter, self.wall)
        if self.is_rectangle:
            return sections.rectangle(self.width, self.height)
        if self.shape == "box":
            return sections.flanged(self.width, self.height, self.wall, self.wall, webs=2)
        return sections.flanged(self.width, self.height, self.flange, self.web, webs=1)

    @property
    def words(self) -> str:
        """Such as "tube, diameter 60 mm, wall 3 mm"."""
        sizes = (f"{key} {1000 * getattr(self, key):g} mm" for key in DIMENSIONS[self.shape])
        return ", ".join([self.shape, *sizes])
