"""The power in a transform of shape (bin, sensor), and how much of it is noise."""

from functools import lru_cache
from typing import TypeVar

import numpy as np
from scipy.fft import rfft

from sensors.arrays import ComplexArray, FloatArray
from sensors.recordings.recording import Quantity

A = TypeVar("A", ComplexArray, FloatArray)

LEVEL_VALUES = 1024  # at most, to judge a level of noise
NOISE_SAMPLES = 2**13
NOISE_FLOOR = 1e-5  # of the largest sample of that quantity: cleaner data than this are taken as this clean

_hann = lru_cache(maxsize=8)(np.hanning)


def sensor_noise(samples: FloatArray, quantities: tuple[Quantity, ...] = ()) -> FloatArray:
    """Each sensor's noise. A taper hides the impact, and the median passes over the peaks."""
    signals = np.array(samples[:NOISE_SAMPLES].T, float, order="C")
    is_alike = np.array([[one == other for other in quantities] for one in quantities] or [[True]])
    floor = NOISE_FLOOR * (is_alike * np.ptp(signals, axis=1)).max(axis=1) / 2
    taper = _hann(signals.shape[1])
    signals -= signals[:, :1].copy()  # a constant leaves exact zeros, where its mean may leave rounding
    signals -= signals.mean(axis=1, keepdims=True)
    signals *= taper
    floor = np.maximum(floor, 1e-150)
    power = np.sort(
        power_of(rfft((signals / floor[:, None]).astype(np.float32)))
    )  # sorting is faster than np.median's selection
    median = (power[:, (power.shape[1] - 1) // 2] + power[:, power.shape[1] // 2]) / 2
    return np.asarray(floor * np.maximum(np.sqrt(median / np.log(2) / (taper @ taper)), 1))


def power_of(transform: ComplexArray) -> FloatArray:
    return transform.real**2 + transform.imag**2


def mean_power(transform: ComplexArray, scales: FloatArray) -> FloatArray:
    """Of each bin, over the sensors, each times its scale."""
    parts = np.ascontiguousarray(transform).view(float)
    return np.asarray(np.square(parts) @ np.repeat(scales**2 / len(scales), 2))


def some_bins(band: A) -> A:
    return band[:: band.size // LEVEL_VALUES + 1]


def noise_level(bins: ComplexArray) -> float:
    """The mean of noise's power, from its median so that peaks do not count."""
    return median_level(power_of(bins))


def median_level(power: FloatArray) -> float:
    power = power.ravel()
    return float(np.partition(power, len(power) // 2)[len(power) // 2] / np.log(2))


def tapered_noise_level(band: ComplexArray) -> float:
    """As with a Hann window, and without the two outermost bins."""
    return noise_level(some_bins(band[1:-1]) - (some_bins(band[:-2]) + some_bins(band[2:])) / 2) / 1.5
