"""Compliance as the depth of a crack, where the configuration gives a rectangular section."""

import numpy as np

from monitor.beam.cracks import crack_compliance, depth_ratio, side_cut_compliance
from monitor.config.beam import BeamConfig
from monitor.pipeline.results import Depth, Interval
from sensors.arrays import FloatArray

# Factors on compliance within which each relation is trusted. They widen the depth's interval.
CRACK_DOUBT = 1.15
SIDE_CUT_DOUBT = 1.5  # a plate's thickness and a saw's kerf both matter, and neither is modelled
ASSUMPTIONS = (
    "One straight crack that stays open, in a solid rectangular section of a linear elastic material. "
    "A crack that closes as the beam bends is deeper than this."
)


def depth(config: BeamConfig, position: float, compliance: float, interval: Interval) -> Depth | None:
    if (section := config.section_at(position)) is None:
        return None

    def values(doubt: float) -> FloatArray:
        return np.array([compliance, interval[0] / doubt, interval[1] * doubt])

    crack = depth_ratio(values(CRACK_DOUBT), crack_compliance, section.height).tolist()
    cut = depth_ratio(values(SIDE_CUT_DOUBT), side_cut_compliance, section.width).tolist()
    return Depth(crack[0], (crack[1], crack[2]), cut[0], (cut[1], cut[2]), ASSUMPTIONS)


def crack_ratios(config: BeamConfig, positions: FloatArray, compliances: FloatArray) -> list[float] | None:
    heights = [section.height for position in positions if (section := config.section_at(position))]
    if len(heights) < len(positions):
        return None
    return depth_ratio(compliances / heights, crack_compliance, 1.0).tolist()
