"""Compliance as something that an inspector can picture: the depth of a cut, or stiffness lost over a length.

Only a solid rectangular section has a relation between compliance and depth.
"""

import numpy as np

from monitor.beam.cracks import crack_compliance, depth_ratio, side_cut_compliance
from monitor.beam.damage import stiffness_loss
from monitor.config.beam import BeamConfig
from monitor.config.section import Section
from monitor.pipeline.results import Damage, Depth, Interval, StiffnessLoss
from sensors.arrays import FloatArray

# Factors on compliance within which each relation is trusted. They widen the depth's interval.
CRACK_DOUBT = 1.15
SIDE_CUT_DOUBT = 1.5  # a plate's thickness and a saw's kerf both matter, and neither is modelled
USUAL_SLENDERNESS = 20  # length over depth, where no section gives the depth
ASSUMPTIONS = (
    "One straight crack that stays open, in a solid rectangular section of a linear elastic material. "
    "A crack that closes as the beam bends is deeper than this."
)


def sized_damage(
    config: BeamConfig, position: float, places: list[Interval], compliance: float, interval: Interval
) -> Damage:
    """A site, with its size in every form that the configuration allows."""
    length = loss_length(config, position)
    ratio, low, high = stiffness_loss(np.maximum([compliance, *interval], 0), length).tolist()
    return Damage(
        position, places, compliance, interval,
        depth(config, position, compliance, interval), StiffnessLoss(ratio, (low, high), length),
    )  # fmt: skip


def loss_length(config: BeamConfig, position: float) -> float:
    """The length over which a loss of stiffness is told: one depth of the beam."""
    section = config.section_at(position)
    return section.depth if section else config.length / USUAL_SLENDERNESS


def depth(config: BeamConfig, position: float, compliance: float, interval: Interval) -> Depth | None:
    if (section := _rectangle_at(config, position)) is None:
        return None

    def values(doubt: float) -> FloatArray:
        return np.array([compliance, interval[0] / doubt, interval[1] * doubt])

    crack = depth_ratio(values(CRACK_DOUBT), crack_compliance, section.height).tolist()
    cut = depth_ratio(values(SIDE_CUT_DOUBT), side_cut_compliance, section.width).tolist()
    return Depth(crack[0], (crack[1], crack[2]), cut[0], (cut[1], cut[2]), ASSUMPTIONS)


def crack_ratios(config: BeamConfig, positions: FloatArray, compliances: FloatArray) -> list[float] | None:
    """Depths of cracks across the whole width, as shares of the height. None unless all are known."""
    heights = [section.height for position in positions if (section := _rectangle_at(config, position))]
    if len(heights) < len(positions):
        return None
    return depth_ratio(np.asarray(compliances) / heights, crack_compliance, 1.0).tolist()


def limit_compliance(config: BeamConfig, position: float) -> float | None:
    """The configured `limit` as the compliance of a site at this position, or None without one."""
    if config.limit is None:
        return None
    if config.limit.depth_ratio is None:
        return config.limit.compliance_m
    section = _rectangle_at(config, position)
    assert section  # the configuration has checked
    if config.cut_from == "side":
        return float(side_cut_compliance(config.limit.depth_ratio, section.width))
    return float(crack_compliance(config.limit.depth_ratio, section.height))


def size_words(config: BeamConfig, position: float, compliance: float, is_wide: bool = False) -> str:
    """Follows a site's place and a comma. A depth always says which kind of cut it assumes."""
    known = None if is_wide else depth(config, position, compliance, (compliance, compliance))
    if known is None:
        length = loss_length(config, position)
        loss = _percent(float(stiffness_loss(np.array(compliance), length)))
        return (
            f"equal to losing {loss} of the stiffness over {_length(length, 3)} "
            f"(as flexible as {_length(compliance, 2)} of extra beam)"
        )
    face, side = (
        f"{_percent(known.crack_ratio)} of the depth",
        f"{_percent(known.side_cut_ratio)} of the width",
    )
    if config.cut_from == "face":
        return f"about {face} as a crack across the full width"
    if config.cut_from == "side":
        return f"about {side} as a cut from one side"
    return f"about {face} if it runs across the full width, or {side} if it is a cut from one side"


def _rectangle_at(config: BeamConfig, position: float) -> Section | None:
    section = config.section_at(position)
    return section if section and section.is_rectangle else None


def _percent(share: float) -> str:
    """Never rounded to nothing, nor to everything."""
    return f"{float(f'{100 * share:.1g}'):g} %" if share < 0.01 else f"{min(100 * share, 99):.0f} %"


def _length(metres: float, digits: int) -> str:
    rounded = float(f"{metres:.{digits}g}")
    return f"{1000 * rounded:g} mm" if rounded < 1 else f"{rounded:g} m"
