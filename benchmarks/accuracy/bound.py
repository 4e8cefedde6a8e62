"""The Cramér-Rao bound on a crack's position, from the Fisher information of a record's own samples.

The intact beam is known exactly. Unknown are the crack's position and compliance, the overall stiffness,
α, β, and each mode's amplitude and phase. Nothing of the estimators is used.
"""

import numpy as np

from monitor.beam.damage import Crack
from monitor.beam.stepping import decay_rates, poles
from monitor.config.beam import BeamConfig
from sensors.arrays import ComplexArray, FloatArray
from simulator.records import vibration
from simulator.settings import settings
from simulator.structure import TrueBeam, true_beam, true_modes

POSITION_STEP = 0.002  # of the length; a smaller one would drown in the eigensolver's rounding
RELATIVE_STEP = 0.01


def position_bound(config: BeamConfig, number: int, crack: Crack) -> float:
    """The least standard deviation, in m, of an unbiased estimate from that one ring-down."""
    state, chosen, beam = vibration(config, number), settings(config), true_beam(config, number).beam
    times = np.arange(chosen.samples) / config.sample_rate
    waves = np.exp(np.outer(times, state.pole)) * state.start * state.pole**2
    noise_sd = chosen.noise * np.abs(waves.real @ state.shapes.T).max()
    shapes, count = state.shapes, len(state.pole)

    def model(
        position: float, compliance: float, stiffness: float, alpha: float, beta: float
    ) -> tuple[ComplexArray, FloatArray]:
        cracked = true_modes(TrueBeam(beam, cracks=(Crack(position, compliance),)), config.sensors)
        omega, at_sensors = cracked.omega[:count] * np.sqrt(stiffness), cracked.at_sensors[:, :count]
        return poles(omega, decay_rates(omega, alpha, beta)), at_sensors * np.sign(
            (at_sensors * shapes).sum(0)
        )

    point = np.array([crack.position, crack.compliance, 1.0, chosen.alpha, chosen.beta])
    steps = np.append(POSITION_STEP * config.length, RELATIVE_STEP * point[1:])
    # A sample's derivative is a sum over modes of Re[(by_shape + by_pole t) wave]; rows are (wave, t wave).
    columns = []
    for step in np.diag(steps):
        (pole_up, shapes_up), (pole_down, shapes_down) = model(*point + step), model(*point - step)
        columns.append(np.hstack([shapes_up - shapes_down, shapes * (pole_up - pole_down)]) / 2)
    for mode in np.eye(count):
        columns += [np.hstack([shapes * mode * part, 0 * shapes]) for part in (1, 1j)]
    basis = np.hstack([waves, times[:, None] * waves])
    real_basis = np.hstack([basis.real, -basis.imag])
    weights = np.concatenate([np.real(columns), np.imag(columns)], axis=-1)  # (unknown, sensor, basis)
    information = np.einsum("isb,jsb->ij", weights @ (real_basis.T @ real_basis), weights) / noise_sd**2
    scale = np.sqrt(np.diag(information))
    return float(steps[0] / scale[0] * np.sqrt(np.linalg.inv(information / np.outer(scale, scale))[0, 0]))
