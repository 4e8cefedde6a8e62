"""numpy's .npy. Pickled objects are never loaded."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from sensors.recordings.formats.variables import variables_table
from sensors.recordings.options import ReadOptions
from sensors.recordings.table import Table


class _OnDisk:
    """Maps the file anew for each slice, so that the pages already read do not stay in memory."""

    def __init__(self, path: Path) -> None:
        self._path = path
        array = self._map()
        self.shape, self.dtype, self.ndim, self.size = array.shape, array.dtype, array.ndim, array.size

    def _map(self) -> Any:
        return np.lib.format.open_memmap(self._path, mode="r")

    def __getitem__(self, key: Any) -> Any:
        return np.array(self._map()[key])


@contextmanager
def open_table(path: Path, options: ReadOptions) -> Iterator[Table]:
    yield variables_table("numpy .npy", {"": _OnDisk(path)}, None)
