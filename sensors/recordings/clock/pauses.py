"""Where a logger rested between bursts, as against where a computer waited for its next batch of samples."""

import numpy as np

from sensors.arrays import BoolArray, FloatArray, IntArray
from sensors.recordings.clock.evidence import jumps_across
from sensors.recordings.clock.grid import FEW_BREAKS, WINDOW_ROWS, lowest

LONG_STEP = 2.5  # times the longer of the ordinary steps
ORDINARY_SHARE = 0.85  # of the steps: so a burst has at least seven samples
LONGEST_BATCH_S = 1.5  # no stamp is believed to be later than this
BRIEF_S = 0.1  # a computer is often busy for so long
SAME_RATE = 0.05  # relative


def find_pauses(
    times: FloatArray, expected_step: float | None, second: float, signal: FloatArray | None
) -> IntArray:
    """The first row after each pause. `second` is in the unit of the times, or infinite if unknown."""
    steps = np.diff(times)
    shorter = steps[steps > 0]
    # Bursts may themselves arrive in batches, whose waits are the next round's ordinary steps.
    while len(shorter):
        is_wait = steps > LONG_STEP * np.quantile(shorter, ORDINARY_SHARE, method="lower")
        if not is_wait.any():
            break
        step = float(steps[~is_wait].mean())
        if not _are_batches(times, is_wait, step, expected_step, second) or jumps_across(signal, is_wait):
            return np.flatnonzero(is_wait & _lasts(times, step)) + 1
        shorter = steps[is_wait]
    return np.zeros(0, np.int64)


def _lasts(times: FloatArray, step: float) -> BoolArray:
    """After a stall the stamps catch up, and after a pause they do not."""
    delay = times - step * np.arange(len(times))
    rise = lowest(delay, WINDOW_ROWS)[1] + lowest(-delay, WINDOW_ROWS)[0]
    return rise > 0.6 * (np.diff(times) - step)


def _are_batches(
    times: FloatArray, is_wait: BoolArray, step: float, expected_step: float | None, second: float
) -> bool:
    """A batch is stamped in a rush as it arrives. A burst is stamped by the clock that takes its samples."""
    if is_wait.sum() < FEW_BREAKS:
        return False
    wait, rows = float(np.median(np.diff(times)[is_wait])), float(np.median(np.diff(np.flatnonzero(is_wait))))
    if expected_step and abs(expected_step - step) <= SAME_RATE * step:
        return False
    if expected_step and abs((step + (wait - step) / rows) / expected_step - 1) < SAME_RATE:
        return True
    if wait > LONGEST_BATCH_S * second:
        return False
    busy, is_short = step * rows / (step * rows + wait), rows < WINDOW_ROWS
    if busy < 0.02 and is_short:
        return True
    return not _keeps_time(times, is_wait, step) and (busy < 0.1 or (is_short and wait < BRIEF_S * second))


def _keeps_time(times: FloatArray, is_wait: BoolArray, step: float) -> bool:
    """Whether most stretches between the waits lie on a line, to within their stamps' last digit."""
    misses = []
    for own in np.split(times, np.flatnonzero(is_wait)[:200] + 1)[1:-1]:
        steps = np.diff(own)
        is_long, ticks = len(own) >= WINDOW_ROWS, steps[steps > 0]
        if len(ticks) < 6:
            misses.append(np.inf)
            continue
        allowed = max(step, ticks.min()) if is_long else 0.25 * step
        misses.append(np.abs(own - np.linspace(own[0], own[-1], len(own))).max() / allowed)
    return bool(np.median(misses) <= 1)
