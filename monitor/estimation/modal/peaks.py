"""Peaks of any width in a noisy power spectrum, with no guesses."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d, uniform_filter1d
from scipy.special import gammainccinv

from sensors.arrays import FloatArray

CHANCE = 1e-6  # that noise passes for a peak, at one place and one scale
MIN_CONTRAST = 2.0  # over the valley on either side
FLANK = 13  # how far to look for those valleys, in smoothing widths
MIN_VALLEY_BINS = 9  # fewer would find deep valleys in noise


@dataclass(frozen=True)
class Peak:
    """In bins."""

    centre: float
    half_width: float


def find_peaks(power: FloatArray, averages: int, narrowest: int = 1) -> list[Peak]:
    """Narrow peaks first. Each bin of `power` is the mean of `averages` independent squared magnitudes."""
    peaks: list[Peak] = []
    width = narrowest
    while width <= len(power) // 24:
        found = _at_scale(power, averages, width)
        peaks += [
            new
            for new in found
            if all(abs(new.centre - old.centre) > max(old.half_width, 1.5 * width) for old in peaks)
        ]
        width *= 3
    return peaks


def _at_scale(power: FloatArray, averages: int, width: int) -> list[Peak]:
    hop = max(1, width // 3)
    steps = width // hop
    blocks = power[: len(power) // hop * hop].reshape(-1, hop).mean(axis=1)
    smooth = uniform_filter1d(blocks, steps)
    valley_steps = max(steps, MIN_VALLEY_BINS // hop) | 1
    reach = (FLANK * steps + valley_steps) | 1
    lowest = uniform_filter1d(blocks, valley_steps)
    terms, valley_terms = averages * width, averages * valley_steps * hop
    contrast = max(gammainccinv(terms, CHANCE) / terms * (1 + 2 / np.sqrt(valley_terms)), MIN_CONTRAST)
    if smooth.max() < contrast * lowest.min():
        return []
    left = minimum_filter1d(lowest, reach, origin=reach // 2, mode="nearest")
    right = minimum_filter1d(lowest, reach, origin=-(reach // 2), mode="nearest")
    # Near zero frequency there is no room for a valley on the left.
    left[:valley_steps] = np.minimum.accumulate(smooth[:valley_steps])
    valley = np.maximum(left, right)
    is_top = smooth == maximum_filter1d(smooth, 4 * steps + 3)
    peaks = []
    for top in np.flatnonzero(is_top & (smooth > contrast * valley)):
        half = (smooth[top] + valley[top]) / 2
        before = int(np.argmax(smooth[top::-1][:reach] < half))
        after = int(np.argmax(smooth[top : top + reach] < half))
        centre = (top + (after - before) / 2 + 0.5) * hop - 0.5
        peaks.append(Peak(float(centre), float(max(before + after - 1, 1) * hop / 2)))
    return peaks
