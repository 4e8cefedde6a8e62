"""Channels in velocity, displacement or strain, brought to the terms of acceleration mode by mode."""

from dataclasses import replace

import numpy as np

from monitor.modal.estimates import ModalEstimates
from sensors.arrays import ComplexArray, FloatArray, IntArray
from sensors.recordings.recording import Quantity

# Strain moves in step with displacement. Its entries in a shape stay curvatures.
DERIVATIVES: dict[Quantity, int] = {"acceleration": 0, "velocity": 1, "displacement": 2, "strain": 2}


def derivatives(quantities: tuple[Quantity, ...]) -> IntArray:
    """How often each channel must be differentiated in time."""
    return np.array([DERIVATIVES[quantity] for quantity in quantities] or [0])


def real_shapes(phasors: ComplexArray, quantities: tuple[Quantity, ...]) -> FloatArray:
    """The real shape nearest to each row, at its size, once every channel is in phase with acceleration."""
    phasors = phasors * 1j ** derivatives(quantities)
    phase = np.angle(np.sum(phasors**2, axis=1, keepdims=True)) / 2
    return np.asarray((phasors * np.exp(-1j * phase)).real)


def as_acceleration(modes: ModalEstimates, quantities: tuple[Quantity, ...]) -> ModalEstimates:
    """Shapes whose channels are already in phase, with each scaled by its power of ω."""
    if not quantities:
        return modes
    gains = modes.omega[:, None] ** derivatives(quantities)
    size = np.linalg.norm(modes.shapes * gains, axis=1)
    gains /= size[:, None]
    return replace(
        modes,
        amplitude=modes.amplitude * size,
        shapes=modes.shapes * gains,
        shapes_sd=modes.shapes_sd * gains,
    )
