"""Matches the baseline's modes to the configured beam, or says why it cannot be that beam."""

from dataclasses import dataclass, replace

import numpy as np

from monitor.baseline.calibration import Agreement, Calibration, calibrate
from monitor.baseline.drawing import PLACES, Drawing
from monitor.beam.geometry import END_CONDITIONS, end_supports
from monitor.modal.estimates import ModalEstimates, mac, unit
from monitor.modal.sensor_check import Faults, shape_faults, without
from sensors.arrays import FloatArray, IntArray

STRAY_FREQUENCY = 0.025  # a mode that the calibrated model misses by more is not one of its modes
STRAY_SHAPE = 0.4
MAX_STIFFNESS_FACTOR = 2.0  # either way
DRAWN_SHAPE_SD = 0.03  # how well the drawing predicts a shape
DRAWN_GAIN_LIMIT = 0.4  # a smaller error of gain is calibrated away
MISPLACED_MISFIT = 0.005  # 1 - MAC, in the mean, from which a sensor's position is doubted
MISPLACED_LEFT = 0.15  # share of that which may remain with the sensor moved


class Mismatch(Exception):
    """The configured beam cannot be the measured one. The message says why, in whole sentences."""


@dataclass(frozen=True)
class Match:
    tracks: IntArray  # which of the measured modes
    numbers: IntArray  # are which of the model's, from 0
    calibration: Calibration
    agreement: Agreement
    faults: Faults
    misplaced: dict[int, float]  # a sensor whose shapes fit another position than the configured one


def match(drawing: Drawing, measured: ModalEstimates, columns: IntArray | None) -> Match:
    found = _try(drawing, measured, columns)
    if found and abs(np.log(found.calibration.stiffness)) < np.log(MAX_STIFFNESS_FACTOR):
        return found
    raise Mismatch(
        f"It should ring at {_listed(drawing.omega)} Hz, and the baseline rings at "
        f"{_listed(measured.omega)} Hz. {_advice(drawing, measured, columns)}"
    )


def _try(drawing: Drawing, measured: ModalEstimates, columns: IntArray | None) -> Match | None:
    tracks, numbers = drawing.number(measured, columns)
    # Peaks that the model lacks are common, but most of its modes up to the highest found must be there.
    identified = min(np.sum(measured.omega < 1.2 * drawing.omega[-1]), numbers.max(initial=0) + 1)
    needed = max(min(2, len(measured)), 0.6 * identified)
    if len(tracks) < needed or (len(tracks) == 1 and numbers[0]):
        return None
    shapes, expected = measured.shapes[tracks], unit(drawing.shapes)[numbers]
    misplaced = _misplaced(drawing, shapes, numbers)
    sd = np.hypot(measured.shapes_sd[tracks], DRAWN_SHAPE_SD)
    faults = {} if misplaced else shape_faults(shapes, expected, sd, DRAWN_GAIN_LIMIT)
    measured = replace(measured, shapes=unit(without([*faults, *misplaced], measured.shapes)))
    if np.isfinite(measured.shapes).all(axis=0).sum() > 1:
        is_alike = np.diag(mac(measured.shapes[tracks], expected)) > 0.5
        tracks, numbers = tracks[is_alike], numbers[is_alike]
    while len(tracks) >= needed:
        calibration, agreement = calibrate(drawing.beam, drawing.sensors, measured.take(tracks), numbers)
        strays = np.maximum(
            np.abs(agreement.frequency_error) / STRAY_FREQUENCY, agreement.shape_error / STRAY_SHAPE
        )
        if strays.max() < 1:
            return Match(tracks, numbers, calibration, agreement, faults, misplaced)
        tracks, numbers = np.delete(tracks, strays.argmax()), np.delete(numbers, strays.argmax())
    return None


def _misplaced(drawing: Drawing, shapes: FloatArray, numbers: IntArray) -> dict[int, float]:
    """The one sensor, if there is one, whose move along the beam makes the shapes fit."""
    used = np.flatnonzero(np.isfinite(shapes).all(axis=0))
    if len(used) < 2 or len(numbers) < 2:
        return {}
    measured, drawn = unit(shapes[:, used]), drawing.shapes[numbers][:, used]
    moved = np.tile(drawn, (len(used), PLACES, 1, 1))
    for sensor in range(len(used)):
        moved[sensor, :, :, sensor] = drawing.curves[numbers].T
    whole, left = (np.mean(1 - np.sum(unit(s) * measured, axis=-1) ** 2, axis=-1) for s in (drawn, moved))
    if whole < MISPLACED_MISFIT or left.min() > MISPLACED_LEFT * whole:
        return {}
    sensor, place = np.unravel_index(left.argmin(), left.shape)
    return {int(used[sensor]): float(place * drawing.beam.length / (PLACES - 1))}


def _advice(drawing: Drawing, measured: ModalEstimates, columns: IntArray | None) -> str:
    """The smallest change to the configuration that would fit."""
    beam, sensors = drawing.beam, drawing.sensors

    def rescaled(candidate: Drawing) -> float | None:
        """The factor on stiffness with which the candidate fits, if any does."""
        factor = float((measured.omega[0] / candidate.omega[0]) ** 2)
        found = _try(replace(candidate, beam=candidate.beam.stiffened(factor)), measured, columns)
        return factor * found.calibration.stiffness if found else None

    if factor := rescaled(drawing):
        return (
            f"The pattern fits, but only with {factor:.3g} times the stiffness. "
            "Check length, flexural_rigidity, mass_per_length, the section and the sample rate."
        )
    if any(rescaled(Drawing(beam, p)) for p in (sensors[::-1], tuple(beam.length - x for x in sensors))):
        return "The shapes fit with the sensors counted from the other end. Check sensors and channels."
    for ends in END_CONDITIONS:
        other = replace(beam, supports=end_supports(ends, beam.length), axial_force=0.0)
        if other != beam and rescaled(Drawing(other, sensors)):
            return f'The modes fit supports = "{ends}".'
    return (
        "Neither another stiffness nor other supports fit the frequencies and shapes. "
        "Check the supports, the sensors' positions and the channels' order."
    )


def _listed(omega: FloatArray) -> str:
    return ", ".join(f"{frequency:.4g}" for frequency in omega[:4] / (2 * np.pi))
