"""A beam as drawn: sections, supports and what it carries. Positions run from 0 at the left end."""

import math
from dataclasses import dataclass, replace

import numpy as np

from sensors.arrays import FloatArray

RIGID = math.inf
END_CONDITIONS = ("clamped-free", "pinned-pinned", "clamped-clamped", "clamped-pinned", "free-free")


@dataclass(frozen=True)
class Segment:
    """A uniform stretch, from the end of the one before it. The defaults make it an Euler-Bernoulli beam."""

    end: float
    flexural_rigidity: float
    mass_per_length: float
    shear_rigidity: float = RIGID  # κGA, in N
    rotary_inertia: float = 0.0  # ρI, in kg m


@dataclass(frozen=True)
class Support:
    position: float
    rotational_stiffness: float = 0.0  # N m/rad: 0 is a pin and RIGID a clamp
    translational_stiffness: float = RIGID  # N/m


@dataclass(frozen=True)
class PointMass:
    position: float
    mass: float


@dataclass(frozen=True)
class Beam:
    segments: tuple[Segment, ...]
    supports: tuple[Support, ...]
    masses: tuple[PointMass, ...] = ()
    axial_force: float = 0.0  # N, positive in tension

    @classmethod
    def uniform(
        cls, length: float, flexural_rigidity: float, mass_per_length: float, ends: str = "clamped-free"
    ) -> "Beam":
        return cls((Segment(length, flexural_rigidity, mass_per_length),), end_supports(ends, length))

    @property
    def length(self) -> float:
        return self.segments[-1].end

    @property
    def mass(self) -> float:
        """Of the beam itself, without what it carries."""
        lengths = np.diff([0.0, *(segment.end for segment in self.segments)])
        return float(lengths @ [segment.mass_per_length for segment in self.segments])

    @property
    def rigid_motions(self) -> FloatArray:
        """The straight lines a + b x along which the supports let it move; shape (2, motion)."""
        held = {s.position for s in self.supports if s.translational_stiffness > 0}
        may_turn = not any(s.rotational_stiffness > 0 for s in self.supports)
        lines = [] if held else [(1.0, 0.0)]
        if may_turn and len(held) < 2:
            lines.append((-min(held, default=0.0), 1.0))
        return np.reshape(lines, (-1, 2)).T

    def flexural_rigidity(self, positions: FloatArray | float) -> FloatArray:
        return np.array([segment.flexural_rigidity for segment in self.segments])[self.segment_at(positions)]

    def mass_per_length(self, positions: FloatArray | float) -> FloatArray:
        return np.array([segment.mass_per_length for segment in self.segments])[self.segment_at(positions)]

    def shear_rigidity(self, positions: FloatArray | float) -> FloatArray:
        return np.array([segment.shear_rigidity for segment in self.segments])[self.segment_at(positions)]

    def rotary_inertia(self, positions: FloatArray | float) -> FloatArray:
        return np.array([segment.rotary_inertia for segment in self.segments])[self.segment_at(positions)]

    def segment_at(self, positions: FloatArray | float) -> np.ndarray:
        return np.asarray(np.searchsorted([segment.end for segment in self.segments[:-1]], positions))

    def stiffened(self, factor: float) -> "Beam":
        """The same beam in a material `factor` times as stiff."""
        segments = tuple(
            replace(
                s, flexural_rigidity=s.flexural_rigidity * factor, shear_rigidity=s.shear_rigidity * factor
            )
            for s in self.segments
        )
        return replace(self, segments=segments)


def end_supports(ends: str, length: float) -> tuple[Support, ...]:
    """The supports that a name such as "clamped-free" stands for."""
    kinds = zip((0.0, length), ends.split("-"), strict=True)
    return tuple(Support(at, RIGID if kind == "clamped" else 0.0) for at, kind in kinds if kind != "free")
