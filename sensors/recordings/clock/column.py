"""One clock for a whole column of stamps, of any length, fitted a chunk at a time."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from sensors.arrays import FloatArray, IntArray
from sensors.recordings.clock.evidence import liveliest
from sensors.recordings.clock.grid import Uneven
from sensors.recordings.clock.pauses import LONGEST_BATCH_S, SAME_RATE, find_pauses
from sensors.recordings.clock.stretch import (
    FEWEST_ROWS,
    RATE_RANGE,
    RateChanges,
    Stretch,
    fit_stretch,
    on_line,
)
from sensors.recordings.spool import Spool

CHUNK_ROWS = 2**18  # times that are judged together


class TooFewTimes(Uneven):
    pass


class GoesBack(Uneven):
    def __init__(self, row: int, before: float, after: float) -> None:
        super().__init__(row)
        self.before, self.after = before, after


class SparseStamps(Uneven):
    """One stamp serves so many rows that it does not show when they were taken."""

    def __init__(self, rows: float, seconds: float) -> None:
        super().__init__()
        self.rows, self.seconds = rows, seconds


@dataclass(frozen=True)
class Clock:
    """In the unit of the stamps."""

    origin: float  # the first stamp
    step: float
    step_sd: float
    gap_rows: IntArray  # the first row after each gap
    scatter: float  # the farthest that a stamp lies from its sample's time
    is_even: bool  # within each stretch; their rates may differ
    step_range: tuple[float, float]  # of the stretches


def fit_clock(
    stamps: Spool, expected_step: float | None, second: float | None, samples: Spool | None
) -> Clock:
    """Replaces each stamp by its sample's time since the origin. `expected_step` is in seconds."""
    edges = np.linspace(0, stamps.rows - 1, stamps.rows // CHUNK_ROWS + 2).astype(int).tolist()
    origin, scatter, gap_rows, fits = np.nan, 0.0, [], []
    for start, last in pairwise(edges):  # chunks share a row, so that each step is in one of them
        first, values = _filled(stamps.read(start, last + 1)[:, 0])
        origin, first = values[0] if np.isnan(origin) else origin, start + first
        times = np.full(last + 1 - start, np.nan)
        for row, own, stretch in _stretches(values, first, expected_step, second, samples):
            times[row - start :][: len(own)] = stretch.times + (own[0] - origin)
            scatter = max(scatter, float(np.abs(own - own[0] - stretch.times).max()))
            gap_rows += [[row]] * (row > first) + [row + 1 + np.flatnonzero(stretch.is_gap)]
            fits.append((len(own), stretch.step, stretch.step_sd, stretch.is_even))
        stamps.write(start, times if last == edges[-1] else times[:-1])
    rows, steps, sds, are_even = np.array(fits).T
    sure = steps[rows >= min(rows.max(), 4 * FEWEST_ROWS)]
    if np.abs(sure / np.median(sure) - 1).max() > RATE_RANGE + 4 * np.median(sds / steps):
        raise RateChanges(sure)
    if rows.max() < FEWEST_ROWS and scatter > 0.6 * np.median(steps):  # too few to tell jitter from loss
        raise Uneven
    weights = rows**3 / np.sum(rows**3)  # as in one regression through them all
    return Clock(
        float(origin), float(weights @ steps), float(np.linalg.norm(weights * sds)),
        np.concatenate(gap_rows).astype(np.int64), scatter, bool(are_even.all()), (sure.min(), sure.max()),
    )  # fmt: skip


def run_offsets(times: Spool, gap_rows: IntArray, step: float) -> tuple[FloatArray, float]:
    """How far each run lies behind one even grid from row 0, and how far any time strays from its run's."""
    low, high = np.full(len(gap_rows) + 1, np.inf), np.full(len(gap_rows) + 1, -np.inf)
    for start, block in times.blocks():
        rows = start + np.flatnonzero(np.isfinite(block[:, 0]))
        runs, offsets = np.searchsorted(gap_rows, rows, side="right"), block[rows - start, 0] - step * rows
        np.minimum.at(low, runs, offsets)
        np.maximum.at(high, runs, offsets)
    return (low + high) / 2, float(np.max(high - low) / 2)


def _filled(values: FloatArray) -> tuple[int, FloatArray]:
    """From the first stamp to the last. Rows without one are left out later."""
    known = np.flatnonzero(np.isfinite(values))
    if len(known) < max(2, len(values) / 2):
        raise TooFewTimes
    return int(known[0]), np.interp(np.arange(known[0], known[-1] + 1), known, values[known])


def _stretches(
    stamps: FloatArray, first: int, expected_step: float | None, second: float | None, samples: Spool | None
) -> Iterator[tuple[int, FloatArray, Stretch]]:
    """Each one's first row, its stamps, and its fit, which counts from its first stamp."""
    steps = np.diff(stamps)
    if not (mean_step := float(np.abs(steps).mean())):
        raise Uneven
    if expected_step:  # where the unit of the stamps is still open, in the nearest
        expected_step *= second or 1e3 ** round(np.log10(mean_step / expected_step) / 3 - 0.3)
    second = second or (1.0 if mean_step < 0.1 else np.inf)
    stamps = _spread_out(stamps, expected_step, second)
    signal = None if samples is None else liveliest(samples, first, first + len(stamps))
    pauses = find_pauses(stamps, expected_step, second, signal)
    usual = np.delete(np.diff(stamps), pauses - 1)
    for start, stop in pairwise([0, *pauses.tolist(), len(stamps)]):
        own = stamps[start:stop]
        try:
            if len(pauses) and len(own) < FEWEST_ROWS and (np.diff(own) >= 0).all():
                stretch = on_line(own - own[0], float(usual.mean()))
            else:
                stretch = fit_stretch(
                    own - own[0], expected_step, None if signal is None else signal[start:stop]
                )
        except Uneven as uneven:
            if uneven.row is None:
                raise
            raise GoesBack(first + start + uneven.row, *own[uneven.row - 1 : uneven.row + 1]) from None
        yield first + start, own, stretch


def _spread_out(stamps: FloatArray, expected_step: float | None, second: float) -> FloatArray:
    """One stamp for a whole burst is that of its first row, and only a stated rate places the others."""
    fresh = np.r_[0, np.flatnonzero(np.diff(stamps)) + 1]
    wait, rows = np.median(np.diff(stamps[fresh])), np.median(np.diff(fresh))
    if rows < 2 or wait <= LONGEST_BATCH_S * second:
        return stamps
    busy = rows * (expected_step or np.inf) / wait
    if abs(busy - 1) < SAME_RATE or (len(fresh) < 4 and busy > 1 and expected_step):
        return stamps
    if not expected_step or busy > 1:
        raise SparseStamps(float(rows), float(wait / second))
    all_rows = np.arange(len(stamps))
    return stamps + expected_step * (all_rows - fresh[np.searchsorted(fresh, all_rows, side="right") - 1])
