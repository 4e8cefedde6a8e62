"""What the sensors and their wiring add to the beam's motion, and how they fail."""

import numpy as np

from monitor.config.beam import BeamConfig
from monitor.config.simulation import SimulatedFault
from sensors.arrays import FloatArray
from sensors.recordings.units import G

DEFAULT_SIZE = {
    "dead": 1.0,  # of the usual noise, which is all that is left
    "stuck": 0.0,  # of the record, after which the value holds
    "clipped": 0.3,  # of the sensor's own peak
    "noisy": 20.0,  # times the usual noise
    "gain": 1.2,
}


def measure(
    config: BeamConfig,
    number: int,
    motion: FloatArray,
    level: float,
    noise_sd: float,
    random: np.random.Generator,
) -> FloatArray:
    """The samples of record `number`. Interference comes in shares of `level`."""
    truth, count = config.simulation, len(config.sensors)
    # Each sensor keeps these for life.
    gain, offset, pickup = np.random.default_rng(truth.seed).uniform(-1, 1, (3, count))
    samples = motion * (1 + truth.gain_error * gain)
    samples += np.float32(noise_sd) * random.standard_normal(motion.shape, np.float32)
    if truth.hum:
        phase = 2 * np.pi * (truth.hum_hz * np.arange(len(motion)) / config.sample_rate + random.random())
        samples += np.outer(np.sin(phase), truth.hum * level * (1 + pickup / 2))
    if truth.drift:
        samples += truth.drift * level * _wander(len(motion), count, random)
    if truth.offset or truth.gravity:
        samples += truth.offset * level * offset + G * truth.gravity
    for fault in truth.faults:
        if fault.is_in(number):
            _fail(samples, fault, config.sensors, noise_sd, random)
    return samples


def _wander(samples: int, sensors: int, random: np.random.Generator) -> FloatArray:
    """A slope and a slow swing for each sensor, within ±1."""
    along = np.linspace(0, 1, samples)[:, None]
    slope, swing, cycles = random.uniform(-1, 1, (3, sensors))
    return np.asarray((slope * along + swing * np.sin(2 * np.pi * cycles * along)) / 2)


def _fail(
    samples: FloatArray,
    fault: SimulatedFault,
    sensors: tuple[float, ...],
    noise_sd: float,
    random: np.random.Generator,
) -> None:
    index = sensors.index(fault.position)
    signal = samples[:, index]
    size = DEFAULT_SIZE.get(fault.kind, 0.0) if fault.size is None else fault.size
    match fault.kind:
        case "dead":
            signal[:] = size * noise_sd * random.standard_normal(len(signal))
        case "stuck":
            start = min(round(size * len(signal)), len(signal) - 1)
            signal[start:] = signal[start]
        case "clipped":
            centre = signal.mean()
            reach = size * np.abs(signal - centre).max()
            signal.clip(centre - reach, centre + reach, out=signal)
        case "noisy":
            signal += size * noise_sd * random.standard_normal(len(signal))
        case "reversed":
            signal *= -1
        case "gain":
            signal *= size
        case "swapped":
            neighbour = index + 1 if index + 1 < len(sensors) else index - 1
            other = neighbour if fault.other is None else sensors.index(fault.other)
            samples[:, [index, other]] = samples[:, [other, index]]
