"""Finds sensors at fault, so that their signals are not taken for damage.

Some faults show in the samples. Others show only in the shapes: damage bends each mode differently and moves
the frequencies, while a sensor's fault scales or exchanges the same entries of every mode.
"""

from collections.abc import Collection
from itertools import combinations
from typing import Literal

import numpy as np

from sensors.arrays import BoolArray, FloatArray

FaultKind = Literal["dead", "stuck", "clipped", "noisy", "reversed", "swapped", "gain", "distorted"]
Faults = dict[int, FaultKind]  # by the sensor's index

TIE_CHANCE = 1e-9
PILE = 12  # samples at the top, at least
STUCK_SHARE = 0.03  # of a window, without a change
MIN_STUCK_SAMPLES = 48
NOISY_RATIO = 3.0  # over its noise in the baseline, relative to the other sensors'
SIGNIFICANT = 40.0  # χ² that naming a sensor must remove
LEFT_OVER = 0.3  # share of the shapes' χ² that may remain once the faulty sensors are out
GAIN_LIMIT = 0.08
DEAD_GAIN = 0.12
MIN_WITNESSES = 4  # sensors, for all but one to agree by more than chance
SWAP_SUSPECTS = 8


def without(faults: Collection[int], values: FloatArray) -> FloatArray:
    """With NaN for each faulty sensor, along the last axis."""
    return np.where(np.isin(np.arange(values.shape[-1]), list(faults)), np.nan, values)


def sample_faults(samples: FloatArray, noise: FloatArray, usual_noise: FloatArray | None) -> Faults:
    faults: Faults = {}
    signals = np.ascontiguousarray(samples.T)
    for sensor in _suspects(signals, noise):
        signal = signals[sensor]
        if np.ptp(signal) == 0:
            faults[sensor] = "stuck" if signal[0] else "dead"
        elif _is_clipped(signal, noise[sensor]) or _is_clipped(-signal, noise[sensor]):
            faults[sensor] = "clipped"
        if (held := _held_value(signal)) is not None:
            faults[sensor] = "stuck" if held else "dead"
    if usual_noise is not None:
        ratios = {
            s: noise[s] / usual_noise[s] for s in np.flatnonzero(np.isfinite(usual_noise)) if s not in faults
        }
        typical = np.quantile(
            list(ratios.values()) or [1.0], 0.5, method="higher" if len(ratios) > 2 else "lower"
        )
        faults |= {int(s): "noisy" for s, ratio in ratios.items() if ratio > NOISY_RATIO * max(typical, 0.5)}
    return faults


def clipped_until(samples: FloatArray, noise: FloatArray) -> int:
    """The sample that follows the last one at either end of its sensor's range."""
    top, bottom = samples.max(axis=0), samples.min(axis=0)
    band = _band(noise, top - bottom)
    return int(np.flatnonzero(((samples >= top - band) | (samples <= bottom + band)).any(axis=1))[-1]) + 1


def _suspects(signals: FloatArray, noise: FloatArray) -> list[int]:
    """The sensors whose samples repeat, or pile up at either end. Only these need a closer look."""
    top, bottom = signals.max(axis=1, keepdims=True), signals.min(axis=1, keepdims=True)
    band = _band(noise[:, None], top - bottom)
    repeats, *ties, at_top, at_bottom = (
        np.array([np.count_nonzero(row) for row in marks])
        for marks in (
            signals[:, 1:] == signals[:, :-1],
            signals == top,
            signals == bottom,
            signals > top - band,
            signals < bottom + band,
        )
    )
    is_suspect = (repeats >= MIN_STUCK_SAMPLES) | (np.maximum(*ties) > 1)
    is_suspect |= (np.maximum(at_top, at_bottom) >= PILE) & (top - bottom > 10 * band)[:, 0]
    return [int(sensor) for sensor in np.flatnonzero(is_suspect)]


def _band(noise: FloatArray | float, swing: FloatArray | float) -> FloatArray:
    """Within which samples count as at the top."""
    return np.asarray(np.maximum(5 * noise, 0.004 * swing))


def _is_clipped(signal: FloatArray, noise: float) -> bool:
    """Whether samples pile up at the top: at exactly one value, or within the noise of it."""
    top = signal.max()
    swing = top - signal.min()
    band = _band(noise, swing)
    if (ties := np.count_nonzero(signal == top)) > 1:
        levels, counts = np.unique(signal, return_counts=True)
        step = max(np.diff(levels).min(), np.finfo(np.float32).eps * abs(top))
        chance = min(step / np.diff(levels[-5:]).mean(), 1.0)  # of one tie
        if chance ** (ties + (top == -levels[0]) - 1) < TIE_CHANCE or (
            len(levels) > 8 and ties > 3 + 3 * counts[-2]
        ):
            return True
    within, below = np.count_nonzero(signal > top - band), np.count_nonzero(signal > top - 3 * band)
    return bool(swing > 10 * band and within >= PILE + 2 * (below - within))


