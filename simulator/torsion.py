"""The deck's twisting modes: St Venant torsion of a uniform section, held against twist at each support."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from monitor.beam.geometry import Beam
from sensors.arrays import FloatArray

MAX_ORDER = 20  # in each span


@dataclass(frozen=True)
class Twists:
    """Of unit modal inertia. Each mode lives in one span, since a support holds the twist."""

    omega: FloatArray
    left: FloatArray  # the ends of each mode's span
    right: FloatArray
    held_end: FloatArray
    wavenumber: FloatArray
    amplitude: FloatArray

    def at(self, positions: FloatArray) -> FloatArray:
        """(position, mode), in radians."""
        x = positions[:, None]
        inside = (self.left <= x) & (x <= self.right)
        return np.asarray(inside * self.amplitude * np.sin(self.wavenumber * np.abs(x - self.held_end)))


def twists(beam: Beam, width: float, first_hz: float, below_hz: float) -> Twists:
    """The mass lies evenly over the width, and the torsional rigidity is what gives `first_hz`."""
    held = {support.position for support in beam.supports}
    modes = [
        (left, right, left if left in held else right, (order - 0.5 * len({left, right} - held)) * np.pi)
        for left, right in pairwise(sorted({0.0, *held, beam.length}))
        for order in range(1, MAX_ORDER + 1)
    ]
    left, right, held_end, phase = np.array(modes).T
    wavenumber = phase / (right - left)
    hz = first_hz * wavenumber / wavenumber.min()
    amplitude = np.sqrt(2 / (right - left) / (beam.mass / beam.length * width**2 / 12))
    return Twists(*np.array([2 * np.pi * hz, left, right, held_end, wavenumber, amplitude])[:, hz < below_hz])
