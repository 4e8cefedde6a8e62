"""Finds a hammer's bounce or a rattle: a hit so soon after the first that it hides in the ringing.

A free decay obeys one linear recurrence at every sensor, so only a new force surprises a linear predictor.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sensors.arrays import FloatArray

ORDER = 20  # samples that the predictor looks back
SEARCHED = 8  # the first eighth of a window; a later hit is an onset of its own, or shows as misfit
MAX_ROWS = 4096
SURPRISE = 8.0  # times the predictor's usual error
LEAST_HIT = 0.01  # of the largest sample


def between_bounces(samples: FloatArray) -> list[FloatArray]:
    """The free parts of a ring-down. The last follows its last early hit, and is usually all of it."""
    rows = min(2 * len(samples) // SEARCHED, MAX_ROWS)
    if rows < 8 * ORDER:
        return [samples]
    early = samples[: rows + ORDER] - samples.mean(axis=0)
    runs = sliding_window_view(early.T, ORDER + 1, axis=1)  # (sensor, time, lag)
    flat = runs.reshape(-1, ORDER + 1)
    gram = flat.T @ flat
    predictor = np.linalg.lstsq(gram[:-1, :-1], gram[:-1, -1])[0]
    errors = np.abs(flat @ np.append(-predictor, 1)).reshape(len(runs), -1)
    error = np.median(errors, axis=0)  # one sensor's spike is no hit
    hits = np.flatnonzero(
        error[: rows // 2] > max(SURPRISE * np.median(error), LEAST_HIT * np.abs(early).max())
    )
    starts, ends = [0, *(hits + ORDER + 1)], [*(hits + ORDER), len(samples)]
    return [samples[start:end] for start, end in zip(starts, ends, strict=True) if end > start]
