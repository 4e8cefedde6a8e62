"""WAV. Samples are shares of the converter's full scale."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from scipy.io import wavfile

from sensors.recordings.options import ReadOptions
from sensors.recordings.table import Column, Table, array_table


@contextmanager
def open_table(path: Path, options: ReadOptions) -> Iterator[Table]:
    with warnings.catch_warnings(record=True, action="always") as caught:
        rate, values = wavfile.read(path)
    if values.dtype.kind != "f":
        full_scale = 2.0 ** (8 * values.itemsize - 1)
        values = values / full_scale - (values.dtype.kind == "u")
    channels = np.atleast_2d(values.T)
    table = array_table(
        "WAV", [Column(str(n + 1), "FS", rate=rate) for n in range(len(channels))], list(channels)
    )
    if any("EOF" in str(warning.message) for warning in caught):
        table.notes.append("it ends before its header says, so it may have been cut off")
    yield table
