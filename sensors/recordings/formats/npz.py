"""numpy's .npz. Pickled objects are never loaded."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np

from sensors.recordings.formats.variables import variables_table
from sensors.recordings.options import ReadOptions
from sensors.recordings.table import Table


@contextmanager
def open_table(path: Path, options: ReadOptions) -> Iterator[Table]:
    variables = {}
    with path.open("rb") as file, np.lib.npyio.NpzFile(file, allow_pickle=False) as archive:
        for name in archive:
            with suppress(ValueError):  # a pickled object
                variables[name] = np.asarray(archive[name])
    yield variables_table("numpy .npz", variables, options.dataset)
