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
from sensors.recordings.table import Column, Table, array_table, check_width, listed, not_a_recording
from sensors.recordings.units import SECONDS, canonical, split_unit

RATE_NAME = re.compile(r"(.* )?(fs|sr|sampl(e|ing) ?(rate|freq|frequency))( hz)?|rate( hz)?")
STEP_NAME = re.compile(r"dt|delta ?t|t ?interval|x ?increment|time ?step|sampl(e|ing) ?(interval|period)")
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
    part: str = ""  # "real" or "imag", of complex values

    def __len__(self) -> int:
        return int(self.array.shape[self.time_axis])

    def __getitem__(self, rows: slice) -> Any:
        return getattr(self._whole(rows), self.part) if self.part else self._whole(rows)

    def _whole(self, rows: slice) -> Any:
        if not isinstance(self.column, int):
            return self.array[rows] if self.column is None else self.array[rows][self.column]
        return self.array[self.column, rows] if self.time_axis else self.array[rows, self.column]


def variables_table(
    format: str, variables: Mapping[str, Any], dataset: str | None, objects: Mapping[str, str] | None = None
) -> Table:
    """`objects` gives the class of each MATLAB variable that only MATLAB can read."""
    arrays = {name: array for name, array in variables.items() if _is_series(array)}
    if objects and not any(_length(array) >= FEW_VALUES for array in arrays.values()):
        raise InputError(
            f"it holds a MATLAB {next(iter(objects.values()))}, which only MATLAB can read. There, "
            "write it as CSV with writetimetable or writetable, or save its times and samples as plain arrays"
        )
    chosen = _choose(arrays, dataset)
    columns, signals = [], []
    for name in chosen:
        array, rate = arrays[name], _rate(variables, name)
        rounding = SUMMED_ROUNDING if array.dtype == np.float32 and _is_time(name) else 0.0
        places, labels = _labelled(variables, name)
        for place, label, unit in zip(
            places, labels, _units(variables, name, len(places), chosen), strict=True
        ):
            plain, named_unit = split_unit(label)
            for part in ("real", "imag") if array.dtype.kind == "c" else ("",):
                own_name = f"{plain or '1'} {part}".strip()
                columns.append(Column(own_name, named_unit or unit, "number", rate, rounding, label=label))
                signals.append(Signal(array, _time_axis(array), place, part))
    table = array_table(format + (f" ({', '.join(chosen)})" if all(chosen) else ""), columns, signals)
    others = [name for name, array in variables.items() if name not in chosen and array.size >= FEW_VALUES]
    if others := others + [f"a MATLAB {kind}" for kind in (objects or {}).values()]:
        table.notes.append(f"its other variables are left out: {listed(others)}")
    return table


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
    return list(range(width)), _names(variables, name, width) or numbered


def _units(variables: Mapping[str, Any], name: str, count: int, chosen: list[str]) -> list[str]:
    """One for each column. A group's text, such as "s, m/s^2", may list the time's unit among the others."""
    for values in _nearby(variables, name, UNITS_NAME):
        texts = _decoded(values)
        parts = [part.strip() for part in re.split("[,;]", texts[0])] if len(texts) == 1 else texts
        if len(parts) == count > 1:
            return parts
        times, rest = (
            [p for p in parts if (canonical(p) in SECONDS) == is_time] for is_time in (True, False)
        )
        if _is_time(name):
            return (times[:1] or [""]) * count
        signals = [own for own in chosen if not _is_time(own)]
        if len(rest) in (1, count):
            return rest * (count // len(rest))
        if len(rest) == len(signals):
            return [rest[signals.index(name)]] * count
    return [""] * count


def _is_time(name: str) -> bool:
    return is_time_name(split_unit(_leaf(name))[0])


def _is_axis(name: str) -> bool:
    return bool(AXIS_NAME.fullmatch(words(split_unit(_leaf(name))[0])))


def _length(array: Any) -> int:
    return int(array.shape[_time_axis(array)])


def _leaf(name: str) -> str:
    return name.rpartition("/")[2]


def _parent(name: str) -> str:
    return name.rpartition("/")[0]


def _is_series(array: Any) -> bool:
    is_numbers = array.dtype.kind in "iufc" or (array.dtype.names and array.ndim == 1)
    return bool(is_numbers and array.ndim in (1, 2) and max(array.shape) > 1 and min(array.shape))


def _time_axis(array: Any) -> int:
    """Rows are instants, unless the array is plainly the other way round."""
    rows, columns = array.shape[0], array.shape[-1]
    return int(columns > rows and (rows == 1 or columns >= FEW_VALUES))


def _choose(arrays: Mapping[str, Any], dataset: str | None) -> list[str]:
    """Arrays of one length in one group belong together. Of several sets, the one with times is meant."""
    if not arrays:
        raise InputError("it holds no array of real numbers of shape (time) or (time, sensor). Save one")
    offered = ", ".join(f"{name} {tuple(array.shape)}" for name, array in list(arrays.items())[:20])
    axes = [name for name in arrays if _is_time(name) or _is_axis(name)]
    sets: dict[tuple[str, int], list[str]] = {}
    for name, array in arrays.items():
        if dataset is None or name in axes or dataset.strip("/") in (name, _leaf(name), _parent(name)):
            sets.setdefault((_parent(name), _length(array)), []).append(name)
    # A set of nothing but times serves each set of its length that has none.
    bare = [names for names in sets.values() if set(names) <= set(axes)]
    found = [
        names
        if set(names) & set(axes)
        else names + next((b for b in bare if _length(arrays[b[0]]) == length), [])
        for (_, length), names in sets.items()
        if names not in bare
    ]
    if not found and dataset is not None:
        raise InputError(f'it has no array or group "{dataset}" that holds samples. Choose from {offered}')
    found = [names for names in found if _length(arrays[names[0]]) >= FEW_VALUES] or found or bare
    real = [names for names in found if all(arrays[name].dtype.kind != "c" for name in names)]
    signals = [names for names in real if any(map(_is_time, names)) or not any(map(_is_axis, names))]
    found = [names for names in signals if any(map(_is_time, names))] or signals or found
    if found[0] not in real and not any(map(_is_axis, found[0])):
        raise not_a_recording(
            f"the values of {found[0][0] or 'its array'} are complex, and no array gives their frequencies"
        )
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


def _decoded(values: Any) -> list[str]:
    if not all(isinstance(value, str | bytes) for value in values):
        return []
    return [(v.decode(errors="replace") if isinstance(v, bytes) else str(v)).strip() for v in values]


def _names(variables: Mapping[str, Any], name: str, count: int) -> list[str]:
    return next((own for own in map(_decoded, _nearby(variables, name, NAMES_NAME)) if len(own) == count), [])
