"""A table from named arrays, as MATLAB, HDF5 and numpy hold them. Names are paths, as in `test/accel`."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from sensors.errors import InputError
from sensors.recordings.options import setting
from sensors.recordings.response import AXIS_NAME
from sensors.recordings.roles import is_time_name, words
from sensors.recordings.table import Column, Table, array_table, check_width, not_a_recording
from sensors.recordings.units import split_unit

RATE_NAME = re.compile(r"(.* )?(fs|sr|sampl(e|ing) ?(rate|freq|frequency))( hz)?|rate( hz)?")
STEP_NAME = re.compile(r"dt|delta ?t|time ?step|sampl(e|ing) ?(interval|period)")
NAMES_NAME = re.compile(r"(channel|column|sensor)s?( ?(names|labels))?|names|labels")
UNITS_NAME = re.compile(r"(channel )?units?")
SUMMED_ROUNDING = 5e-4  # times that were summed in single precision drift so far from the stated rate
FEW_VALUES = 64  # arrays shorter than this, beside longer ones, are settings such as positions


@dataclass(frozen=True)
class Signal:
    """One column of an array that may be too large to load."""

    array: Any
    time_axis: int
    column: int | str | None

    def __len__(self) -> int:
        return int(self.array.shape[self.time_axis])

    def __getitem__(self, rows: slice) -> Any:
        if not isinstance(self.column, int):
            return self.array[rows] if self.column is None else self.array[rows][self.column]
        return self.array[self.column, rows] if self.time_axis else self.array[rows, self.column]


def variables_table(format: str, variables: Mapping[str, Any], dataset: str | None) -> Table:
    arrays = {name: array for name, array in variables.items() if _is_series(array)}
    chosen = _choose(arrays, dataset, variables)
    columns, signals = [], []
    for name in chosen:
        array, rate = arrays[name], _rate(variables, name)
        rounding = SUMMED_ROUNDING if array.dtype == np.float32 and is_time_name(_leaf(name)) else 0.0
        places, labels = _labelled(variables, name)
        for place, label, unit in zip(places, labels, _units(variables, name, len(places)), strict=True):
            plain, named_unit = split_unit(label)
            columns.append(Column(plain or "1", named_unit or unit, "number", rate, rounding, label=label))
            signals.append(Signal(array, _time_axis(array), place))
    return array_table(format + (f" ({', '.join(chosen)})" if all(chosen) else ""), columns, signals)


def _labelled(variables: Mapping[str, Any], name: str) -> tuple[list[Any], list[str]]:
    """The place of each of an array's columns, as `Signal` takes it, and their labels."""
    array, leaf = variables[name], _leaf(name)
    if array.dtype.names:
        fields = [field for field in array.dtype.names if array.dtype[field].kind in "iuf"]
        return fields, fields
    if array.ndim == 1:
        return [None], [leaf]
    width = array.shape[1 - _time_axis(array)]
    check_width(width)
    if width == 1:
        return [0], [leaf]
    numbered = [f"{leaf} {n + 1}".strip() for n in range(width)]
    return list(range(width)), _texts(variables, name, NAMES_NAME, width) or numbered


def _units(variables: Mapping[str, Any], name: str, count: int) -> list[str]:
    """A group's units are those of its signals, so times take only their own."""
    if is_time_name(_leaf(name)) and not {f"{name}/units", f"{name}/unit"} & variables.keys():
        return [""] * count
    return (
        _texts(variables, name, UNITS_NAME, count) or (_texts(variables, name, UNITS_NAME, 1) or [""]) * count
    )


def _leaf(name: str) -> str:
    return name.rpartition("/")[2]


def _parent(name: str) -> str:
    return name.rpartition("/")[0]


def _is_series(array: Any) -> bool:
    is_real = array.dtype.kind in "iuf" or (array.dtype.names and array.ndim == 1)
    return bool(is_real and array.ndim in (1, 2) and max(array.shape) > 1 and min(array.shape))


def _time_axis(array: Any) -> int:
    """Rows are instants, unless the array is plainly the other way round."""
    rows, columns = array.shape[0], array.shape[-1]
    return int(columns > rows and (rows == 1 or columns >= FEW_VALUES))


def _choose(arrays: Mapping[str, Any], dataset: str | None, variables: Mapping[str, Any]) -> list[str]:
    """Arrays of one length in one group belong together. Of several sets, the one with times is meant."""
    sets: dict[tuple[str, int], list[str]] = {}
    for name, array in arrays.items():
        sets.setdefault((_parent(name), array.shape[_time_axis(array)]), []).append(name)
    offered = ", ".join(f"{name} {tuple(array.shape)}" for name, array in list(arrays.items())[:20])

    def times(names: list[str]) -> list[str]:
        return [name for name in names if is_time_name(split_unit(_leaf(name))[0])]

    if not sets:
        if any(array.dtype.kind == "c" for array in variables.values()):
            raise not_a_recording("its values are complex")
        raise InputError("it holds no array of real numbers of shape (time) or (time, sensor). Save one")
    if dataset is not None:
        wanted = dataset.strip("/")
        meant = {name for name in arrays if wanted in (name, _leaf(name), _parent(name))}
        sets = {
            key: [name for name in names if name in meant or name in times(names)]
            for key, names in sets.items()
            if meant & set(names)
        }
        if not sets:
            raise InputError(f'it has no array or group "{dataset}". Choose from {offered}')
    long = [names for (_, length), names in sets.items() if length >= FEW_VALUES] or list(sets.values())
    signals = [n for n in long if not any(AXIS_NAME.fullmatch(words(_leaf(name))) for name in n)] or long
    found = [names for names in signals if times(names)] or signals
    if len(found) > 1:
        raise InputError(f"it holds several recordings: {offered}. Choose one with {setting('dataset')}")
    return found[0]


def _nearby(variables: Mapping[str, Any], name: str, pattern: re.Pattern[str]) -> list[Any]:
    """Small values with such a name: the array's own attributes first, then its groups', upwards."""
    found = [
        other
        for other, value in variables.items()
        if pattern.fullmatch(words(_leaf(other)))
        and f"/{name}/".startswith(f"/{_parent(other)}/".replace("//", "/"))
        and value.size <= 4096
    ]
    return [np.asarray(variables[other]).ravel() for other in sorted(found, key=lambda n: -n.count("/"))]


def _rate(variables: Mapping[str, Any], name: str) -> float | None:
    for pattern, power in ((RATE_NAME, 1), (STEP_NAME, -1)):
        for value in _nearby(variables, name, pattern):
            if value.size == 1 and value.dtype.kind in "iuf" and 0 < value[0] < np.inf:
                written = float(str(value[0]))  # by its digits, in case it is a float32
                return float(f"{written**power:.12g}")
    return None


def _texts(variables: Mapping[str, Any], name: str, pattern: re.Pattern[str], count: int) -> list[str]:
    for values in _nearby(variables, name, pattern):
        if len(values) == count and all(isinstance(value, str | bytes) for value in values):
            return [(v.decode(errors="replace") if isinstance(v, bytes) else str(v)).strip() for v in values]
    return []
