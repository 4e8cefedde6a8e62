"""Corrects the drawn beam to the built one: stiffness, restraints, the sensors' mass and their gains."""

from dataclasses import dataclass, replace

import numpy as np

from monitor.baseline.levenberg import minimise
from monitor.beam.geometry import RIGID, Beam, PointMass, Support
from monitor.beam.modes import natural_modes
from monitor.beam.reduced import estimation_mesh
from monitor.modal.estimates import ModalEstimates, unit
from sensors.arrays import FloatArray, IntArray

# What the model cannot be expected to meet, and how far a built beam usually lies from its drawing.
FREQUENCY_TOLERANCE = 1e-3
SHAPE_TOLERANCE = 1e-2
STIFFNESS_SD = 0.3  # log
SENSOR_MASS_SD = 0.01  # of the beam's mass, each
CLAMP_SD = 0.03  # compliance, of the length
PIN_SD = 0.5  # rotational stiffness, of EI / L
GAIN_SD = 0.1
AXIAL_SD = 0.3  # of a configured axial force


@dataclass(frozen=True)
class Calibration:
    """Corrections to the configured beam."""

    stiffness: float
    sensor_mass: float
    restraints: FloatArray  # of each support: a clamp's compliance over L, or a pin's stiffness over EI / L
    gains: FloatArray
    axial: float = 1.0  # factor on a configured axial force

    def clamp_compliances(self, drawn: Beam) -> FloatArray:
        return (
            self.restraints[[support.rotational_stiffness > 0 for support in drawn.supports]] * drawn.length
        )

    def applied(self, drawn: Beam, sensors: tuple[float, ...]) -> Beam:
        beam = drawn.stiffened(self.stiffness)
        supports = tuple(
            _restrained(beam, support, float(value))
            for support, value in zip(beam.supports, self.restraints, strict=True)
        )
        masses = (*beam.masses, *(PointMass(position, self.sensor_mass) for position in sensors))
        return replace(beam, supports=supports, masses=masses, axial_force=self.axial * beam.axial_force)


@dataclass(frozen=True)
class Agreement:
    """Of the calibrated model with each measured mode."""

    log_omega: FloatArray  # the model's
    frequency_error: FloatArray
    shapes: FloatArray  # the model's, as the sensors would see them
    shape_error: FloatArray  # length of the difference of unit shapes, beyond the noise


def calibrate(
    drawn: Beam, sensors: tuple[float, ...], measured: ModalEstimates, numbers: IntArray
) -> tuple[Calibration, Agreement]:
    """`numbers` says which of the model's modes each measured one is, from 0."""
    as_drawn, restraint_sd = np.reshape([_drawn_restraint(drawn, s) for s in drawn.supports], (-1, 2)).T
    prior, prior_sd = np.append([0.0, 0.0], as_drawn), np.append([STIFFNESS_SD, SENSOR_MASS_SD], restraint_sd)
    if drawn.axial_force:
        prior, prior_sd = np.append(prior, 1.0), np.append(prior_sd, AXIAL_SD)
    is_known = np.isfinite(measured.shapes)
    weights = np.where(is_known, 1 / np.hypot(measured.shapes_sd, SHAPE_TOLERANCE), 0)
    shapes = np.where(is_known, measured.shapes, 0)

    def evaluate(point: FloatArray) -> tuple[Calibration, FloatArray, FloatArray]:
        restraints, axial = np.split(point[2:], [len(drawn.supports)])
        stiffness, sensor_mass = float(np.exp(point[0])), float(point[1] * drawn.mass)
        calibration = Calibration(stiffness, sensor_mass, restraints, np.ones(len(sensors)), *axial.tolist())
        mesh = estimation_mesh(calibration.applied(drawn, sensors), numbers.max() + 1)
        modes = natural_modes(mesh.stiffness(), mesh.mass, numbers.max() + 1)
        gains, seen = _fit_gains(
            (mesh.observation(sensors) @ modes.vectors).T[numbers] * is_known, shapes, weights
        )
        return replace(calibration, gains=gains), np.log(modes.omega[numbers]), seen

    def residual(point: FloatArray) -> FloatArray:
        calibration, log_omega, seen = evaluate(point)
        return np.concatenate([
            (log_omega - np.log(measured.omega)) / np.hypot(measured.log_omega_sd, FREQUENCY_TOLERANCE),
            ((seen - shapes) * weights).ravel(),
            (calibration.gains - 1) / GAIN_SD,
            (point - prior) / prior_sd,
        ])  # fmt: skip

    def jacobian(point: FloatArray) -> FloatArray:
        here, steps = residual(point), 1e-3 * prior_sd
        return np.column_stack([(residual(point + step) - here) / step.max() for step in np.diag(steps)])

    start = prior.copy()
    start[0] = 2 * np.median(np.log(measured.omega) - evaluate(prior)[1])
    lower, upper = np.append(-10.0, 0 * prior[1:]), np.append(10.0, prior[1:] + 10 * prior_sd[1:])
    calibration, log_omega, seen = evaluate(minimise(residual, jacobian, start, lower, upper)[0])
    excess = np.sum((seen - shapes) ** 2, axis=1) - np.nansum(measured.shapes_sd**2, axis=1)
    return calibration, Agreement(
        log_omega, log_omega - np.log(measured.omega), seen, np.sqrt(np.maximum(excess, 0))
    )


def _fit_gains(model: FloatArray, measured: FloatArray, weights: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Each sensor's gain, and the model's unit shapes through those gains."""
    model = unit(model) * np.where(np.sum(model * measured, axis=1, keepdims=True) < 0, -1, 1)
    gains = np.ones(model.shape[1])
    for _ in range(4):
        scaled = model / np.maximum(np.linalg.norm(model * gains, axis=1, keepdims=True), 1e-12)
        lever = weights**2 * scaled
        gains = (np.sum(lever * measured, axis=0) + GAIN_SD**-2) / (
            np.sum(lever * scaled, axis=0) + GAIN_SD**-2
        )
        gains /= np.abs(gains).mean()
    return gains, unit(model * gains)


def _drawn_restraint(beam: Beam, support: Support) -> tuple[float, float]:
    """Its value as drawn, and how far from that it may be built."""
    if support.rotational_stiffness == 0:
        return 0.0, PIN_SD
    compliance = _bending_stiffness(beam, support) / support.rotational_stiffness
    return compliance, CLAMP_SD + compliance / 2


def _restrained(beam: Beam, support: Support, value: float) -> Support:
    scale = _bending_stiffness(beam, support)
    if support.rotational_stiffness == 0:
        return replace(support, rotational_stiffness=value * scale)
    return replace(support, rotational_stiffness=scale / value if value > 1e-7 else RIGID)


def _bending_stiffness(beam: Beam, support: Support) -> float:
    return float(beam.flexural_rigidity(support.position)) / beam.length
