"""The paper's experiment: bend the beam by hand, let go, and record the accelerations."""

from dataclasses import dataclass

import numpy as np

from monitor.beam.mesh import Mesh
from monitor.beam.modes import natural_modes
from monitor.beam.stepping import decay_rates, modal_motion, poles
from monitor.config.beam import BeamConfig
from sensors.arrays import FloatArray

ELEMENTS = 100
PASSBAND = 0.4  # of the sample rate, as an anti-alias filter leaves it
EXPANSION_PER_KELVIN = 12e-6
ROOM_CELSIUS = 20.0


@dataclass(frozen=True)
class Record:
    samples: FloatArray
    temperature: float | None


def simulate_record(config: BeamConfig, number: int) -> Record:
    """Record `number`, from 0, of the beam in `config.simulation`. The same arguments give the same samples."""
    truth = config.simulation
    random = np.random.default_rng([truth.seed, number])
    warming = random.normal(0, truth.temperature_sd)
    # A beam longer by a factor s, with the same mass a metre, vibrates as one softer by s⁴.
    softening = (1 + config.stiffness_per_kelvin * warming) / (1 + EXPANSION_PER_KELVIN * warming) ** 4
    mesh = Mesh(config.beam.stiffened(softening), ELEMENTS)
    loss = np.zeros(len(mesh.lengths))
    for damage in truth.damage:
        if number >= damage.from_record:
            loss[mesh.locate([damage.position])[0]] = damage.loss
    stiffness = mesh.stiffness(loss)
    modes = natural_modes(stiffness, mesh.mass, 30)
    heard = modes.frequencies_hz < PASSBAND * config.sample_rate
    omega, vectors = modes.omega[heard], modes.vectors[:, heard]

    by_force, by_torque = np.linalg.solve(stiffness, np.eye(len(stiffness))[:, -2:]).T
    twisted = random.normal(0, 0.5) * by_torque
    bent = twisted + (random.normal(0.010, 0.001) - twisted[-2]) / by_force[-2] * by_force
    times = np.arange(round(truth.record_seconds * config.sample_rate)) / config.sample_rate
    pole = poles(omega, decay_rates(omega, truth.alpha, truth.beta))
    motion = modal_motion(pole, vectors.T @ mesh.mass @ bent, 0 * omega, times, derivative=2)
    clean = motion @ (mesh.observation(config.sensors) @ vectors).T
    return Record(clean + random.normal(0, truth.noise * np.abs(clean).max(), clean.shape), None)
