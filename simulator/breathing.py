"""Motion with cracks that open and close. Between two such moments the beam is linear, and moves exactly."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy.linalg import polar
from scipy.signal import resample

from sensors.arrays import ComplexArray, FloatArray
from simulator.structure import TrueBeam, true_modes

SUBSTEPS = 4  # of a sample. The force does not jump as a crack opens, so being a little late does no harm.
LOOK_AHEAD = 128  # substeps that are taken at once, as though no crack moved in them


@dataclass(frozen=True)
class _Linear:
    """The beam with some of its cracks open. A mode's state is z = q̇ - s̄ q, so that ż = s z + f."""

    pole: ComplexArray
    growth: ComplexArray  # (substep, mode): exp(s t)
    from_closed: FloatArray  # takes the closed beam's modal coordinates to these
    at_sensors: FloatArray  # (sensor, mode)
    opening: FloatArray  # (mode, crack): the bending moment that pulls each crack open

    def derivative(self, state: ComplexArray, order: int) -> FloatArray:
        return np.asarray((state * self.pole**order).imag / self.pole.imag)

    def state(self, displacement: FloatArray, velocity: FloatArray) -> ComplexArray:
        return self.from_closed @ velocity - self.pole.conj() * (self.from_closed @ displacement)


def accelerations(
    truth: TrueBeam,
    sensors: tuple[float, ...],
    pole_of: Callable[[FloatArray], ComplexArray],
    start: FloatArray,
    samples: int,
    rate: float,
    force: FloatArray | None = None,
) -> FloatArray:
    """At the sensors, from rest at `start`. It and the periodic `force` are in the closed beam's modes."""
    step, total = 1 / (SUBSTEPS * rate), SUBSTEPS * samples
    load = None if force is None else resample(force, SUBSTEPS * len(force))
    linear = cache(lambda is_open: _linear(truth, is_open, sensors, pole_of, len(start), step))
    is_open = (False,) * len(truth.breathing)
    beam, now, motion = linear(is_open), 0, np.empty((samples, len(sensors)))
    state = beam.state(start, 0 * start)
    while now < total:
        growth = beam.growth[: total - now]
        if load is None:
            pushed, states = np.zeros(growth.shape), growth * state
        else:
            pushed = load[now : now + len(growth)] @ beam.from_closed.T
            unwound = pushed / growth
            states = growth * (state + step * (np.cumsum(unwound, axis=0) - (unwound + unwound[0]) / 2))
        pulled = beam.derivative(states, 0) @ beam.opening > 0
        moves = np.flatnonzero((pulled[1:] != is_open).any(axis=1))
        last = moves[0] + 1 if len(moves) else len(states) - 1
        kept = np.arange(-now % SUBSTEPS, last + 1, SUBSTEPS)
        modal = beam.derivative(states[kept], 2) + pushed[kept]
        motion[(now + kept) // SUBSTEPS] = modal @ beam.at_sensors.T
        state, now = states[last], now + max(last, 1)
        if len(moves):
            displacement, velocity = (beam.derivative(state, order) @ beam.from_closed for order in (0, 1))
            is_open = tuple(pulled[last])
            beam = linear(is_open)
            state = beam.state(displacement, velocity)
    return motion


def _linear(
    truth: TrueBeam,
    is_open: tuple[bool, ...],
    sensors: tuple[float, ...],
    pole_of: Callable[[FloatArray], ComplexArray],
    count: int,
    step: float,
) -> _Linear:
    opened = [crack for crack, gapes in zip(truth.breathing, is_open, strict=True) if gapes]
    closed = true_modes(truth, sensors)
    modes = true_modes(replace(truth, cracks=(*truth.cracks, *opened)), sensors)
    # The nearest rotation, so that the modes that the filter removes take no energy with them.
    from_closed = polar(modes.vectors[:, :count].T @ closed.inertia[:, :count])[0]
    positions = np.array([crack.position for crack in truth.breathing])
    # A crack lies in the face that a downward load along the whole beam stretches.
    under_load = closed.along(closed.moments, positions) @ (closed.deflections.sum(0) / closed.omega**2)
    opening = modes.along(modes.moments, positions)[:, :count].T * np.copysign(1, under_load)
    pole = pole_of(modes.omega[:count])
    growth = np.exp(np.outer(step * np.arange(LOOK_AHEAD), pole))
    return _Linear(pole, growth, from_closed, modes.at_sensors[:, :count], opening)
