"""Sends samples that exist already, at a multiple of real time."""

import math
import time
from collections.abc import Iterator

from sensors.arrays import FloatArray
from sensors.errors import InputError
from sensors.publisher import MAX_FRAME_VALUES

FRAME_SECONDS = 0.25  # of wall time: short enough for a live trace, long enough to be cheap


class Pacer:
    """At speed 0 it never waits."""

    def __init__(self, rate: float, speed: float) -> None:
        if not 0 <= speed < math.inf:
            raise InputError(
                f"the speed is {speed}. Give a multiple of real time, or 0 for as fast as possible"
            )
        self._rows_per_second = rate * speed
        self._due = time.monotonic()

    def blocks(self, samples: FloatArray) -> Iterator[FloatArray]:
        """The samples in frame-sized blocks, each when its last row is due."""
        rows = max(1, MAX_FRAME_VALUES // samples.shape[1])
        if self._rows_per_second:
            rows = max(1, round(min(rows, self._rows_per_second * FRAME_SECONDS)))
        for start in range(0, len(samples), rows):
            block = samples[start : start + rows]
            if self._rows_per_second:
                self._due += len(block) / self._rows_per_second
                time.sleep(max(0.0, self._due - time.monotonic()))
            yield block
