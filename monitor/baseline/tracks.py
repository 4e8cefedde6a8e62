"""Mode tracking: which of a record's modes is which of the baseline's.

Modes are paired by frequency, shape and damping, never by order. A table's columns say it themselves.
"""

from dataclasses import dataclass, replace

import numpy as np

from monitor.modal.estimates import ModalEstimates, mac
from monitor.modal.pairing import NEAR, SAME_DAMPING, assign, pairing_cost
from monitor.modal.pooling import pool
from monitor.modal.record import RecordModes
from sensors.arrays import BoolArray, FloatArray, IntArray

HEALTHY_REACH = (-0.15, 0.15)  # log frequency: how far weather, frost included, takes a mode
DAMAGE_REACH = (-1.5, 0.3)  # and severe damage, or a repair
SAME_SHAPE = 0.7  # MAC
TELLING_SENSORS = 3  # with fewer, unrelated shapes often look alike
LONE_MOVE = 12.0  # times the next largest move in the same direction
LONE_LEAP = 0.25  # where one mode may move alone, it is still not this far
MANY_MODES = 5  # of fewer, a crack may lie near a point where all but one do not bend
LOUD = 0.2  # of the strongest mode's amplitude: such a peak, where the baseline has one too, is no stray
STEADY = 0.9  # share of the records that have a mode which does not come and go
FAR_LOUDER = 3.0
FOUNDING_RECORDS = 40  # spread over the baseline, in which its modes are looked for

Pairs = tuple[IntArray, IntArray]  # indices into a record's modes, and the tracks that they are


@dataclass(frozen=True)
class Tracks:
    """The modes that half of the baseline's records have, in rising frequency."""

    modes: ModalEstimates
    columns: tuple[int, ...] | None  # where all records were rows of tables
    shape_scatter: FloatArray  # beyond the noise
    passing_hz: tuple[float, ...]  # peaks that come and go, and those that cannot be told from them

    def pairs(self, record: RecordModes, reach: tuple[float, float], is_bending: BoolArray) -> Pairs:
        """In the order of the tracks."""
        if self.columns is not None and record.columns is not None:
            found, tracks = np.nonzero(np.array(record.columns, dtype=int)[:, None] == self.columns)
        else:
            found, tracks = _pair(self.alike(record), self.modes, reach, is_bending)
        return found[np.argsort(tracks)], np.sort(tracks)

    def alike(self, record: RecordModes) -> ModalEstimates:
        """The record's modes, with no shapes if it has other sensors than the baseline."""
        return _with_sensors(record.modes, self.modes.shapes.shape[1])


def learn_tracks(records: list[RecordModes]) -> tuple[Tracks, list[Pairs]]:
    sensors = max(record.modes.shapes.shape[1] for record in records)
    known = _candidates(records, sensors)
    none = np.zeros(len(known.modes), dtype=bool)
    pairs = [known.pairs(record, HEALTHY_REACH, none) for record in records]
    counts = np.bincount(np.concatenate([tracks for _, tracks in pairs]), minlength=len(none))
    is_kept = counts >= min(len(records) / 2, counts.max())
    if known.columns is None and sensors < TELLING_SENSORS:
        is_clear = is_kept & ~_is_crowded(known.modes, counts < STEADY * len(records))
        is_kept = is_clear if is_clear.any() else is_kept
    renumbered = np.cumsum(is_kept) - 1
    pairs = [(found[is_kept[tracks]], renumbered[tracks[is_kept[tracks]]]) for found, tracks in pairs]

    seen = ModalEstimates.joined(
        [known.alike(record).take(found) for record, (found, _) in zip(records, pairs, strict=True)]
    )
    track = np.concatenate([tracks for _, tracks in pairs])
    typical, scatter = pool(_with_sensors(seen, max(sensors, 1)), track)
    # A plain mean puts every frequency in the same weather, and the weather is no misfit.
    typical = replace(
        _with_sensors(typical, sensors),
        omega=np.exp(np.bincount(track, np.log(seen.omega)) / counts[is_kept]),
        log_omega_misfit=np.bincount(track, seen.log_omega_misfit) / counts[is_kept],
    )
    columns = None if known.columns is None else tuple(np.array(known.columns)[is_kept].tolist())
    passing = tuple((known.modes.omega[~is_kept] / (2 * np.pi)).tolist())
    return Tracks(typical, columns, scatter, passing), pairs


