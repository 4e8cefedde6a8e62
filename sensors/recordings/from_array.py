"""A recording from samples that a program holds."""

import numpy as np
from numpy.typing import ArrayLike

from sensors.errors import InputError
from sensors.frame import MAX_CHANNELS
from sensors.recordings.recording import Recording, Run


def array_recording(array: ArrayLike, rate: float | None) -> Recording:
    if rate is None or not 0 < rate < np.inf:
        raise InputError("an array needs its sample rate in Hz, above 0, as in rate=512")
    try:
        samples = np.ma.filled(np.ma.asarray(array).astype(float, casting="same_kind"), np.nan)
    except (TypeError, ValueError):
        raise InputError("samples must be real numbers, in an array of shape (time, sensor)") from None
    samples = samples[:, None] if samples.ndim == 1 else samples
    if samples.ndim != 2 or not 0 < samples.shape[1] <= min(len(samples), MAX_CHANNELS):
        raise InputError(
            f"the array's shape is {samples.shape}; it must be (time, sensor). Is it transposed?"
        )
    # As in a file, a row with a missing value is a gap.
    edges = np.flatnonzero(np.diff(np.isfinite(samples).all(axis=1), prepend=False, append=False))
    runs = tuple(Run(int(start), samples[start:end]) for start, end in edges.reshape(-1, 2))
    if not runs:
        raise InputError("every row of the array has a value that is not finite")
    return Recording("array", tuple(map(str, range(1, samples.shape[1] + 1))), float(rate), runs)
