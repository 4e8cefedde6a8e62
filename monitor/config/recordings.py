"""Reading a file as a beam's keys say."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from monitor.config.beam import BeamConfig
from sensors.errors import InputError
from sensors.recordings.columns import check_count
from sensors.recordings.exported import is_exported
from sensors.recordings.measurement import OpenMeasurement, loaded, open_measurement
from sensors.recordings.options import ReadOptions
from sensors.recordings.reader import OpenRecording, Progress
from sensors.recordings.recording import FrequencyTable, Measurement
from sensors.recordings.timing import check_live_rate


def read_for_beam(path: Path, beam: BeamConfig) -> Measurement:
    with _open(path, beam, lambda _: None) as opened:
        return loaded(opened)


@contextmanager
def open_for_replay(
    path: Path, beam: BeamConfig, progress: Progress = lambda _: None
) -> Iterator[OpenRecording]:
    """The live monitor takes only samples, and only at the beam's rate."""
    with _open(path, beam, progress) as opened:
        try:
            if not isinstance(opened, OpenRecording):
                form = (
                    "a table of frequencies" if isinstance(opened, FrequencyTable) else "a frequency response"
                )
                raise InputError(
                    f"it is {form}, and only a time signal can be replayed. "
                    "`beamwatch track` follows such files in order, as the monitor would"
                )
            if beam.sample_rate:
                check_live_rate(opened.timing.rate, beam.sample_rate)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        yield opened


@contextmanager
def _open(path: Path, beam: BeamConfig, progress: Progress) -> Iterator[OpenMeasurement]:
    """With one channel for each sensor, where the beam lists any."""
    # The beam's keys describe its logger's files. Applied to an export, they would scale and reorder twice.
    channels, options = (None, ReadOptions()) if is_exported(path) else (beam.channels, beam.recording)
    with open_measurement(
        path, channels, options, beam.sample_rate or None, progress, sensors=len(beam.sensors)
    ) as opened:
        try:
            if beam.sensors and not isinstance(opened, FrequencyTable):
                check_count(opened.channels, len(beam.sensors))
        except InputError as error:
            notes = "".join(f". Note: {note}" for note in opened.notes)
            raise InputError(f"{path}: {error}{notes}") from None
        yield opened
