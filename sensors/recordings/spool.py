"""Rows of numbers that wait in a temporary file, so that a recording of any size is parsed only once."""

import tempfile
from collections.abc import Iterator

import numpy as np

from sensors.arrays import FloatArray
from sensors.errors import InputError
from sensors.recordings.table import BLOCK_VALUES

IN_MEMORY_BYTES = 32 * 2**20


class Spool:
    def __init__(self, width: int) -> None:
        self.rows, self._width = 0, width
        self._file = tempfile.SpooledTemporaryFile(IN_MEMORY_BYTES)  # noqa: SIM115

    def close(self) -> None:
        self._file.close()

    def append(self, block: FloatArray) -> None:
        try:
            self._file.write(block.tobytes())
            self._file.flush()
        except OSError as error:
            raise InputError(
                f"its samples do not fit in {tempfile.gettempdir()}: {error.strerror}. "
                "Set TMPDIR to a folder with as much room as the file takes"
            ) from None
        self.rows += len(block)

    def read(self, start: int, stop: int) -> FloatArray:
        self._file.seek(8 * self._width * start)
        return np.frombuffer(self._file.read(8 * self._width * (stop - start))).reshape(-1, self._width)

    def blocks(self) -> Iterator[tuple[int, FloatArray]]:
        """Each block, with the number of its first row."""
        step = BLOCK_VALUES // self._width
        for start in range(0, self.rows, step):
            yield start, self.read(start, start + step)
