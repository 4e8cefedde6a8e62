"""Recordings on disk. `replay`, `analyze`, `modes` and `inspect` all come in through here.

`formats` turns a file into a table of numbers, `roles` and `columns` say what each column is, `timing`
finds the rate and the gaps, and `reader` puts them together.
"""

from sensors.recordings.paths import recording_paths
from sensors.recordings.reader import open_recording, read_recording

__all__ = ["open_recording", "read_recording", "recording_paths"]
