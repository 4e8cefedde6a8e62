"""The smallest change that one record would show nine times in ten."""

import numpy as np

from monitor.baseline.departure import Departure
from monitor.baseline.reference import Reference
from sensors.arrays import FloatArray

DETECTION_MARGIN = 1.28  # standard deviations past the threshold at which nine records in ten trip it
BLIND = 10.0  # times the beam's median


def record_precision(reference: Reference, departure: Departure, reading: float | None) -> FloatArray:
    """The inverse covariance of one healthy record's shifts, weather included; zero for a mode it lacks."""
    forward = reference.forward
    precision, among = np.zeros((forward.modes,) * 2), np.ix_(departure.tracks, departure.tracks)
    if shifts := departure.shifts:
        physical = forward.uneven_covariance[among]
        expected = reference.climate.expect(departure.tracks, shifts, reading, physical)
        weather = expected.covariance + expected.common_sd**2 + physical
        precision[among] = np.linalg.inv(weather + shifts.noise + shifts.doubt)
    return precision


def smallest_shown(signatures: FloatArray, precision: FloatArray, threshold: float) -> FloatArray:
    """The amount of each pattern of shifts. `signatures` is (pattern, mode)."""
    information = np.maximum(np.sum(signatures @ precision * signatures, axis=-1), 1e-24)
    return np.asarray((threshold + DETECTION_MARGIN) / np.sqrt(information))


def blind_spots(positions: FloatArray, smallest: FloatArray) -> list[tuple[float, float]]:
    is_blind = np.pad(smallest > BLIND * np.median(smallest), 1).astype(int)
    starts, ends = np.flatnonzero(np.diff(is_blind) > 0), np.flatnonzero(np.diff(is_blind) < 0) - 1
    half = positions[1] / 2
    return [
        (max(float(positions[a] - half), 0.0), min(float(positions[b] + half), float(positions[-1])))
        for a, b in zip(starts, ends, strict=True)
    ]
