"""One record against the baseline: which modes it has, how far they moved, and what its shapes say."""

from dataclasses import dataclass, replace

import numpy as np

from monitor.baseline.change import Change
from monitor.baseline.noise import Shifts
from monitor.baseline.observations import observe
from monitor.baseline.reference import Reference
from monitor.baseline.tracks import DAMAGE_REACH, LOUD, SAME_SHAPE
from monitor.modal.estimates import ModalEstimates, mac
from monitor.modal.record import RecordModes
from monitor.modal.sensor_check import Faults, distorted_sensor, shape_faults, without
from sensors.arrays import FloatArray, IntArray

SHAPE_PER_SHIFT = 3.0  # damage moves a shape up to about this many times as much as it moves the frequencies
SHAPE_CHECK_FLOOR = 0.005
SHAPE_PER_WEATHER = 0.15  # and weather moves it by this share of its uneven effect on them


@dataclass(frozen=True)
class Departure:
    modes: ModalEstimates  # those that the baseline has too
    tracks: IntArray
    faults: Faults
    shifts: Shifts | None  # None without any such mode
    is_lost: bool  # it rings clearly, but in few of the baseline's modes
    unmodulated: FloatArray | None = None  # with side bands or harmonics: the noise, were it without them


def depart(reference: Reference, record: RecordModes) -> Departure:
    identified = reference.tracks.alike(record)
    found, tracks = reference.tracks.pairs(record, DAMAGE_REACH, reference.numbers >= 0)
    faults = reference.faults | record.faults
    if len(tracks) and np.isfinite(identified.shapes[0] + reference.modes.shapes[0]).sum() > 1:
        is_own, shown = _check_shapes(identified.take(found), reference.modes.take(tracks))
        found, tracks, faults = found[is_own], tracks[is_own], faults | shown
    unmatched = np.sum(np.delete(identified.amplitude, found) > LOUD * identified.amplitude.max(initial=0))
    is_lost = len(tracks) <= len(reference.modes) / 2 and unmatched >= max(2, len(tracks))
    modes = replace(identified.take(found), shapes=without(faults, identified.shapes[found]))
    is_lost = is_lost and (record.columns is None or reference.tracks.columns is None)
    if not len(tracks):
        return Departure(modes, tracks, faults, None, bool(is_lost))
    rows, noise, unmodulated = observe(record, found, tracks, reference.modes), reference.noise, None
    if any(peak.kind in ("side-band", "harmonic") for peak in record.other_peaks):
        usual = np.minimum(rows.misfit, noise.usual_misfit[rows.track])
        unmodulated = noise.shifts(replace(rows, misfit=usual)).noise
    return Departure(modes, tracks, faults, noise.shifts(rows), bool(is_lost), unmodulated)


def bending_change(
    reference: Reference,
    departure: Departure,
    tracks: IntArray,
    shifts: FloatArray,
    covariance: FloatArray,
    common_limit: float,
    weather_sd: float,
) -> Change | None:
    """The `shifts` of these `tracks` with the record's shapes, as far as the beam model has the modes.

    `weather_sd` is how unevenly the weather of physics may move the frequencies.
    """
    is_bending = reference.numbers[tracks] >= 0
    if reference.built is None or not is_bending.any():
        return None
    tracks, usual = tracks[is_bending], reference.modes.take(tracks[is_bending])
    own, ours = np.nonzero(departure.tracks[:, None] == tracks)
    shapes, shapes_sd = usual.shapes.copy(), np.ones_like(usual.shapes)  # a missing mode's says nothing
    shapes[ours], shapes_sd[ours] = departure.modes.shapes[own], departure.modes.shapes_sd[own]
    is_known = np.isfinite(shapes + usual.shapes).all(axis=0)
    sensors = np.flatnonzero(is_known & reference.built.is_placed) if is_known.sum() > 1 else np.empty(0, int)
    sensors = sensors if len(sensors) > 1 else sensors[:0]
    lengths = np.linalg.norm(shapes[:, sensors], axis=1, keepdims=True) + 1e-9
    sd = np.hypot(shapes_sd, usual.shapes_sd)[:, sensors] / lengths
    return Change(
        reference.numbers[tracks], shifts[is_bending], covariance[np.ix_(is_bending, is_bending)],
        common_limit, sensors, shapes[:, sensors], usual.shapes[:, sensors],
        np.hypot(sd, SHAPE_PER_WEATHER * weather_sd),
    )  # fmt: skip


def _check_shapes(identified: ModalEstimates, usual: ModalEstimates) -> tuple[np.ndarray, Faults]:
    """Which pairs the shapes bear out, and the sensors' faults that they show."""
    uneven = np.std(np.log(identified.omega / usual.omega))
    sd = np.hypot(identified.shapes_sd, usual.shapes_sd) + SHAPE_CHECK_FLOOR + SHAPE_PER_SHIFT * uneven
    faults = shape_faults(identified.shapes, usual.shapes, sd) or distorted_sensor(
        identified.shapes, usual.shapes, sd
    )
    # A stray peak may stand where a mode is missing. Among shapes that agree, its own gives it away.
    alike = np.diag(mac(without(faults, identified.shapes), usual.shapes))
    return (alike > SAME_SHAPE) | (np.median(alike) < 0.95), faults
