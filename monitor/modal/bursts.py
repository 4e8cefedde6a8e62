"""Evens out a load that comes in bursts, as traffic does.

Left as it is, such a record's spectrum is that of its few heaviest vehicles, which also shift the modes while
they cross. Evened out, every vehicle counts alike, and so does the free ringing after it. That slows each
decay, so damping must still come from the record as it was.
"""

import numpy as np
from scipy.ndimage import uniform_filter1d

from monitor.modal.onsets import levels
from sensors.arrays import FloatArray

PIECES = 512
MIN_PIECE_SAMPLES = 32
JUDGED_SAMPLES = 2**15
BURSTY = 3.0  # mean square of the level over its squared mean; one randomly driven mode has 2, and noise 1
PERIODS = 3  # of the slowest mode, over which the level is taken, so that the gain does not follow its swing
QUIET = 5.0  # times the level of the quietest stretches: these are mostly noise, and are not turned up


def is_bursty(samples: FloatArray) -> bool:
    some = samples[:: len(samples) // JUDGED_SAMPLES + 1]
    level = levels(some, max(len(some) // PIECES, MIN_PIECE_SAMPLES))
    return len(level) > MIN_PIECE_SAMPLES and bool(np.mean(level**2) > BURSTY * level.mean() ** 2)


def evened(samples: FloatArray, noise: FloatArray, slowest_cycles: float) -> FloatArray:
    """`slowest_cycles` is how often the slowest mode swings in the record."""
    size = round(np.clip(PERIODS / slowest_cycles, 1 / PIECES, 1 / 16) * len(samples)) | 1
    motion = samples - uniform_filter1d(samples, size, axis=0)  # offset and drift must not follow the gain
    level = uniform_filter1d(uniform_filter1d(motion**2 @ noise**-2, size), size)
    quiet = QUIET * max(np.quantile(level, 0.05), 1e-6 * level.mean())
    return np.asarray(motion / np.sqrt(1 + np.abs(level) / quiet)[:, None])
