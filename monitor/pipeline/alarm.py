"""The alarm rule: how far a record stands from the baseline, in standard deviations.

The statistic is the largest of three tests: for damage in any one element, for a change of any other pattern,
and for a shift of all frequencies beyond the weather.
"""

from dataclasses import dataclass, replace

import numpy as np

from monitor.baseline.change import Change, Comparison
from monitor.config.beam import BeamConfig
from monitor.modal.estimates import ModalEstimates, mac
from monitor.modal.pairing import SAME_SHAPE, pair
from monitor.modal.record import RecordModes
from monitor.modal.sensor_check import Faults, distorted_sensor, shape_faults, without
from monitor.pipeline.baseline.reference import Reference
from monitor.pipeline.baseline.sightings import sightings
from monitor.pipeline.baseline.weather import expected_shift
from monitor.smoother.update import element_scores
from sensors.arrays import FloatArray, IntArray

DETECTION_MARGIN = 1.28  # standard deviations past the threshold at which nine records in ten trip it
OTHER_CHANGE_MARGIN = 1.5  # on χ²: that test leans on the whole covariance being right, so it is given room
SHAPE_PER_SHIFT = 3.0  # damage moves a shape up to about this many times as much as it moves the frequencies
SHAPE_CHECK_FLOOR = 0.005
LOUD = 0.2  # of the strongest mode's amplitude


@dataclass(frozen=True)
class Assessment:
    modes: ModalEstimates  # those that the baseline has too
    numbers: IntArray
    faults: Faults
    compliance_sd: FloatArray  # of a crack at each grid point, from this record
    change: Change | None = None
    statistic: float | None = None
    is_other_beam: bool = False  # it rings clearly, but in few of the baseline's modes


def assess(config: BeamConfig, reference: Reference, evidence: RecordModes) -> Assessment:
    model, heard = reference.model(config), evidence.modes
    tracks, known, faults = _paired(reference, heard)
    faults = reference.faults | evidence.faults | faults
    modes = replace(heard.take(tracks), shapes=without(faults, heard.shapes[tracks]))
    strangers = np.sum(np.delete(heard.amplitude, tracks) > LOUD * heard.amplitude.max(initial=0))
    is_other_beam = bool(
        len(tracks) <= len(reference.modes) / 2 and strangers - len(reference.foreign) >= max(2, len(tracks))
    )
    least = 2 * config.alarm_threshold if is_other_beam else None
    found = Assessment(
        modes, reference.numbers[known], faults, model.grid + np.inf, None, least, is_other_beam
    )
    if not len(tracks):
        return found

    shifts, covariance = reference.frequency_noise.shifts(sightings(evidence, tracks, known, reference.modes))
    predicted, limit = expected_shift(config, reference.thermometer, evidence.temperature)
    shapes = _comparable_shapes(modes, reference.modes.take(known))
    change = Change(found.numbers, shifts - predicted, covariance, limit, *shapes)
    comparison = Comparison(model, reference.calibration.gains, change)
    common_sd = np.hypot(limit / config.alarm_threshold, np.sum(np.linalg.inv(covariance)) ** -0.5)
    statistic = max(
        element_scores(comparison, config.smoother_elements).max(),
        normal_score(comparison.chi_square / OTHER_CHANGE_MARGIN, comparison.freedom + 1),
        abs(change.common_shift) / common_sd,
        least or 0.0,
    )
    compliance_sd = 1 / (np.linalg.norm(comparison.intact_kernel, axis=1) + 1e-12)
    return replace(found, compliance_sd=compliance_sd, change=change, statistic=float(statistic))


def normal_score(chi_square: float, freedom: int) -> float:
    """The normal deviate that is as unlikely (Wilson and Hilferty's cube root)."""
    variance = 2 / (9 * freedom)
    return float(((chi_square / freedom) ** (1 / 3) - 1 + variance) / np.sqrt(variance))


def _paired(reference: Reference, heard: ModalEstimates) -> tuple[IntArray, IntArray, Faults]:
    """The heard modes, which of the baseline's they are, in order, and the faults that their shapes show."""
    usual = reference.modes
    tracks, known = pair(heard, ModalEstimates.joined([usual, reference.foreign]))
    order = [k for k in np.argsort(known) if known[k] < len(usual)]
    tracks, known = tracks[order], known[order]
    if not order:
        return tracks, known, {}
    uneven = np.std(np.log(heard.omega[tracks] / usual.omega[known]))
    sd = (
        np.hypot(heard.shapes_sd[tracks], usual.shapes_sd[known])
        + SHAPE_CHECK_FLOOR
        + SHAPE_PER_SHIFT * uneven
    )
    compared = heard.shapes[tracks], usual.shapes[known], sd
    faults = shape_faults(*compared) or distorted_sensor(*compared)
    sound = without(faults, heard.shapes[tracks])
    # A stray peak may stand where a mode is missing. Among shapes that agree, its own gives it away.
    alike = np.diag(mac(sound, usual.shapes[known]))
    is_own = (alike > SAME_SHAPE) | (np.median(alike) < 0.95)
    return tracks[is_own], known[is_own], faults


def _comparable_shapes(
    modes: ModalEstimates, usual: ModalEstimates
) -> tuple[IntArray, FloatArray, FloatArray, FloatArray]:
    """The sensors that both have, if two or more; then both's shapes there, and the error between them."""
    sensors = np.flatnonzero(np.isfinite(modes.shapes + usual.shapes).all(axis=0))
    sensors = sensors if len(sensors) > 1 else sensors[:0]
    lengths = np.linalg.norm(modes.shapes[:, sensors], axis=1, keepdims=True) + 1e-9
    sd = np.hypot(modes.shapes_sd, usual.shapes_sd)[:, sensors] / lengths
    return sensors, modes.shapes[:, sensors], usual.shapes[:, sensors], sd
