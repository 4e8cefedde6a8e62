"""Which indices of a stream are stored."""

from typing import NamedTuple

from sensors.frame import Frame


class Run(NamedTuple):
    start: int
    stop: int
    at: float  # when it began to arrive
    closed: bool  # by a frame with `last`; what follows it is another run, even without a gap


def cover(runs: list[Run], frame: Frame, now: float) -> tuple[list[Run], list[Frame]]:
    """The runs once the frame is stored too, and the parts of it that are new."""
    added, position = [], frame.index
    for run in runs:
        if position < run.start and position < frame.end:
            added.append(Run(position, min(run.start, frame.end), now, False))
        position = max(position, run.stop)
    if position < frame.end:
        added.append(Run(position, frame.end, now, False))

    joined: list[Run] = []
    for run in sorted(runs + added):
        closed = run.closed or (frame.last and run.stop == frame.end)
        if joined and joined[-1].stop == run.start and not joined[-1].closed:
            run = joined.pop()._replace(stop=run.stop)
        joined.append(run._replace(closed=closed))
    return joined, [frame.part(run.start, run.stop) for run in added]
