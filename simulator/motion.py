"""How the beam moves. Each function gives modal accelerations, of shape (time, mode), exactly."""

import numpy as np
from scipy import fft

from monitor.beam.geometry import Beam
from monitor.beam.stepping import modal_motion
from sensors.arrays import ComplexArray, FloatArray
from simulator.structure import TrueModes

# The paper's hand bends its beam by 10 ± 1 mm and twists it by 0 ± 0.5 N m. These are free of units.
DEFLECTION = 0.010 / 1.4  # of the length
DEFLECTION_SD = 0.1  # of that deflection
TORQUE_SD = 0.5 / (131.25 / 1.4)  # of EI / L
GRIP_REACH = 0.75  # without a free end, a hand grips wherever the first mode is this near its largest
STRIDE = 128  # samples from one entry of the coarse table of exponentials to the next
SETTLING = 8.0  # decay times after which a mode has forgotten its past


def release(beam: Beam, modes: TrueModes, random: np.random.Generator) -> tuple[FloatArray, FloatArray]:
    """Modal displacements of the beam as a hand holds it, and their root mean square over all holds."""
    reach = np.abs(modes.deflections[:, 0])
    if reach.argmax() in (0, len(reach) - 1):
        grips = np.array([reach.argmax()])
    else:
        grips = np.flatnonzero(reach > GRIP_REACH * reach.max())
    at_grip = modes.deflections[grips]
    by_force, by_torque = at_grip / modes.omega**2, modes.slopes[grips] / modes.omega**2
    unit = by_force / np.sum(at_grip * by_force, axis=1, keepdims=True)
    bent = DEFLECTION * beam.length * unit
    twisted = by_torque - np.sum(at_grip * by_torque, axis=1, keepdims=True) * unit  # the grip stays put
    twisted *= TORQUE_SD * min(segment.flexural_rigidity for segment in beam.segments) / beam.length
    grip = random.integers(len(grips))
    held = random.normal(1, DEFLECTION_SD) * bent[grip] + random.normal() * twisted[grip]
    return held, np.sqrt(np.mean(bent**2 + twisted**2, axis=0))


def ring_down(
    pole: ComplexArray, displacement: FloatArray, times: FloatArray, fall: FloatArray | None = None
) -> FloatArray:
    """From rest at `displacement`. `fall` is the share by which each frequency is low at each time."""
    amplitude = displacement * (1 + 1j * pole.real / pole.imag) * pole**2
    if fall is None:
        # exp(s (a + b)) = exp(s a) exp(s b), so two short tables of exponentials give all of them.
        coarse, fine = np.exp(times[::STRIDE, None, None] * pole), np.exp(times[:STRIDE, None] * pole)
        return np.ascontiguousarray((amplitude * coarse * fine).real.reshape(-1, len(pole))[: len(times)])
    lag = (np.cumsum(fall, axis=0) - (fall + fall[0]) / 2) * times[1]  # the trapezoid rule
    return (amplitude * np.exp(np.outer(times, pole) - 1j * pole.imag * lag)).real


def hit(pole: ComplexArray, shape: FloatArray, times: FloatArray) -> FloatArray:
    """After a unit impulse at time 0, where the modes have the values `shape`."""
    return (times >= 0)[:, None] * modal_motion(pole, 0 * shape, shape, np.maximum(times, 0), derivative=2)


def steady_period(pole: ComplexArray, samples: int, rate: float) -> int:
    """The record's samples, and as many as the beam's memory lasts."""
    memory = min(SETTLING * rate / -pole.real.max(), 4 * samples)
    return int(fft.next_fast_len(samples + round(memory), real=True))


def steady(pole: ComplexArray, force: FloatArray, rate: float) -> FloatArray:
    """Under a periodic modal force, (time, mode)."""
    omega = 2 * np.pi * fft.rfftfreq(len(force), 1 / rate)
    spectrum = -(omega**2) * receptance(pole, len(force), rate) * fft.rfft(force.T)
    return np.asarray(fft.irfft(spectrum, len(force)).T)


def receptance(pole: ComplexArray, period: int, rate: float) -> ComplexArray:
    """(mode, frequency): displacement over force."""
    omega, s = 2 * np.pi * fft.rfftfreq(period, 1 / rate), pole[:, None]
    return np.asarray(1 / (abs(s) ** 2 - omega**2 - 2j * s.real * omega))


def ambient(pole: ComplexArray, samples: int, rate: float, random: np.random.Generator) -> FloatArray:
    """Under a load that is white in time and along the beam, so that each mode has a force of its own.

    The steady response to a periodic load is exact in frequency. The period outlasts the record by the
    beam's memory, so the record's end knows nothing of its start.
    """
    period = steady_period(pole, samples, rate)
    omega = 2 * np.pi * fft.rfftfreq(period, 1 / rate)
    motion = np.empty((len(pole), samples))
    for row, s in zip(motion, pole, strict=True):
        force = random.standard_normal(2 * len(omega), np.float32).view(np.complex64)
        force *= omega**2 / (omega**2 - abs(s) ** 2 + 2j * s.real * omega)
        row[:] = fft.irfft(force, period)[:samples]
    return motion.T
