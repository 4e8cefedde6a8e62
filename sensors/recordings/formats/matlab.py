"""MATLAB's .mat up to version 7. Version 7.3 is HDF5."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import loadmat
from scipy.io.matlab import MatlabOpaque

from sensors.recordings.formats.variables import variables_table
from sensors.recordings.options import ReadOptions
from sensors.recordings.table import Table


@contextmanager
def open_table(path: Path, options: ReadOptions) -> Iterator[Table]:
    with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
        variables = dict(_flatten(loadmat(file, simplify_cells=True)))
    objects = {name: kind for name, value in variables.items() if (kind := _class_of(value))}
    arrays = {name: value for name, value in variables.items() if name not in objects}
    yield variables_table("MATLAB", arrays, options.dataset, objects)


def _class_of(value: Any) -> str | None:
    """An object, such as a timetable, is stored in a form that only MATLAB knows."""
    if isinstance(value, MatlabOpaque):
        texts = [
            own.decode() if isinstance(own, bytes) else own
            for own in value.ravel()[0]
            if isinstance(own, bytes | str)
        ]
        return texts[-1] if texts else "object"
    return None


def _flatten(struct: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in struct.items():
        if isinstance(value, list) and all(isinstance(item, dict) for item in value):
            value = {str(number): item for number, item in enumerate(value, start=1)}
        if isinstance(value, dict):
            yield from _flatten(value, f"{prefix}{name}/")
        elif not name.startswith("__") and isinstance(value, np.ndarray | np.generic | int | float | str):
            yield prefix + name, np.asanyarray(value)
