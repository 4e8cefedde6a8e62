"""Measurements on disk. Every command that reads a file comes in through here.

`formats` turns a file into a table of numbers, and `measurement` tells which of three forms that is. For a
recording, `roles` and `columns` say what each column is, `timing` finds the rate and the gaps, and `reader`
puts them together.
"""

from sensors.recordings.measurement import open_measurement, read_measurement, read_recording
from sensors.recordings.paths import recording_paths

__all__ = ["open_measurement", "read_measurement", "read_recording", "recording_paths"]
