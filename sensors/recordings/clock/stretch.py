"""The times of the samples between two pauses: an even grid, or else a clock that wanders, or the stamps.

Stamps that jitter may sit on even samples, or tell truly of uneven ones. The times alone cannot say which,
so the signal is asked.
"""

from dataclasses import dataclass

import numpy as np

from sensors.arrays import BoolArray, FloatArray
from sensors.recordings.clock.evidence import shows_jitter
from sensors.recordings.clock.grid import WINDOW_ROWS, Uneven, fit_grid

EXACT = 0.02  # of a step: so small an error turns no phase by more than 4 degrees
FEWEST_ROWS = 16
MOST_STEPS_BACK = 4  # no jitter sets a stamp farther back
ROUGHEST_STEPS = 0.4  # standard deviation over mean; beyond it, interpolation would invent the signal
MOST_GAPS = 0.1  # of the rows
RATE_RANGE = 0.1  # relative, either way: beyond it, the rate was changed and did not wander
SMOOTH_CLOCK = 30  # variance of the offsets over that of the steps: a busy computer gives less


class RateChanges(Uneven):
    def __init__(self, steps: FloatArray) -> None:
        super().__init__()
        self.shortest, self.longest = float(steps.min()), float(steps.max())


@dataclass(frozen=True)
class Stretch:
    """In the unit of the stamps."""

    times: FloatArray
    is_gap: BoolArray  # of each step
    step: float
    step_sd: float
    is_even: bool


def on_line(stamps: FloatArray, step: float | None = None) -> Stretch:
    """With the best step, or with a given one where the rows are too few to show theirs."""
    rows = np.arange(len(stamps)) - (len(stamps) - 1) / 2
    step = step or float(rows @ stamps / (rows @ rows))
    times = stamps.mean() + step * rows
    step_sd = float(np.std(stamps - times) / np.sqrt(rows @ rows or 1))
    return Stretch(times, np.zeros(len(stamps) - 1, bool), step, step_sd, True)


def fit_stretch(stamps: FloatArray, expected_step: float | None, signal: FloatArray | None) -> Stretch:
    line = on_line(stamps)
    if np.abs(stamps - line.times).max() < EXACT * line.step:
        return line
    steps = np.diff(stamps)
    if (is_back := steps < -MOST_STEPS_BACK * abs(line.step)).any():
        raise Uneven(int(is_back.argmax()) + 1)
    try:
        grid = fit_grid(stamps, expected_step)
    except Uneven as uneven:
        if (row := uneven.row) and (back := -steps[row - 1]) >= 0:
            # Two different samples share a stamp where the clock's last digit is about one step.
            is_copy = (
                not back and (signal is None or signal[row] == signal[row - 1]) and np.mean(steps <= 0) < 0.01
            )
            if is_copy or back > 6 * np.std(steps[steps > 0]) + 1e-6 * line.step:
                raise
        return _uneven(stamps, signal)
    is_gap = np.isin(np.arange(1, len(stamps)), grid.gap_rows)
    extra = np.zeros(len(stamps))
    extra[grid.gap_rows] = grid.gap_lengths
    even = grid.origin + grid.step * np.arange(len(stamps)) + np.cumsum(extra)
    offsets = stamps - even
    usual = steps[~is_gap]
    if np.abs(offsets).max() > EXACT * grid.step and len(stamps) >= WINDOW_ROWS and usual.mean() > 0:
        if _is_fine(usual) and shows_jitter(_quick_part(offsets) / grid.step, is_gap, signal):
            return _followed(stamps, _long_steps(steps))
        if _is_fine(usual) and np.var(offsets) > SMOOTH_CLOCK * max(float(np.var(usual)), _rounding(usual)):
            return _followed(even + _smoothest(offsets, 1, _jitter(usual)), is_gap)
        window = max(4 * WINDOW_ROWS, 8 * _batch_rows(usual))
        noise = max(_roughness(offsets, window), _rounding(usual), (EXACT * grid.step) ** 2)
        if np.var(offsets) > 2 * noise and np.ptp(_smooth(offsets, window)) > 3 * np.sqrt(noise):
            return _followed(even + _smoothest(offsets, window, noise), is_gap)
    return Stretch(even, is_gap, grid.step, grid.step_sd, True)


