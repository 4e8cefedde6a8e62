"""Peaks of any width in a noisy power spectrum, with no guesses."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.special import gammainccinv

from sensors.arrays import FloatArray, IntArray

CHANCE = 1e-6  # that noise passes for a peak, at one place and one scale
MIN_CONTRAST = 2.0  # over the valley on either side
FLANK = 13  # how far to look for those valleys, in smoothing widths
STRETCHES = 32  # of a spectrum, the quietest of which bounds its valleys
MIN_VALLEY_BINS = 9  # fewer would find deep valleys in noise


@dataclass(frozen=True)
class Peak:
    """In bins."""

    centre: float
    half_width: float


def find_peaks(power: FloatArray, averages: int, narrowest: int = 1) -> list[Peak]:
    """Narrow peaks first. Each bin of `power` is the mean of `averages` independent squared magnitudes."""
    peaks: list[Peak] = []
    width, sums = narrowest, np.cumsum(power, dtype=float)
    stretch = max(len(sums) // STRETCHES, 1)
    quietest = np.diff(sums[::stretch]).min(initial=np.inf) / stretch
    while width <= len(power) // 24:
        # Most of what is searched is the noise that a fit has left, and one look shows that nothing is there.
        hop = max(1, width // 3)
        tallest = np.max(sums[width::hop] - sums[:-width:hop]) / width
        valley = quietest * (1 - 1 / np.sqrt(averages * max(width, MIN_VALLEY_BINS)))
        found = _at_scale(power, averages, width) if tallest > _contrast(averages, width) * valley else []
        peaks += [
            new
            for new in found
            if all(abs(new.centre - old.centre) > max(old.half_width, 1.5 * width) for old in peaks)
        ]
        width *= 3
    return peaks


@cache
def _contrast(averages: int, width: int) -> float:
    """By which a peak of this width must top its valleys."""
    terms, valley_terms = averages * width, averages * max(width, MIN_VALLEY_BINS)
    return float(max(gammainccinv(terms, CHANCE) / terms * (1 + 2 / np.sqrt(valley_terms)), MIN_CONTRAST))


def _at_scale(power: FloatArray, averages: int, width: int) -> list[Peak]:
    hop = max(1, width // 3)
    steps = width // hop
    blocks = power[: len(power) // hop * hop].reshape(-1, hop) @ np.full(hop, 1 / hop) if hop > 1 else power
    smooth = uniform_filter1d(blocks, steps) if steps > 1 else blocks
    valley_steps = max(steps, MIN_VALLEY_BINS // hop) | 1
    reach = (FLANK * steps + valley_steps) | 1
    lowest = smooth if valley_steps == steps else uniform_filter1d(blocks, valley_steps)
    contrast = _contrast(averages, width)
    tops = _tops(smooth, contrast * lowest.min(), 2 * steps + 1)
    if not len(tops):
        return []
    left, right = (
        lowest.take(side * np.arange(reach)[:, None] + tops, mode="clip").min(axis=0) for side in (-1, 1)
    )
    # Near zero frequency there is no room for a valley on the left.
    left = np.where(
        tops < valley_steps, np.minimum.accumulate(smooth[:valley_steps]).take(tops, mode="clip"), left
    )
    valleys = np.maximum(left, right)
    is_peak = smooth[tops] > contrast * valleys
    peaks = []
    for top, valley in zip(tops[is_peak].tolist(), valleys[is_peak].tolist(), strict=True):
        half = (smooth[top] + valley) / 2
        before = int((smooth[top::-1][:reach] < half).argmax())
        after = int((smooth[top : top + reach] < half).argmax())
        peaks.append(
            Peak((top + (after - before) / 2 + 0.5) * hop - 0.5, max(before + after - 1, 1) * hop / 2)
        )
    return peaks


def _tops(values: FloatArray, least: float, reach: int) -> IntArray:
    """Where the values are above `least`, and the greatest within `reach`."""
    is_top = values > least
    is_top[1:] &= values[1:] >= values[:-1]
    is_top[:-1] &= values[:-1] >= values[1:]
    tops = is_top.nonzero()[0]
    return tops[
        values[tops] >= values.take(np.arange(-reach, reach + 1)[:, None] + tops, mode="clip").max(axis=0)
    ]
