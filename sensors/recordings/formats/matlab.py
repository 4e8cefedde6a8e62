"""MATLAB's .mat up to version 7. Version 7.3 is HDF5."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import loadmat

from sensors.recordings.formats.variables import variables_table
from sensors.recordings.options import ReadOptions
from sensors.recordings.table import Table


@contextmanager
def open_table(path: Path, options: ReadOptions) -> Iterator[Table]:
    with path.open("rb") as file:
        variables = dict(_flatten(loadmat(file, simplify_cells=True)))
    yield variables_table("MATLAB", variables, options.dataset)


def _flatten(struct: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in struct.items():
        if isinstance(value, list) and all(isinstance(item, dict) for item in value):
            value = {str(number): item for number, item in enumerate(value, start=1)}
        if isinstance(value, dict):
            yield from _flatten(value, f"{prefix}{name}/")
        elif not name.startswith("__") and isinstance(value, np.ndarray | np.generic | int | float | str):
            yield prefix + name, np.asarray(value)
