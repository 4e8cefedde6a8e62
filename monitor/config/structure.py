"""The keys that describe the structure itself, and the `Beam` that they come to."""

from dataclasses import replace
from typing import Literal

from monitor.beam.geometry import RIGID, Beam, PointMass, Segment, Support, end_supports
from monitor.beam.mesh import Mesh
from monitor.config.section import MATERIALS, SHEAR_OVER_YOUNGS, Material, Section
from monitor.config.table import Finite, NonNegative, Positive, Stiffness, Table

WITHOUT_MODEL = 'or set model = "none" to watch the structure without locating damage'
BUCKLING_ELEMENTS = 20  # for each support
Ends = Literal["clamped-free", "pinned-pinned", "clamped-clamped", "clamped-pinned", "free-free"]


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
    supports: Ends = "clamped-free"
    rotational_stiffness: tuple[Stiffness, Stiffness] | None = None  # of the left and right ends, N m/rad
    translational_stiffness: tuple[Stiffness, Stiffness] | None = None  # N/m
    intermediate_supports: tuple[Positive, ...] = ()
    axial_force: Finite = 0.0  # N, positive in tension
    steps: tuple[Step, ...] = ()
    masses: tuple[Mass, ...] = ()
    sensors: tuple[NonNegative, ...] = ()

    def __post_init__(self) -> None:
        if not self.has_model:
            return
        if not self.length:
            raise ValueError(f'the key "length" is missing. Add it; {WITHOUT_MODEL}')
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
        for section in (self.section, *(step.section for step in self.steps)):
            if section and section.depth > self.length:
                raise ValueError(
                    f"the section is {section.depth:g} m deep, and the beam only {self.length:g} m long. "
                    f"Dimensions are in metres; did you mean {section.depth / 1000:g}?"
                )
        self._check_supports()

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
        masses = tuple(PointMass(m.position, m.mass) for m in self.masses)
        return Beam(segments, self._supports(), masses, self.axial_force)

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
        section = step.section.properties if step.section else None
        if section and material:
            rigidity = rigidity or material.youngs_modulus * section.second_moment
            mass = mass or material.density * section.area
        if rigidity is None or mass is None:
            where = f"the step at {step.position:g} m: " if step.position else ""
            raise ValueError(
                f"{where}give flexural_rigidity and mass_per_length, or a section and a material"
            )
        if section is None:
            return Segment(end, rigidity, mass)
        # What the material does not say follows from the rigidity and the mass.
        shear_modulus = material.shear_modulus if material else None
        shear_modulus = shear_modulus or SHEAR_OVER_YOUNGS * rigidity / section.second_moment
        density = material.density if material else mass / section.area
        shear_rigidity = section.shear_coefficient * shear_modulus * section.area
        return Segment(end, rigidity, mass, shear_rigidity, density * section.second_moment)

    def _check_supports(self) -> None:
        beam = self.beam
        if beam.rigid_motions.size and self.supports != "free-free":
            raise ValueError(
                "these supports do not hold the beam. It needs a clamp or two supports; if it hangs on soft "
                'cords, write supports = "free-free"'
            )
        if beam.rigid_motions.size and self.axial_force:
            raise ValueError("a free beam has nothing to hold an axial_force. Leave it out, or add supports")
        if self.axial_force < 0:
            load = Mesh(beam, BUCKLING_ELEMENTS * len(beam.supports)).buckling()[0][0]
            if -self.axial_force >= load:
                raise ValueError(
                    f"axial_force is a compression of {-self.axial_force:g} N, and this beam buckles at "
                    f"{load:.4g} N. The force is in newtons, and tension is positive"
                )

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
