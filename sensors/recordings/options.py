"""What a user can say about a file that the file does not: the `[beam.recording]` table."""

from typing import Annotated, Literal

import msgspec

from sensors.frame import MAX_RATE_HZ

Choice = str | int  # a column's name, or its number counted from 1


class ReadOptions(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """`unit`, `sensitivity` and `sign` hold one value for all channels, or one for each."""

    rate: Annotated[float, msgspec.Meta(gt=0, le=MAX_RATE_HZ)] | None = None
    unit: str | tuple[str, ...] | None = None
    sensitivity: str | tuple[str, ...] | None = None  # as on the data sheet: "100 mV/g"
    sign: Literal[1, -1] | tuple[Literal[1, -1], ...] = 1
    time_column: Choice | None = None  # "none" ignores the file's times
    time_unit: Literal["s", "ms", "us", "ns"] | None = None
    date_order: Literal["dmy", "mdy"] | None = None
    temperature_column: Choice | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: Literal[".", ","] | None = None
    dataset: str | None = None
