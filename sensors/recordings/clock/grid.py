"""The even grid behind a column of times, and where samples are missing from it.

Times are rounded, or stamped late by a busy computer, so one long step proves nothing. A gap is a
*lasting* rise in a time's delay behind the even grid; rounding and jitter always fall back.
"""

from dataclasses import dataclass

import numpy as np

from sensors.arrays import BoolArray, FloatArray, IntArray

WINDOW_ROWS = 64  # a delay that outlasts so many rows is lasting; longer where stamps are coarse
EDGE_ROWS = 8  # near either end, jitter alone can seem to last
MOST_ROUNDS = 6
FEW_BREAKS = 6  # fewer cannot show the regular pattern that tells rounding from loss
MOST_GAPS = 0.1  # of the rows; with more, the samples were never evenly spaced
MOST_WANDER = 5e-4  # of the duration; a rate that changes by 0.2 % half way wanders so far


class Uneven(Exception):
    """The times lie on no even grid. `row` is where they go back, if that is why."""

    def __init__(self, row: int | None = None) -> None:
        self.row = row


@dataclass(frozen=True)
class Grid:
    """In the unit of the times."""

    step: float
    step_sd: float
    origin: float  # the time of row 0
    gap_rows: IntArray  # the first row after each gap
    gap_lengths: FloatArray
    scatter: float  # the farthest that a time lies off the grid
    wander: float  # the range of the slow part of that
    back_rows: IntArray  # where the times fall back for good

    @property
    def breaks(self) -> int:
        return len(self.gap_rows) + len(self.back_rows)


def fit_grid(times: FloatArray, expected_step: float | None = None) -> Grid:
    """`expected_step` settles what the times cannot: 1 kHz with regular losses, or 990 Hz in whole ms."""
    steps = np.diff(times)
    median = float(np.median(steps))
    if (back := steps < -max(0.25 * median, 6 * _spread(steps))).any():
        raise Uneven(int(back.argmax()) + 1)
    ticks = np.count_nonzero(steps > 0.5 * np.mean(np.minimum(steps, np.quantile(steps, 0.9999))))
    if not ticks:
        raise Uneven
    if median <= 0 or (ticks >= FEW_BREAKS and median < 0.25 * _long_step(times, WINDOW_ROWS)):
        grid = _fit_rounded(times, len(steps) / ticks)  # one stamp serves several rows
    else:
        grid = _fit_fine(times, expected_step)
        is_rounding = _is_decimal(median) and len(grid.back_rows) > 1 and (steps >= 0).all()
        if len(grid.back_rows) and not is_rounding:
            raise Uneven(int(grid.back_rows[0]))
    most_wander = max(1.5 * grid.step, grid.scatter / 2, MOST_WANDER * grid.step * len(times))
    if len(times) < WINDOW_ROWS and grid.scatter > 0.6 * grid.step:  # too few to tell jitter from loss
        raise Uneven
    if len(grid.gap_rows) > max(1, MOST_GAPS * len(times)) or grid.wander > most_wander:
        raise Uneven
    return grid


def _fit_fine(times: FloatArray, expected_step: float | None) -> Grid:
    """As the steps are written, unless what look like gaps are too many and too regular to be losses."""
    written = _fit(times, _typical(np.diff(times)), WINDOW_ROWS)
    is_astray = written.wander > written.step and written.scatter > 0.6 * written.step
    odd_steps = np.count_nonzero(np.abs(np.diff(times) / written.step - 1) > 0.25)
    if odd_steps < FEW_BREAKS or (written.breaks < FEW_BREAKS and not is_astray):
        return written
    apart = np.diff(np.union1d(written.gap_rows, written.back_rows)).astype(float)
    is_regular = len(apart) > 1 and np.mean(np.abs(apart - np.median(apart)) <= 2) > 0.8
    lost = written.gap_lengths / written.step
    is_whole = np.sum(np.abs(lost - np.rint(lost))) <= 0.2 * len(lost)
    if is_whole and written.scatter < 0.45 * written.step and not is_regular and not len(written.back_rows):
        return written
    if is_whole and written.scatter < 0.05 * written.step and not len(written.back_rows):
        is_expected = expected_step is not None and abs(written.step / expected_step - 1) < 5e-4
        if is_expected or not _is_decimal(written.step):
            return written
    rounded = _fit_rounded(times, float(np.median(apart)) if is_regular else 1)
    is_steady = rounded.wander < max(rounded.step, rounded.scatter / 2, written.wander / 2)
    return rounded if is_steady and (is_astray or rounded.breaks <= written.breaks / 2) else written


def _fit_rounded(times: FloatArray, period_rows: float) -> Grid:
    """For times whose error repeats every so many rows."""
    window = int(max(WINDOW_ROWS, 3 * period_rows))
    return _fit(times, _long_step(times, window) or times[-1] / len(times), window)


