"""HDF5, and MATLAB 7.3, which is HDF5 with each array transposed."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from sensors.recordings.formats.variables import FEW_VALUES, variables_table
from sensors.recordings.options import ReadOptions
from sensors.recordings.table import Table


@contextmanager
def open_table(path: Path, options: ReadOptions) -> Iterator[Table]:
    def collect(name: str, item: Any) -> None:
        if name.startswith("#"):  # MATLAB's own bookkeeping
            return
        if "MATLAB_object_decode" in item.attrs:
            objects[name] = np.bytes_(item.attrs.get("MATLAB_class", "object")).decode()
            return
        if isinstance(item, h5py.Dataset) and item.shape is not None and not item.external:
            is_text = item.attrs.get("MATLAB_class") in (b"char", "char")
            variables[name] = np.asarray("".join(map(chr, item[()].ravel()))) if is_text else item
        for key in item.attrs:
            with suppress(OSError, TypeError):  # a type that h5py cannot read
                if (value := np.asarray(item.attrs[key])).size < FEW_VALUES or value.dtype.kind not in "iuf":
                    variables[f"{name}/{key}".lstrip("/")] = value

    variables: dict[str, Any] = {}
    objects: dict[str, str] = {}
    with h5py.File(path, "r") as file:
        collect("", file)
        file.visititems(collect)
        yield variables_table("HDF5", variables, options.dataset, objects)
