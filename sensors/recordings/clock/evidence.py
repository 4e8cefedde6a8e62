"""What the signal says of its time stamps, where the stamps alone can be read in two ways."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sensors.arrays import BoolArray, FloatArray, IntArray
from sensors.recordings.clock.grid import FEW_BREAKS, WINDOW_ROWS
from sensors.recordings.spool import Spool

ASKED_ROWS = 8192
NEIGHBOURS = 4  # on either side, that predict a sample
SLOPE = np.array([3, -32, 168, -672, 0, 672, -168, 32, -3]) / 840  # the central difference of eighth order
PREDICTORS = 6  # the samples before one, that predict it
PIECE_ROWS = 1024  # of a spectrum
CLEAR_PEAK = 50  # times the median power
SHARPER = 1.05  # times the power of the peak


def liveliest(samples: Spool, start: int, stop: int) -> FloatArray:
    """The channel that moves the most."""
    moves = (
        np.nansum(np.abs(np.diff(block[:, :-1], axis=0)), axis=0) for _, block in samples.blocks(start, stop)
    )
    channel = np.argmax(sum(moves))
    return np.concatenate([block[:, channel].copy() for _, block in samples.blocks(start, stop)])


def jumps_across(signal: FloatArray | None, is_wait: BoolArray) -> bool:
    """Whether the sample after a wait follows from those before it far less than other samples do."""
    if signal is None or len(signal) < WINDOW_ROWS:
        return False
    windows = sliding_window_view(signal - np.mean(np.nan_to_num(signal)), PREDICTORS + 1)
    waits = sliding_window_view(is_wait, PREDICTORS)
    is_whole = np.isfinite(windows).all(axis=1)
    within, across = windows[is_whole & ~waits.any(axis=1)], windows[is_whole & waits[:, -1]]
    if len(within) < WINDOW_ROWS or len(across) < FEW_BREAKS:
        return False
    unpredicted = np.r_[-np.linalg.lstsq(within[:, :-1], within[:, -1], rcond=None)[0], 1]
    return bool(np.median(np.abs(across @ unpredicted)) > 3 * np.quantile(np.abs(within @ unpredicted), 0.75))


def shows_jitter(offsets: FloatArray, is_gap: BoolArray, signal: FloatArray | None) -> bool:
    """Whether the samples were really taken early and late, by `offsets` steps.

    If so, what a sample's neighbours fail to predict of it is its offset times the signal's slope.
    """
    if signal is None or len(signal) < WINDOW_ROWS:
        return False
    steepest = int(np.nan_to_num(np.abs(np.diff(signal))).argmax())
    start = max(0, min(steepest - ASKED_ROWS // 8, len(signal) - ASKED_ROWS))
    rows, width = slice(start, start + ASKED_ROWS), 2 * NEIGHBOURS + 1
    near = np.where(np.r_[is_gap, False], np.nan, signal)[rows]
    shift = offsets[rows][NEIGHBOURS:-NEIGHBOURS]
    errors = sliding_window_view(shift * (sliding_window_view(near, width) @ SLOPE), width)
    values = sliding_window_view(near[NEIGHBOURS:-NEIGHBOURS], width)
    if (is_whole := np.isfinite(errors).all(axis=1)).sum() < 2 * width:
        return False
    errors, values = errors[is_whole], values[is_whole] - values[is_whole].mean()
    weights = np.linalg.lstsq(np.delete(values, NEIGHBOURS, axis=1), values[:, NEIGHBOURS], rcond=None)[0]
    unpredicted = np.insert(-weights, NEIGHBOURS, 1.0)
    found, expected = values @ unpredicted, errors @ unpredicted
    return bool(found @ expected > max(0.5 * expected @ expected, 4 * np.linalg.norm(found * expected)))


def is_sharper_when_even(samples: Spool, times: Spool, gap_rows: IntArray, step: float) -> bool:
    """Whether the stamps wander and the samples do not: the tallest peak is then taller on an even clock."""
    stop = min(samples.rows, 2 * ASKED_ROWS)
    signal, places = liveliest(samples, 0, stop), times.read(0, stop)[:, 0] / step
    runs = np.split(np.arange(stop), gap_rows[gap_rows < stop])
    parts = [rows for run in runs for rows in np.array_split(run, len(run) // (PIECE_ROWS + 1) + 1)]
    parts = [
        rows for rows in parts if len(rows) >= WINDOW_ROWS and np.isfinite(signal[rows] + places[rows]).all()
    ]
    if not parts:
        return False
    pieces, size = [signal[rows] - signal[rows].mean() for rows in parts], 4 * max(map(len, parts))
    power = np.sum([np.abs(np.fft.rfft(piece, size)) ** 2 for piece in pieces], axis=0)
    peak = 16 + int(power[16:].argmax())  # past any drift
    if power[peak] <= CLEAR_PEAK * np.median(power):
        return False
    omega = 2 * np.pi * np.arange(0.95 * peak - 4, 1.05 * peak + 4, 0.5) / size

    def tallest(clock: FloatArray) -> float:
        sums = [
            np.exp(-1j * np.outer(omega, clock[rows])) @ piece
            for rows, piece in zip(parts, pieces, strict=True)
        ]
        return float(np.max(np.sum(np.abs(sums) ** 2, axis=0)))

    return tallest(np.arange(stop, dtype=float)) > SHARPER * tallest(places)
