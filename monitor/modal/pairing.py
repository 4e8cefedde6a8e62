"""Which mode is which. Modes are paired by frequency, shape and damping, never by order."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from monitor.modal.estimates import ModalEstimates, mac
from sensors.arrays import BoolArray, FloatArray, IntArray

NEAR = 0.015  # relative: so close a frequency is believed whatever the shape, since a sensor may be at fault
WEATHER = 0.03  # the most that all frequencies are expected to move together
FAR = (-1.5, 0.3)  # log frequency: the reach of severe damage, and of a repair
SAME_SHAPE = 0.7
SAME_DAMPING = 4.0  # factor
UNPAIRED = 8.0  # the cost of leaving a mode out
TELLING_SENSORS = 3  # with fewer, unrelated shapes often look alike
LONE_MOVE = 12.0  # times the next largest
LONE_LEAP = 0.25  # of two modes, one may move alone, but not this far
MODEL_TOLERANCE = 0.035  # of a frequency of the drawn beam, once the overall scale is set
MODEL_SCALES = np.linspace(-0.5, 0.5, 101)  # log frequency


def pair(found: ModalEstimates, known: ModalEstimates, may_be_far: bool = True) -> tuple[IntArray, IntArray]:
    """Indices into `found` and into `known`. A mode without a partner is left out."""
    shift = np.log(found.omega[:, None] / known.omega)
    if not shift.size:
        return np.empty(0, int), np.empty(0, int)
    nearest = np.take_along_axis(shift, np.abs(shift).argmin(axis=0)[None], axis=0)
    close = nearest[np.abs(nearest) < WEATHER]
    away = np.abs(shift - (np.median(close) if len(close) else 0.0))
    alike = mac(found.shapes, known.shapes)
    damping = np.abs(np.log(found.decay[:, None] / known.decay))
    is_allowed = (away < NEAR) & (damping < np.log(SAME_DAMPING**2))
    cost = np.log1p(away / 0.003) + 3 * (1 - alike) + damping + 3 * np.maximum(shift, 0)
    if not may_be_far:
        return _assign(cost, is_allowed, UNPAIRED)
    is_far = (alike > SAME_SHAPE) & (damping < np.log(SAME_DAMPING)) & (shift > FAR[0]) & (shift < FAR[1])
    if np.isfinite(found.shapes).all(axis=0).sum() >= TELLING_SENSORS:
        return _assign(cost, is_allowed | is_far, UNPAIRED)
    # With no shapes to vouch for a pair, a stray peak could pass for a mode that has moved. But a peak at
    # one known frequency is no other mode, and no damage moves one mode far and leaves all the rest.
    rows, columns = _assign(cost, is_allowed | (is_far & (away.min(axis=1) > NEAR)[:, None]), UNPAIRED)
    moves = away[rows, columns]
    is_alone = (moves > NEAR) & (moves > LONE_MOVE * np.sort(moves)[-2:-1].sum())
    is_alone &= (len(moves) > 2) | (moves > LONE_LEAP)
    return rows[~is_alone], columns[~is_alone]


def number(found: ModalEstimates, omega: FloatArray, shapes: FloatArray) -> tuple[IntArray, IntArray]:
    """Indices into `found` and into a model's modes, whose overall scale may be well off."""
    shift = np.log(found.omega[:, None] / omega)
    tolerance = (
        np.minimum(MODEL_TOLERANCE, np.gradient(np.log(omega)) / 2) if len(omega) > 1 else MODEL_TOLERANCE
    )
    worth = 0.3 + 0.7 * mac(found.shapes, shapes)
    worth *= np.minimum(1, 1e-3 / np.hypot(found.log_omega_sd, found.log_omega_misfit))[:, None] ** 0.25
    scores = worth * np.exp(-(((shift - MODEL_SCALES[:, None, None]) / tolerance) ** 2) / 2)
    scale = (scores.max(axis=1).sum(axis=1) - MODEL_SCALES**2).argmax()
    return _assign(-scores[scale], np.abs(shift - MODEL_SCALES[scale]) < 3 * MODEL_TOLERANCE, 0.0)


def _assign(cost: FloatArray, is_allowed: BoolArray, unpaired: float) -> tuple[IntArray, IntArray]:
    is_allowed = is_allowed & (cost < unpaired)
    rows, columns = linear_sum_assignment(np.where(is_allowed, cost, unpaired))
    return rows[is_allowed[rows, columns]], columns[is_allowed[rows, columns]]
