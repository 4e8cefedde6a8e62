"""Samples at uneven times, interpolated to an even grid. Nothing is interpolated across a gap."""

from itertools import pairwise

import numpy as np

from sensors.arrays import FloatArray, IntArray
from sensors.recordings.spool import Spool

MARGIN_ROWS = 48  # beside a block: a spline forgets its ends within so many
SMOOTH_DEGREE, ROUGH_DEGREE = 7, 3  # between uneven samples, a high degree would swell the noise
ROUGH_STEPS = 0.1  # standard deviation over mean
FEWEST_ROWS = SMOOTH_DEGREE + 1


def resample(
    samples: Spool, times: Spool, gap_rows: IntArray, step: float, even: Spool
) -> tuple[IntArray, int]:
    """Fills `even`, whose sample k is at time k x step. The last column is a sparse temperature.

    Returns the first row and the first k of each run, and how many rows lay in runs too short to be used.
    """
    runs, following, dropped = [], None, 0
    for start, block in samples.blocks():
        low, stop = max(0, start - MARGIN_ROWS), start + len(block)
        values, places = (
            samples.read(low, stop + MARGIN_ROWS),
            times.read(low, stop + MARGIN_ROWS)[:, 0] / step,
        )
        rows = np.flatnonzero(np.isfinite(values[:, :-1]).all(axis=1) & np.isfinite(places))
        is_break = (np.diff(rows) > 1) | (np.diff(places[rows]) <= 0) | np.isin(low + rows[1:], gap_rows)
        for first, after in pairwise([0, *np.flatnonzero(is_break) + 1, len(rows)]):
            run = rows[first:after]
            own = run[(low + run >= start) & (low + run < stop)]
            if len(run) < FEWEST_ROWS or not len(own):
                dropped += len(own)
                continue
            begin = int(np.ceil(places[own[0]] - 1e-6))
            if own[0] == run[0] and following is not None:  # a gap must stay one
                begin = max(begin, following + 1)
            end = (
                np.floor(places[run[-1]] + 1e-6) + 1
                if own[-1] == run[-1]
                else np.ceil(places[own[-1] + 1] - 1e-6)
            )
            if end > begin:
                runs += [(even.rows, begin)] * (begin != following)
                even.append(_interpolated(places[run], values[run], np.arange(begin, end)))
                following = int(end)
    return np.array(runs, np.int64).reshape(-1, 2), dropped


def _interpolated(places: FloatArray, values: FloatArray, wanted: FloatArray) -> FloatArray:
    from scipy.interpolate import make_interp_spline  # slow to import, and seldom needed

    steps, is_known = np.diff(places), np.isfinite(values[:, -1])
    degree = ROUGH_DEGREE if steps.std() > ROUGH_STEPS * steps.mean() else SMOOTH_DEGREE
    signals = make_interp_spline(places, values[:, :-1], degree)(wanted)
    celsius = np.interp(wanted, places[is_known], values[is_known, -1]) if is_known.any() else wanted * np.nan
    return np.column_stack([signals, celsius])