def _uneven(stamps: FloatArray, signal: FloatArray | None) -> Stretch:
    """Where no even grid fits."""
    steps = np.diff(stamps)
    if len(stamps) < FEWEST_ROWS or stamps[-1] <= stamps[0]:
        raise Uneven
    is_gap = _long_steps(steps)
    usual = steps[~is_gap]
    if is_gap.mean() > MOST_GAPS or not (step := usual.mean()) > 0:
        raise Uneven
    offsets = np.r_[0, np.cumsum(np.where(is_gap, 0, steps - step))]
    if not _is_fine(usual):  # batches, or a coarse clock, are off by about the wait between two stamps
        noise = _roughness(offsets, window := max(4 * WINDOW_ROWS, 8 * _batch_rows(usual)))
        if np.sqrt(noise) > 0.6 * _wait(usual):
            raise Uneven
    elif shows_jitter(_quick_part(offsets) / step, is_gap, signal):
        return _followed(stamps, is_gap)
    else:
        window, noise = 1, _jitter(usual)
    return _followed(stamps - offsets + _smoothest(offsets, window, noise), is_gap)


def _followed(times: FloatArray, is_gap: BoolArray) -> Stretch:
    steps = np.diff(times)[~is_gap]
    means = np.array([part.mean() for part in np.array_split(steps, len(steps) // (4 * WINDOW_ROWS) + 1)])
    if np.abs(means / np.median(means) - 1).max() > RATE_RANGE:
        raise RateChanges(means)
    if steps.min() <= 0 or steps.std() > ROUGHEST_STEPS * steps.mean():
        raise Uneven
    return Stretch(times, is_gap, float(steps.mean()), 0.0, False)


def _is_fine(steps: FloatArray) -> bool:
    """Whether each sample has a stamp of its own."""
    return bool(steps.min() > 0 and steps.std() <= ROUGHEST_STEPS * steps.mean())


def _wait(steps: FloatArray) -> float:
    """The usual time from one fresh stamp to the next."""
    return float(np.median(steps[steps >= steps.mean() * (1 - 1e-9)]))


def _batch_rows(steps: FloatArray) -> int:
    return round(_wait(steps) / steps.mean())


def _long_steps(steps: FloatArray) -> BoolArray:
    """Those that lost a sample, where no grid shows it."""
    median = np.median(steps)
    if np.mean(steps < 0.25 * median) > 0.05 or median < 0.25 * steps.mean():
        return steps > 1.75 * _wait(steps)
    usual = steps[steps < 2.5 * median]
    return steps > usual.mean() + max(0.75 * usual.mean(), 3 * usual.std())


def _jitter(steps: FloatArray) -> float:
    """The variance of the stamps' own error: a late stamp makes one step long and the next one short."""
    return max(-float(np.mean((steps[1:] - steps.mean()) * (steps[:-1] - steps.mean()))), _rounding(steps))


def _rounding(steps: FloatArray) -> float:
    """The variance that the stamps' last digit adds."""
    apart = np.diff(np.unique(steps))
    digits = apart[apart > 1e-3 * steps.mean()]
    return float(digits.min() ** 2 / 12) if len(digits) else 0.0


def _smooth(values: FloatArray, window: int) -> FloatArray:
    """A broken line through the means of so many rows each."""
    rows = np.arange(len(values))
    part = rows * max(2, len(values) // window) // len(values)
    x, y = (np.bincount(part, own) / np.bincount(part) for own in (rows, values))
    first, last = (y[1] - y[0]) / (x[1] - x[0]), (y[-1] - y[-2]) / (x[-1] - x[-2])
    return np.interp(rows, x, y) + first * np.minimum(rows - x[0], 0) + last * np.maximum(rows - x[-1], 0)


def _quick_part(values: FloatArray) -> FloatArray:
    return values - _smooth(values, FEWEST_ROWS)


def _roughness(values: FloatArray, window: int) -> float:
    return float(np.var(values - _smooth(values, window)))


def _smoothest(offsets: FloatArray, window: int, noise: float) -> FloatArray:
    """The slow part: smoothed for as long as that takes away no more than the noise."""
    while 4 * window <= len(offsets) and _roughness(offsets, 2 * window) <= 1.3 * noise:
        window *= 2
    return _smooth(offsets, window)
