"""Publishes recordings as streams, one for each file."""

import time
from collections.abc import Callable

from sensors.pacing import Pacer
from sensors.publisher import Publisher
from sensors.recordings.options import ReadOptions
from sensors.recordings.reader import OpenRecording, Progress


def unsent(recording: OpenRecording, options: ReadOptions) -> list[str]:
    """Notes on what a file says and a frame cannot."""
    notes = []
    if recording.selection.force is not None:
        notes.append("its force is not sent, since the monitor takes only the sensors' samples")
    if recording.selection.quantities and not options.unit:
        notes.append(
            "the monitor takes every channel as acceleration, unless [beam.recording] gives their unit"
        )
    return notes


class Replay:
    """A recording keeps its own time. One without, or one that is played again, follows the one before it."""

    def __init__(self, connect: Callable[[float], Publisher], speed: float) -> None:
        self._connect, self._speed = connect, speed
        self._ended: float | None = None

    def play(
        self, recording: OpenRecording, is_repeat: bool = False, progress: Progress = lambda _: None
    ) -> int:
        """Returns once the monitor has stored it all, with the number of samples sent."""
        rate, start = recording.timing.rate, recording.timing.start_time
        if start is None or is_repeat:
            start = max(time.time(), self._ended or 0.0)
        pacer, sent, first = Pacer(rate, self._speed), 0, 0
        with self._connect(rate) as publisher:  # closing it ends the stream
            for run in recording.runs():
                if not sent:  # the monitor would wait for the rows that are missing before the first
                    first, start = run.index, start + run.index / rate
                publisher.skip(run.index - first - publisher.index)
                for block in pacer.blocks(run.samples):
                    publisher.send(block, time=start + publisher.index / rate, temperature=run.temperature)
                    sent += len(block)
                    progress(sent / recording.spool.rows)
            self._ended = start + publisher.index / rate
        return sent
