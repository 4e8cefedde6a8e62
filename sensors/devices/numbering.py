"""Gives a device's samples their indices, so that whatever was lost leaves a gap."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from sensors.arrays import FloatArray, IntArray
from sensors.devices.line_format import UNKNOWN, LineFormat
from sensors.devices.ports import Arrival
from sensors.devices.rate_meter import RateMeter

PAUSE_SECONDS = 0.5  # samples that come so much later than they were due follow a pause
FEW_GARBLED = 2  # lines in a row; after more, the count of samples cannot be trusted


@dataclass(frozen=True)
class Piece:
    """Consecutive samples."""

    index: int
    samples: FloatArray
    celsius: FloatArray

    @property
    def end(self) -> int:
        return self.index + len(self.samples)


class Numbering:
    """With a `meter`, lines come live: their arrival gives the rate, and shows a pause."""

    def __init__(self, form: LineFormat, meter: RateMeter | None) -> None:
        self._form, self._meter = form, meter
        self._index, self._garbled, self._is_broken = 0, 0, False

    def pieces(self, arrival: Arrival) -> list[Piece]:
        samples, celsius, lost = self._form.read(arrival.lines)
        self._is_broken |= arrival.follows_break
        lost[0] += self._garbled
        lost, self._garbled = lost[:-1], int(lost[-1])
        if not len(samples):
            return []
        is_uncounted = (lost == UNKNOWN).any() or (not self._form.counts_samples and lost.max() > FEW_GARBLED)
        lost[lost == UNKNOWN] = 1
        if not self._index:
            lost[0] = 0
        elif self._meter:
            lost[0] += self._lost_by_the_clock(self._meter, lost, arrival.time, bool(is_uncounted))
        indices = self._index + np.arange(len(samples)) + np.cumsum(lost)
        self._index, self._is_broken = int(indices[-1]) + 1, False
        if self._meter:
            self._meter.add(self._index, arrival.time)
        edges = [0, *np.flatnonzero(np.diff(indices) > 1) + 1, len(indices)]
        return [Piece(int(indices[a]), samples[a:b], celsius[a:b]) for a, b in pairwise(edges)]

    def _lost_by_the_clock(self, meter: RateMeter, lost: IntArray, arrived: float, is_uncounted: bool) -> int:
        late = meter.delay(self._index + len(lost) + int(lost.sum()), arrived)
        has_paused = (late > PAUSE_SECONDS or meter.has_slipped) and not self._form.counts_samples
        is_broken = self._is_broken or has_paused
        if is_broken or is_uncounted or meter.has_slipped:
            meter.restart()
        return max(int(is_broken), round(late * (meter.rate or 0))) if is_broken or is_uncounted else 0