def spread_over(count: int, most: int) -> IntArray:
    return np.unique(np.linspace(0, count - 1, most).round().astype(int))


def _is_crowded(modes: ModalEstimates, comes_and_goes: BoolArray) -> BoolArray:
    """Without shapes, a peak that comes and goes could pass for a neighbour that is not far louder."""
    is_near = np.abs(np.log(modes.omega[:, None] / modes.omega)) < LONE_LEAP
    is_rival = is_near & comes_and_goes & (FAR_LOUDER * modes.amplitude > modes.amplitude[:, None])
    return np.asarray((is_rival & ~np.eye(len(modes), dtype=bool)).any(axis=1))


def _candidates(records: list[RecordModes], sensors: int) -> Tracks:
    """One sighting of every mode."""
    columns = None
    if all(record.columns is not None for record in records):
        named, first = np.unique(np.concatenate([r.columns or () for r in records]), return_index=True)
        known, columns = ModalEstimates.joined([record.modes for record in records]).take(first), named
    else:
        founders = [
            _with_sensors(records[k].modes, sensors) for k in spread_over(len(records), FOUNDING_RECORDS)
        ]
        known = max(founders, key=len)
        for modes in founders:
            found, _ = _pair(modes, known, HEALTHY_REACH, np.zeros(len(known), dtype=bool))
            known = ModalEstimates.joined([known, modes.take(~np.isin(np.arange(len(modes)), found))])
    order = np.argsort(known.omega)
    in_order = None if columns is None else tuple(columns[order].astype(int).tolist())
    return Tracks(known.take(order), in_order, np.zeros(len(known)), ())


def _pair(
    found: ModalEstimates, known: ModalEstimates, reach: tuple[float, float], is_bending: BoolArray
) -> Pairs:
    if not len(found) or not len(known):
        return np.empty(0, int), np.empty(0, int)
    cost, is_near, away = pairing_cost(found, known)
    shift = np.log(found.omega[:, None] / known.omega)
    damping = np.nan_to_num(np.abs(np.log(found.decay[:, None] / known.decay)))
    is_far = (damping < np.log(SAME_DAMPING)) & (shift > reach[0]) & (shift < reach[1])
    sensors = np.sum(np.isfinite(found.shapes).all(axis=0) & np.isfinite(known.shapes).all(axis=0))
    if sensors > 1:
        is_far &= mac(found.shapes, known.shapes) > SAME_SHAPE
    if sensors < TELLING_SENSORS:  # a peak at one known frequency is then no other mode
        cost += np.minimum(np.abs(np.log(_loudness(found)[:, None] / _loudness(known))) / 2, 1)
        is_far &= (away.min(axis=1) > NEAR)[:, None]
    rows, columns = assign(cost, is_near | is_far)

    # Where a mode is missing, a stray peak could pass for it. That shows as one mode that moves alone.
    moves = np.minimum(away, np.abs(shift))[rows, columns]  # a mode that a crack spares has not moved
    is_rise = shift[rows, columns] > 0
    company = np.max(moves * (is_rise == is_rise[:, None]) - np.diag(moves), axis=1, initial=0)
    is_faint = np.minimum(_loudness(found)[rows], _loudness(known)[columns]) < LOUD
    is_one_of_many = is_bending[columns] & (is_bending[columns].sum() >= MANY_MODES)
    is_unlikely = is_one_of_many | ((sensors < TELLING_SENSORS) & (moves > LONE_LEAP))
    is_suspect = (is_faint & is_unlikely) | (is_rise & (moves > HEALTHY_REACH[1]))
    is_stray = (moves > np.maximum(NEAR, LONE_MOVE * company)) & is_suspect & (len(known) > 1)
    return rows[~is_stray], columns[~is_stray]


def _loudness(modes: ModalEstimates) -> FloatArray:
    return np.asarray(modes.amplitude / modes.amplitude.max())


def _with_sensors(modes: ModalEstimates, sensors: int) -> ModalEstimates:
    if modes.shapes.shape[1] == sensors:
        return modes
    unknown = np.full((len(modes), sensors), np.nan)
    return replace(modes, shapes=unknown, shapes_sd=unknown)
