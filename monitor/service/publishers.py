"""Whether two publishers are sending as one beam at the same time."""

import time

LINGER_SECONDS = 30.0  # after the last sign of it
MOST_STREAMS = 8

TWO_PUBLISHERS = (
    "Two publishers are sending as this beam at once. Their records are judged in turn, and against the same "
    "baseline. Stop one, or give it a beam of its own."
)


class Publishers:
    """One that restarts begins a new stream and never goes back to the old. Two that are live alternate."""

    def __init__(self, overlap_seconds: float) -> None:
        self._overlap_seconds = overlap_seconds  # for which late frames of an old stream may still come
        self._first_heard: dict[str, float] = {}
        self._latest: str | None = None
        self._two_until = 0.0

    @property
    def are_several(self) -> bool:
        return time.monotonic() < self._two_until

    def hear(self, streams: list[str], now: float, frame_seconds: float) -> None:
        for stream in streams:
            if stream == self._latest:
                continue
            began = self._first_heard.setdefault(stream, now)
            if now - max(began, self._first_heard.get(self._latest or "", now)) > self._overlap_seconds:
                self._two_until = now + max(LINGER_SECONDS, 2 * frame_seconds)
            self._latest = stream
            if len(self._first_heard) > MOST_STREAMS:
                del self._first_heard[next(iter(self._first_heard))]
