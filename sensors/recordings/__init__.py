"""Recordings on disk. `replay`, `analyze`, `modes` and `inspect` all come in through here."""

from sensors.recordings.paths import recording_paths
from sensors.recordings.reader import read_recording

__all__ = ["read_recording", "recording_paths"]