def _long_step(times: FloatArray, window: int) -> float:
    lag = max(1, min(4 * window, len(times) // 4))
    return _typical((times[lag:] - times[:-lag]) / lag)


def _typical(steps: FloatArray) -> float:
    """The mean of those near the median."""
    median = np.quantile(steps, 0.5, method="lower")
    return float(steps[np.abs(steps - median) <= 0.499 * abs(median)].mean())


def _spread(values: FloatArray) -> float:
    """A standard deviation that outliers do not move."""
    return 1.48 * float(np.median(np.abs(values - np.median(values))))


def _is_decimal(step: float) -> bool:
    """Whether the step may be the last printed digit."""
    return step > 0 and abs(np.log10(step) - round(np.log10(step))) < 1e-3


def _fit(times: FloatArray, step: float, window: int) -> Grid:
    steps = np.diff(times)
    margin = np.full(len(steps), 0.25 * step)
    shortfall = step - np.quantile(steps, 0.01)  # which jitter and rounding cause, and losses never do
    margin[:EDGE_ROWS] = margin[-EDGE_ROWS:] = 0.25 * step + max(0.0, 1.3 * shortfall)
    for _ in range(MOST_ROUNDS):  # breaks and step depend on each other
        delay = times - step * np.arange(len(times))
        (low_before, low_after), (high_before, high_after) = lowest(delay, window), lowest(-delay, window)
        gaps = (steps > 1.4 * step) & (low_after + high_before > margin)
        backs = (steps < 0.6 * step) & (high_after + low_before > margin)
        before = step
        step, _, _, residual = _regress(times, gaps | backs if backs.sum() < FEW_BREAKS else gaps, step)
        if abs(step / before - 1) * window < 0.01:
            break
    gaps |= _hidden_gaps(residual, step, window)
    *_, residual = _regress(times, gaps, step)
    is_stalled = np.abs(residual - np.median(residual)) > max(step, 4 * _spread(residual))
    step, step_sd, origins, residual = _regress(times, gaps, step, ignored=is_stalled)
    slow = _means(np.where(is_stalled, 0.0, residual), window) if len(times) >= 2 * window else np.zeros(1)
    return Grid(
        step, step_sd, float(origins[0]), np.flatnonzero(gaps) + 1, np.diff(origins),
        float(np.abs(residual).max()), float(np.ptp(slow)), np.flatnonzero(backs) + 1,
    )  # fmt: skip


def _hidden_gaps(residual: FloatArray, step: float, window: int) -> BoolArray:
    """Gaps smaller than the scatter: both the mean delay and the least delay rise there."""
    gaps = np.zeros(len(residual) - 1, bool)
    if len(residual) < 3 * window:
        return gaps
    means, (before, after) = _means(residual, window), lowest(residual, window)
    rise = means[window:] - means[:-window]
    floor_rise = (after - before)[window - 1 : window - 1 + len(rise)]
    above = np.flatnonzero(rise > np.median(rise) + max(0.6 * step, 6 * _spread(rise)))
    for stretch in np.split(above, np.flatnonzero(np.diff(above) > window // 2) + 1):
        if len(stretch):
            peak = stretch[rise[stretch].argmax()]
            gaps[peak + window - 1] = floor_rise[peak : peak + window // 4].max() > 0.5 * step
    return gaps


def _regress(
    times: FloatArray, gaps: BoolArray, step: float, ignored: BoolArray | None = None
) -> tuple[float, float, FloatArray, FloatArray]:
    """One slope for all runs, an intercept for each: the step, its sd, the intercepts, the residuals."""
    rows, run = np.arange(len(times), dtype=float), np.r_[0, np.cumsum(gaps)]
    # Where a stamp serves many rows, only the first of them was stamped at that time.
    is_fresh = np.r_[False, np.diff(times) > 0.25 * step] & ~np.r_[False, gaps]
    counts = is_fresh if 2 < is_fresh.sum() < len(times) / 4 else np.ones(len(times), bool)
    weight = (counts if ignored is None else counts & ~ignored) + 1e-9  # a run without any still has a mean

    def run_means(values: FloatArray) -> FloatArray:
        return np.bincount(run, weight * values) / np.bincount(run, weight)

    x, y = rows - run_means(rows)[run], times - run_means(times)[run]
    if not (leverage := float(np.sum(weight * x * x))):
        raise Uneven
    step = float(np.sum(weight * x * y)) / leverage
    if not step > 0:
        raise Uneven
    residual = y - step * x
    step_sd = float(np.sqrt(np.average(residual**2, weights=weight) / leverage))
    return step, step_sd, run_means(times - step * rows), residual


def _means(values: FloatArray, window: int) -> FloatArray:
    sums = np.r_[0.0, np.cumsum(values)]
    return (sums[window:] - sums[:-window]) / window


def lowest(values: FloatArray, window: int) -> tuple[FloatArray, FloatArray]:
    """For each step, the least value in the window before it and in the window after it."""
    padding = np.full(window - 1, np.inf)
    least, span = np.r_[padding, values, padding], 1
    while span < window:
        shift = min(span, window - span)
        least, span = np.minimum(least[:-shift], least[shift:]), span + shift
    return least[: len(values) - 1], least[window:]
