"""Where a ring-down begins: a jump far above all that came just before."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import maximum_filter1d

from sensors.arrays import FloatArray, IntArray

ONSET_RATIO = 4.0  # of a sample's energy over the largest in the period before it
SWELL_RATIO = 12.0  # the same for the variance of a piece, which a background's own beats must not reach
PIECES, MIN_PIECES = 8, 4  # of that period, and of the history where samples have just begun
RATTLE = 1 / 3  # of the energy of the hit before: a lesser knock must also raise the variance
LOUDER = 2.0  # by this factor
ROUNDING = 1e-13  # of a sum of squares
MIN_HISTORY_SAMPLES = 4


def onsets(
    samples: FloatArray, first: int, memory: int, is_fresh: bool = False, loudest: float = 0.0
) -> list[int]:
    """Where, from sample `first` on, the motion jumps far above all in the `memory` before it.

    Where the last onset `is_fresh`, just before `first`, the swell that follows is its own. `loudest` is the
    greatest energy of a ring-down that began before these samples.
    """
    power = energy(samples)
    sharp = [
        at
        for at in _apart(_jumps(power, first, memory), memory)
        if power[at - 1 : at + memory].max() > RATTLE * max(power[: at - 1].max(), loudest)
        or _adds_motion(samples, at, memory)
    ]
    first += is_fresh * memory // 2
    soft = [
        at for at in _swells(samples, memory) if at >= first and all(abs(hit - at) >= memory for hit in sharp)
    ]
    return _apart(np.array(sorted(sharp + soft), int), memory)


def stands_out(samples: FloatArray, at: int, memory: int) -> bool:
    """Whether an onset is far above all the samples before it, not only those of the last `memory`."""
    before, after = (
        samples[: max(at - memory // 2, memory // PIECES)],
        samples[max(at - memory, 0) : at + memory],
    )
    if energy(after).max() > ONSET_RATIO * energy(before).max():
        return True
    return bool(levels(after, memory // PIECES).max() > ONSET_RATIO * levels(before, memory // PIECES).max())


def _apart(found: IntArray, memory: int) -> list[int]:
    """The first of each cluster."""
    return [int(at) for at in found[np.diff(found, prepend=-memory) >= memory]]


def _adds_motion(samples: FloatArray, at: int, memory: int) -> bool:
    """A rattle is as sharp as an impact, but adds little to the swing that drives it."""
    before, after = samples[max(at - 2 * memory, 0) : at], samples[at : at + 2 * memory]
    return bool(after.var(axis=0).sum() > LOUDER * before.var(axis=0).sum())


def _reach(samples: FloatArray, rest: FloatArray) -> FloatArray:
    return np.asarray(np.sum((samples - rest) ** 2, axis=1))


def _jumps(power: FloatArray, first: int, memory: int) -> IntArray:
    """An impact shows from one sample to the next."""
    gap = rise(memory)
    if len(power) <= gap:
        return np.empty(0, int)
    recent = maximum_filter1d(power, memory, mode="constant", origin=(memory - 1) // 2)
    jumps = np.flatnonzero(power[gap:] > ONSET_RATIO * recent[:-gap]) + gap
    return jumps[jumps >= max(first - 1, gap + MIN_HISTORY_SAMPLES)] + 1


def _swells(samples: FloatArray, memory: int) -> list[int]:
    """A weak pluck, or a slow mode sampled fast, is lost in the noise of single steps but not of pieces."""
    size = memory // PIECES
    level = levels(samples, size)
    if len(level) <= MIN_PIECES:
        return []
    before = sliding_window_view(np.pad(level[:-2], (PIECES - MIN_PIECES, 0)), PIECES - 1).max(axis=1)
    found = []
    rises = np.flatnonzero(level[MIN_PIECES:] > SWELL_RATIO * before) + MIN_PIECES
    for piece in rises:
        if level[piece : piece + PIECES].max() > SWELL_RATIO * level[piece : piece + 2].max():
            continue  # only the push before a pluck
        start = (piece - 1) * size
        away = _reach(samples[start : start + 2 * size], samples[start - size : start].mean(axis=0))
        found.append(int(start + np.argmax(away > away.max() / 4)))
    return found


def levels(samples: FloatArray, size: int) -> FloatArray:
    """The variance of each piece of `size` samples, summed over the sensors."""
    pieces = samples[: len(samples) // size * size].reshape(-1, size, samples.shape[1])
    means = np.full(size, 1 / size) @ pieces
    squares = np.einsum("pts,pts->p", pieces, pieces) / size
    return np.asarray(np.maximum(squares - np.sum(means**2, axis=1), ROUNDING * squares))


def free_from(impact: FloatArray) -> int:
    """How many samples of an impact to pass over before the beam rings freely."""
    power = energy(impact)
    return min(int(np.argmax(power >= power.max() / 2)) + 2, len(power))


def rise(memory: int) -> int:
    """An impact takes a few samples to rise, so those just before it are left out of the comparison."""
    return max(MIN_HISTORY_SAMPLES, memory // 32)


def energy(samples: FloatArray) -> FloatArray:
    """Of differences, which are blind to offset and drift."""
    steps = np.diff(samples, axis=0)
    return np.einsum("ts,ts->t", steps, steps)