def _held_value(signal: FloatArray) -> float | None:
    """The value at which a lively signal froze, if it did. Fading below a converter's step is not that."""
    steps = np.abs(np.diff(signal))
    moves = np.flatnonzero(steps)
    if not len(moves) or len(steps) - len(moves) < MIN_STUCK_SAMPLES:
        return None
    edges = np.concatenate([[-1], moves, [len(steps)]])
    longest = np.diff(edges).argmax()
    start, end = edges[longest] + 1, edges[longest + 1]
    if end - start < max(STUCK_SHARE * len(signal), MIN_STUCK_SAMPLES):
        return None
    nearby = np.append(steps[max(start - 16, 0) : start], steps[end : end + 16])
    return float(signal[start]) if np.median(nearby) > 2.5 * steps[moves].min() else None


def shape_faults(
    shapes: FloatArray, expected: FloatArray, sd: FloatArray, gain_limit: float = GAIN_LIMIT
) -> Faults:
    """All are (mode, sensor), with NaN for sensors that are out already."""
    used, shapes, expected, weights = _known(shapes, expected, sd)
    whole = left = _misfit(shapes, expected, weights).sum()
    faults: Faults = {}
    most = max(2, used.sum() // 2)
    while left > SIGNIFICANT and used.sum() > 1 and len(faults) < most:
        cost, found = min(
            _explanations(shapes, expected, weights * used, used, gain_limit), key=lambda e: e[0]
        )
        if left - cost < SIGNIFICANT:
            break
        rest = _misfit(shapes, expected, weights * (used & ~np.isin(np.arange(len(used)), list(found)))).sum()
        if cost - rest > LEFT_OVER * (left - rest):  # these sensors are off, but not in that way
            break
        if used.sum() == 2 and "dead" not in found.values():  # two sensors cannot say which of them it is
            found = dict.fromkeys(map(int, np.flatnonzero(used)), next(iter(found.values())))
        faults |= found
        used[list(found)] = False
        left = _misfit(shapes, expected, weights * used).sum()
    return faults if left < LEFT_OVER * whole else {}


def distorted_sensor(shapes: FloatArray, expected: FloatArray, sd: FloatArray) -> Faults:
    """One that is off in some other way, as by a lag or a loose mount: without it, the rest agree."""
    used, shapes, expected, weights = _known(shapes, expected, sd)
    whole = _misfit(shapes, expected, weights).sum()
    if whole < SIGNIFICANT or np.sum(used) < MIN_WITNESSES:
        return {}
    left = [_misfit(shapes, expected, weights * others).sum() for others in ~np.eye(len(sd.T), dtype=bool)]
    return {int(np.argmin(left)): "distorted"} if min(left) < LEFT_OVER * (whole - SIGNIFICANT) else {}


def _known(
    shapes: FloatArray, expected: FloatArray, sd: FloatArray
) -> tuple[BoolArray, FloatArray, FloatArray, FloatArray]:
    """The sensors in use, and the rest as zeros of no weight."""
    used = np.asarray(np.isfinite(shapes + expected + sd).all(axis=0))
    return used, np.nan_to_num(shapes), np.nan_to_num(expected), np.where(used, sd**-2.0, 0)


def _explanations(
    shapes: FloatArray, expected: FloatArray, weights: FloatArray, used: BoolArray, gain_limit: float
) -> list[tuple[float, Faults]]:
    """Each fault that could be, with the χ² that it would leave."""
    options: list[tuple[float, Faults]] = [(np.inf, {})]
    for sensor in map(int, np.flatnonzero(used)):
        others = weights * (np.arange(len(used)) != sensor)
        should = _scaled(shapes, expected, others)[:, sensor]
        lever = weights[:, sensor] * should
        gain = lever @ shapes[:, sensor] / (lever @ should + 1e-12)
        if abs(gain - 1) > gain_limit:
            kind: FaultKind = "dead" if abs(gain) < DEAD_GAIN else "reversed" if gain < 0 else "gain"
            corrected = expected * np.where(np.arange(len(used)) == sensor, gain, 1)
            options.append((_misfit(shapes, corrected, weights).sum() - (kind == "dead"), {sensor: kind}))
    suspects = [s for s in np.argsort(-_misfit(shapes, expected, weights)) if used[s]][:SWAP_SUSPECTS]
    for first, second in combinations(map(int, suspects), 2):
        order = np.arange(len(used))
        order[[first, second]] = second, first
        options.append(
            (_misfit(shapes, expected[:, order], weights).sum(), {first: "swapped", second: "swapped"})
        )
    return options


def _scaled(shapes: FloatArray, expected: FloatArray, weights: FloatArray) -> FloatArray:
    lever = weights * expected
    return np.asarray(
        expected
        * (np.sum(lever * shapes, axis=1) / np.maximum(np.sum(lever * expected, axis=1), 1e-12))[:, None]
    )


def _misfit(shapes: FloatArray, expected: FloatArray, weights: FloatArray) -> FloatArray:
    """Each sensor's χ²."""
    return np.asarray(np.sum(weights * (shapes - _scaled(shapes, expected, weights)) ** 2, axis=0))
