"""Reading a recording as a beam's keys say."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from monitor.config.beam import BeamConfig
from sensors.errors import InputError
from sensors.recordings.columns import check_count
from sensors.recordings.exported import is_exported
from sensors.recordings.options import ReadOptions
from sensors.recordings.reader import OpenRecording, Progress, in_memory, open_recording
from sensors.recordings.recording import Recording
from sensors.recordings.timing import check_live_rate


@contextmanager
def open_for_beam(
    path: Path, beam: BeamConfig, progress: Progress = lambda _: None, is_live: bool = False
) -> Iterator[OpenRecording]:
    """With one channel for each sensor; for the live monitor, at the beam's rate too."""
    # The beam's keys describe its logger's files. Applied to an export, they would scale and reorder twice.
    channels, options = (None, ReadOptions()) if is_exported(path) else (beam.channels, beam.recording)
    with open_recording(path, channels, options, beam.sample_rate, progress) as recording:
        try:
            check_count(recording.channels, len(beam.sensors))
            if is_live:
                check_live_rate(recording.timing.rate, beam.sample_rate)
        except InputError as error:
            notes = "".join(f". Note: {note}" for note in recording.selection.notes)
            raise InputError(f"{path}: {error}{notes}") from None
        yield recording


def read_for_beam(path: Path, beam: BeamConfig) -> Recording:
    with open_for_beam(path, beam) as recording:
        return in_memory(recording)
