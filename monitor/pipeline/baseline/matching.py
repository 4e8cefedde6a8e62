"""Matches measured modes to the configured beam, or says why it cannot be that beam."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from monitor.baseline.calibration import Agreement, Calibration, calibrate
from monitor.beam.geometry import END_CONDITIONS, Beam, end_supports
from monitor.beam.modes import natural_modes
from monitor.beam.reduced import estimation_mesh
from monitor.config.beam import BeamConfig
from monitor.modal.estimates import ModalEstimates, mac, unit
from monitor.modal.pairing import number
from monitor.modal.sensor_check import Faults, shape_faults, without
from sensors.arrays import FloatArray, IntArray
from sensors.errors import InputError

MAX_MODES = 12
MIN_MODES = 2  # one frequency cannot tell damage from weather
STRAY_FREQUENCY = 0.025  # a mode that the calibrated model misses by more is not one of its modes
STRAY_SHAPE = 0.4
MAX_STIFFNESS_FACTOR = 2.0  # either way
DRAWN_SHAPE_SD = 0.03  # how well the drawing foretells a shape
DRAWN_GAIN_LIMIT = 0.4  # a smaller error of gain is calibrated away


@dataclass(frozen=True)
class Match:
    tracks: IntArray  # which of the measured modes
    numbers: IntArray  # are which of the model's, from 0
    calibration: Calibration
    agreement: Agreement
    faults: Faults


def match(config: BeamConfig, measured: ModalEstimates) -> Match:
    beam = config.beam
    found = _try(beam, config.sensors, measured)
    if found and abs(np.log(found.calibration.stiffness)) < np.log(MAX_STIFFNESS_FACTOR):
        return found
    expected = _drawn_modes(beam, config.sensors)[0] / (2 * np.pi)
    raise InputError(
        f'beam "{config.name}" cannot be the measured one: it should ring at {_listed(expected)} Hz, '
        f"and the baseline rings at {_listed(measured.omega / (2 * np.pi))} Hz. {_advice(config, measured)}"
    )


def likely_numbers(config: BeamConfig, measured: ModalEstimates) -> IntArray:
    """A first guess at each mode's number, before there is a calibration; -1 where there is none."""
    numbers = np.full(len(measured), -1)
    if len(measured):
        tracks, found = number(measured, *_drawn_modes(config.beam, config.sensors))
        numbers[tracks] = found
    return numbers


def _try(beam: Beam, sensors: tuple[float, ...], measured: ModalEstimates) -> Match | None:
    omega, shapes = _drawn_modes(beam, sensors)
    tracks, numbers = number(measured, omega, shapes)
    if len(tracks) < MIN_MODES:
        return None
    sd = np.hypot(measured.shapes_sd[tracks], DRAWN_SHAPE_SD)
    faults = shape_faults(measured.shapes[tracks], shapes[numbers], sd, DRAWN_GAIN_LIMIT)
    measured = replace(measured, shapes=unit(without(faults, measured.shapes)))
    # Peaks that the model lacks are common, but most of what is heard in its range must be its own.
    needed = max(MIN_MODES, min(np.sum(measured.omega < 1.2 * omega[-1]), numbers.max() + 1) * 0.6)
    is_alike = np.diag(mac(measured.shapes[tracks], shapes[numbers])) > 0.5
    if np.isfinite(measured.shapes).all(axis=0).sum() > 1:
        tracks, numbers = tracks[is_alike], numbers[is_alike]
    while len(tracks) >= needed:
        calibration, agreement = calibrate(beam, sensors, measured.take(tracks), numbers)
        strays = np.maximum(
            np.abs(agreement.frequency_error) / STRAY_FREQUENCY, agreement.shape_error / STRAY_SHAPE
        )
        if strays.max() < 1:
            return Match(tracks, numbers, calibration, agreement, faults)
        tracks, numbers = np.delete(tracks, strays.argmax()), np.delete(numbers, strays.argmax())
    return None


def _advice(config: BeamConfig, measured: ModalEstimates) -> str:
    """The smallest change to the configuration that would fit."""
    beam, sensors = config.beam, config.sensors
    if len(measured) < MIN_MODES:
        return (
            f"At least {MIN_MODES} modes are needed: raise the sample rate, or excite the beam more sharply."
        )

    def rescaled(candidate: Beam, positions: tuple[float, ...]) -> float | None:
        """The factor on stiffness with which the candidate fits, if any does."""
        factor = float((measured.omega[0] / _drawn_modes(candidate, positions)[0][0]) ** 2)
        found = _try(candidate.stiffened(factor), positions, measured)
        return factor * found.calibration.stiffness if found else None

    if factor := rescaled(beam, sensors):
        return (
            f"The pattern fits, but only with {factor:.3g} times the stiffness. "
            "Check length, flexural_rigidity, mass_per_length, the section and the sample rate."
        )
    if rescaled(beam, sensors[::-1]) or rescaled(beam, tuple(beam.length - x for x in sensors)):
        return "The shapes fit with the sensors counted from the other end. Check sensors and channels."
    for ends in END_CONDITIONS:
        if ends != config.supports and rescaled(
            replace(beam, supports=end_supports(ends, beam.length), axial_force=0.0), sensors
        ):
            return f'The modes fit supports = "{ends}", not "{config.supports}".'
    return (
        "Neither another stiffness nor other supports fit the frequencies and shapes. "
        "Check the supports, the sensors' positions and the channels' order."
    )


@lru_cache(maxsize=512)
def _drawn_modes(beam: Beam, sensors: tuple[float, ...]) -> tuple[FloatArray, FloatArray]:
    mesh = estimation_mesh(beam, MAX_MODES)
    modes = natural_modes(mesh.stiffness(), mesh.mass, MAX_MODES)
    return modes.omega, unit((mesh.observation(sensors) @ modes.vectors).T)


def _listed(frequencies: FloatArray) -> str:
    return ", ".join(f"{frequency:.4g}" for frequency in frequencies[:4])
