"""Rows of numbers that wait in a temporary file, so that a recording of any size is parsed only once."""

import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager

import numpy as np

from sensors.arrays import FloatArray
from sensors.errors import InputError
from sensors.recordings.table import BLOCK_VALUES

IN_MEMORY_BYTES = 32 * 2**20


class Spool:
    def __init__(self, width: int) -> None:
        self.rows, self.width = 0, width
        self._file = tempfile.SpooledTemporaryFile(IN_MEMORY_BYTES)  # noqa: SIM115

    def close(self) -> None:
        self._file.close()

    @contextmanager
    def rewritten(self) -> Iterator["Spool"]:
        """An empty spool, whose rows replace these at the end."""
        with closing(Spool(self.width)) as other:
            yield other
            self.rows, self._file, other._file = other.rows, other._file, self._file

    def append(self, block: FloatArray) -> None:
        self.write(self.rows, block)

    def write(self, start: int, block: FloatArray) -> None:
        try:
            self._file.seek(8 * self.width * start)
            self._file.write(block.tobytes())
            self._file.flush()
        except OSError as error:
            raise InputError(
                f"its samples do not fit in {tempfile.gettempdir()}: {error.strerror}. "
                "Set TMPDIR to a folder with as much room as the file takes"
            ) from None
        self.rows = max(self.rows, start + len(block))

    def read(self, start: int, stop: int) -> FloatArray:
        self._file.seek(8 * self.width * start)
        return np.frombuffer(self._file.read(8 * self.width * (stop - start))).reshape(-1, self.width)

    def blocks(self, first: int = 0, stop: int | None = None) -> Iterator[tuple[int, FloatArray]]:
        """Each block, with the number of its first row."""
        step, stop = BLOCK_VALUES // self.width, self.rows if stop is None else stop
        for start in range(first, stop, step):
            yield start, self.read(start, min(start + step, stop))
