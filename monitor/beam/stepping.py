"""Free vibration under Rayleigh damping, C = α M + β K: by exact modes, or the implicit midpoint rule."""

import numpy as np

from sensors.arrays import ComplexArray, FloatArray


def decay_rates(omega: FloatArray, alpha: FloatArray | float, beta: FloatArray | float) -> FloatArray:
    """σ = ζ ω of each mode, in 1/s."""
    return (alpha + beta * omega**2) / 2


def poles(omega: FloatArray, decay: FloatArray) -> ComplexArray:
    """s, such that an underdamped mode moves as exp(s t)."""
    return -decay + 1j * np.sqrt(omega**2 - decay**2)


def modal_motion(
    pole: ComplexArray, displacement: FloatArray, velocity: FloatArray, times: FloatArray, derivative: int = 0
) -> FloatArray:
    """Each modal coordinate, or a time derivative of it, from its start; shape (time, mode)."""
    amplitude = displacement - 1j * (velocity - pole.real * displacement) / pole.imag
    return (amplitude * pole**derivative * np.exp(np.outer(times, pole))).real


def midpoint_propagator(
    mass: FloatArray, stiffness: FloatArray, alpha: float, beta: float, step: float
) -> FloatArray:
    """The matrix that takes (velocity, displacement) one step on. It lowers ω to (2/Δt) atan(ω Δt/2)."""
    identity, zero = np.eye(len(mass)), np.zeros_like(mass)
    inertia = np.block([[mass, zero], [zero, identity]])
    force = np.block([[-alpha * mass - beta * stiffness, -stiffness], [identity, zero]])
    return np.linalg.solve(inertia - step / 2 * force, inertia + step / 2 * force)
