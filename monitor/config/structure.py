"""The keys that describe the structure itself, and the `Beam` that they come to."""

from dataclasses import replace
from typing import Literal

from monitor.beam.geometry import RIGID, Beam, PointMass, Segment, Support, end_supports
from monitor.config.table import NonNegative, Positive, Stiffness, Table

WITHOUT_MODEL = 'or set model = "none" to watch the structure without locating damage'


class Material(Table, frozen=True, kw_only=True):
    youngs_modulus: Positive
    density: Positive
    stiffness_per_kelvin: float = -3.6e-4


MATERIALS = {
    "steel": Material(youngs_modulus=210e9, density=7850),
    "aluminium": Material(youngs_modulus=69e9, density=2700, stiffness_per_kelvin=-5.5e-4),
}


class Section(Table, frozen=True, kw_only=True):
    """A rectangle. The beam vibrates along its height."""

    width: Positive
    height: Positive


class Step(Table, frozen=True, kw_only=True):
    """From `position` on, the beam has this section, or this rigidity and mass."""

    position: Positive
    section: Section | None = None
    flexural_rigidity: Positive | None = None
    mass_per_length: Positive | None = None


class Mass(Table, frozen=True, kw_only=True):
    position: NonNegative
    mass: Positive


class Structure(Table, frozen=True, kw_only=True):
    model: Literal["beam", "none"] = "beam"
    length: Positive = 0.0  # without a model, it and the sensors need not be given
    flexural_rigidity: Positive | None = None
    mass_per_length: Positive | None = None
    section: Section | None = None
    material: Literal["steel", "aluminium"] | Material | None = None
    supports: Literal["clamped-free", "pinned-pinned", "clamped-clamped", "clamped-pinned"] = "clamped-free"
    rotational_stiffness: tuple[Stiffness, Stiffness] | None = None  # of the left and right ends, N m/rad
    translational_stiffness: tuple[Stiffness, Stiffness] | None = None  # N/m
    intermediate_supports: tuple[Positive, ...] = ()
    steps: tuple[Step, ...] = ()
    masses: tuple[Mass, ...] = ()
    sensors: tuple[NonNegative, ...] = ()

    def __post_init__(self) -> None:
        if not self.has_model:
            return
        if not self.length:
            raise ValueError(f'the key "length" is missing. Add it; {WITHOUT_MODEL}')
        if not self.sensors:
            raise ValueError("sensors is missing or empty. Give the position of at least one, in metres")
        for what, positions, may_be_at_end in (
            ("sensor", self.sensors, True),
            ("mass", [mass.position for mass in self.masses], True),
            ("support", self.intermediate_supports, False),
            ("step", [step.position for step in self.steps], False),
        ):
            for position in positions:
                if position > self.length or (position == self.length and not may_be_at_end):
                    raise ValueError(self._past_the_end(what, position))
            if not may_be_at_end and len(set(positions)) < len(positions):
                raise ValueError(f"two {what}s share one position. List each once")
        held = [s for s in self.beam.supports if s.translational_stiffness > 0]
        if len(held) < 2 and not (held and any(s.rotational_stiffness > 0 for s in self.beam.supports)):
            raise ValueError("these supports do not hold the beam. It needs a clamp, or two supports")

    @property
    def has_model(self) -> bool:
        return self.model == "beam"

    @property
    def beam(self) -> Beam:
        first = Step(
            position=0.0, section=self.section,
            flexural_rigidity=self.flexural_rigidity, mass_per_length=self.mass_per_length,
        )  # fmt: skip
        steps = [first, *sorted(self.steps, key=lambda step: step.position)]
        ends = [*(step.position for step in steps[1:]), self.length]
        segments = tuple(self._segment(step, end) for step, end in zip(steps, ends, strict=True))
        return Beam(segments, self._supports(), tuple(PointMass(m.position, m.mass) for m in self.masses))

    @property
    def stiffness_per_kelvin(self) -> float:
        return (self._material() or MATERIALS["steel"]).stiffness_per_kelvin

    def section_at(self, position: float) -> Section | None:
        passed = [step for step in self.steps if step.position <= position]
        return max(passed, key=lambda step: step.position).section if passed else self.section

    def _material(self) -> Material | None:
        return MATERIALS[self.material] if isinstance(self.material, str) else self.material

    def _segment(self, step: Step, end: float) -> Segment:
        rigidity, mass, material = step.flexural_rigidity, step.mass_per_length, self._material()
        if step.section and material:
            area = step.section.width * step.section.height
            rigidity = rigidity or material.youngs_modulus * area * step.section.height**2 / 12
            mass = mass or material.density * area
        if rigidity is None or mass is None:
            where = f"the step at {step.position:g} m: " if step.position else ""
            raise ValueError(
                f"{where}give flexural_rigidity and mass_per_length, or a section and a material"
            )
        return Segment(end, rigidity, mass)

    def _supports(self) -> tuple[Support, ...]:
        named = {support.position: support for support in end_supports(self.supports, self.length)}
        ends = [named.get(position, Support(position, 0.0, 0.0)) for position in (0.0, self.length)]
        for side, end in enumerate(ends):
            if self.rotational_stiffness:
                end = replace(end, rotational_stiffness=self.rotational_stiffness[side])
            if self.translational_stiffness:
                end = replace(end, translational_stiffness=self.translational_stiffness[side])
            ends[side] = end
        inner = [Support(position, 0.0, RIGID) for position in sorted(self.intermediate_supports)]
        return tuple(
            s for s in (ends[0], *inner, ends[1]) if s.rotational_stiffness or s.translational_stiffness
        )

    def _past_the_end(self, what: str, position: float) -> str:
        where = "at" if position == self.length else "past"
        guess = f"; did you mean {position / 1000:g}?" if 0.01 < position / 1000 / self.length <= 1 else ""
        return (
            f"the {what} at {position:g} m is {where} the end of a {self.length:g} m beam. "
            f"Positions are in metres{guess}"
        )
