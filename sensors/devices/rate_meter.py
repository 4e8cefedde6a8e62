"""A device's true sample rate, against this machine's clock. A microcontroller's own may be 1 % off."""

from collections import deque

import numpy as np

MEMORY_SECONDS = 600.0  # long enough for parts per million, short enough to follow a warming crystal
POINT_SECONDS = 0.04  # arrivals closer together add nothing
FEWEST_POINTS = 4
RENEWAL_SECONDS = 30.0  # after a break, a new measurement replaces a longer one once it spans this
UPDATE_SECONDS = 1.0
# A busy machine catches up. Arrivals that stay this late for this long follow samples that never came.
SLIP_SECONDS, SLIP_LASTS_SECONDS = 0.05, 1.0


class RateMeter:
    """Lines arrive late but never early, so the line is drawn through the least delayed arrivals."""

    def __init__(self, settling_seconds: float) -> None:
        self.rate: float | None = None
        self._needed_span, self._next_update, self._punctual_at = settling_seconds, 0.0, 0.0
        self._points: deque[tuple[int, float]] = deque()
        self._anchor: tuple[int, float] | None = None

    def add(self, index: int, arrival: float) -> None:
        if self._points and (arrival - self._points[-1][1] < POINT_SECONDS or index <= self._points[-1][0]):
            return
        self._points.append((index, arrival))
        if self._anchor is None or self.delay(index, arrival) < 0:
            self._anchor = (index, arrival)
        if self.delay(index, arrival) < SLIP_SECONDS:
            self._punctual_at = arrival
        span = arrival - self._points[0][1]
        is_due = arrival >= self._next_update and arrival == self._punctual_at
        if is_due and span >= self._needed_span and len(self._points) >= FEWEST_POINTS:
            self._measure()
            self._needed_span = max(self._needed_span, min(span, RENEWAL_SECONDS))
            self._next_update = arrival + UPDATE_SECONDS
        if span > MEMORY_SECONDS and len(self._points) > FEWEST_POINTS:
            self._points.popleft()

    @property
    def has_slipped(self) -> bool:
        return bool(self._points) and self._points[-1][1] - self._punctual_at > SLIP_LASTS_SECONDS

    def restart(self) -> None:
        """The count of samples is broken. The rate so far stands."""
        self._points.clear()
        self._anchor = None

    def delay(self, index: int, arrival: float) -> float:
        """How long after it was due this sample came; 0 while that is not known."""
        if self.rate is None or self._anchor is None:
            return 0.0
        return arrival - self._anchor[1] - (index - self._anchor[0]) / self.rate

    def _measure(self) -> None:
        index, arrival = np.array(self._points).T
        third, first, last = max(1, len(index) // 3), 0, len(index) - 1
        for _ in range(4):
            step = (arrival[last] - arrival[first]) / (index[last] - index[first])
            delay = arrival - step * index
            first, last = int(delay[:third].argmin()), len(index) - third + int(delay[-third:].argmin())
        self.rate = float((index[last] - index[first]) / (arrival[last] - arrival[first]))
        self._anchor = (int(index[last]), float(arrival[last]))
