"""What every format comes to: columns of numbers, read a block at a time, with no meaning yet."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from sensors.arrays import FloatArray
from sensors.errors import InputError

MAX_COLUMNS = 1024
BLOCK_VALUES = 2**18  # keeps a block at 2 MB
LARGEST_VALUE = 1e30  # instruments write more, such as 9.9e37, for an overload
HEAD_ROWS = 2000  # enough to tell a clock from a signal

# A `datetime` or a `date` is in Unix seconds, and a `clock` in seconds since midnight.
Kind = Literal["number", "datetime", "date", "clock", "text"]
# The columns asked for, with NaN for what is missing, and the share of the file that is done.
Blocks = Iterator[tuple[FloatArray, float]]


@dataclass(frozen=True)
class Column:
    name: str
    unit: str = ""
    kind: Kind = "number"
    rate: float | None = None  # as the file's header states it
    rate_rounding: float = 0.0  # relative: how far the header's few digits may have moved it
    start_time: float | None = None
    label: str = ""  # as written, where that holds the unit too
    shared_unit: str = ""  # that a setting states for all channels, if this proves to be one
    holds_settings: bool = False  # an instrument's, beside the first rows of data


@dataclass(frozen=True)
class Table:
    format: str
    columns: Sequence[Column]
    head: FloatArray  # the first rows of every column
    blocks: Callable[[Sequence[int]], Blocks]
    notes: list[str] = field(default_factory=list)  # reading the blocks may add to them

    def whole(self, wanted: Sequence[int]) -> FloatArray:
        """Every row of these columns at once."""
        rows = np.concatenate([np.zeros((0, len(wanted))), *(block for block, _ in self.blocks(wanted))])
        return np.where(np.abs(rows) < LARGEST_VALUE, rows, np.nan)


def listed(names: Sequence[str], most: int = 12) -> str:
    return ", ".join(map(repr, names[:most])) + f" and {len(names) - most} more" * (len(names) > most)


def check_width(columns: int) -> None:
    if columns > MAX_COLUMNS:
        raise InputError(
            f"it has {columns} columns and the limit is {MAX_COLUMNS}. "
            "Save it with one row for each instant and one column for each channel"
        )


def array_table(format: str, columns: Sequence[Column], arrays: Sequence[Any]) -> Table:
    """From one sliceable array for each column. Short ones end in missing values."""
    check_width(len(columns))

    def rows(wanted: Sequence[int], start: int, stop: int) -> FloatArray:
        block = np.full((stop - start, len(wanted)), np.nan)
        for place, number in enumerate(wanted):
            if start < len(arrays[number]):
                values = arrays[number][start:stop]
                with np.errstate(invalid="ignore"):  # a signalling NaN is just a missing value
                    block[: len(values), place] = values
        return block

    def blocks(wanted: Sequence[int]) -> Blocks:
        length, step = max(len(arrays[number]) for number in wanted), BLOCK_VALUES // len(wanted)
        for start in range(0, length, step):
            stop = min(start + step, length)
            yield rows(wanted, start, stop), stop / length

    longest = max(map(len, arrays), default=0)
    return Table(format, columns, rows(range(len(columns)), 0, min(HEAD_ROWS, longest)), blocks)


def not_a_recording(evidence: str) -> InputError:
    return InputError(
        f"it holds a spectrum, not a recording ({evidence}). Export the time signal instead. "
        "`beamwatch track` and `analyze` also take a frequency response, as text or UFF 58"
    )
