"""Which mode is which. Modes are paired by frequency, shape and damping, never by order."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from monitor.modal.estimates import ModalEstimates, mac
from sensors.arrays import BoolArray, FloatArray, IntArray

NEAR = 0.015  # relative: so close a frequency is believed whatever the shape, since a sensor may be at fault
WEATHER = 0.03  # the most that all frequencies are expected to move together
SAME_DAMPING = 4.0  # factor
UNPAIRED = 8.0  # the cost of leaving a mode out


def pair(found: ModalEstimates, known: ModalEstimates) -> tuple[IntArray, IntArray]:
    """Indices into `found` and into `known`, of modes that have hardly moved. The others are left out."""
    if not len(found) or not len(known):
        return np.empty(0, int), np.empty(0, int)
    cost, is_near, _ = pairing_cost(found, known)
    return assign(cost, is_near)


def pairing_cost(found: ModalEstimates, known: ModalEstimates) -> tuple[FloatArray, BoolArray, FloatArray]:
    """Of every pair: its cost, whether it is near, and how far apart it is beyond what all modes moved."""
    shift = np.log(found.omega[:, None] / known.omega)
    nearest = np.take_along_axis(shift, np.abs(shift).argmin(axis=0)[None], axis=0)
    close = nearest[np.abs(nearest) < WEATHER]
    away = np.abs(shift - (np.median(close) if len(close) else 0.0))
    damping = np.nan_to_num(np.abs(np.log(found.decay[:, None] / known.decay)))
    cost = np.log1p(away / 0.003) + 3 * (1 - mac(found.shapes, known.shapes)) + damping
    return cost + 3 * np.maximum(shift, 0), (away < NEAR) & (damping < np.log(SAME_DAMPING**2)), away


def assign(cost: FloatArray, is_allowed: BoolArray, unpaired: float = UNPAIRED) -> tuple[IntArray, IntArray]:
    is_allowed = is_allowed & (cost < unpaired)
    rows, columns = linear_sum_assignment(np.where(is_allowed, cost, unpaired))
    return rows[is_allowed[rows, columns]], columns[is_allowed[rows, columns]]
