"""What a user can say about a file that the file does not: the `[beam.recording]` table."""

import re
from typing import Annotated, Literal, TypeVar

import msgspec

from sensors.errors import InputError
from sensors.frame import MAX_RATE_HZ
from sensors.recordings.units import Sensitivity, check_unit

T = TypeVar("T")
NAMED_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " "}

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
    force_column: Choice | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: Literal[".", ","] | None = None
    dataset: str | None = None

    def __post_init__(self) -> None:
        for unit in _several(self.unit):
            check_unit(unit)
        for sensitivity in _several(self.sensitivity):
            Sensitivity.parse(sensitivity)
        if self.delimiter not in (None, *NAMED_DELIMITERS) and not re.fullmatch(
            r'[^"\r\n\0]', self.delimiter or ""
        ):
            raise InputError(
                f'the delimiter cannot be {self.delimiter!r}. Give one like ";", "tab" or "space"'
            )
        try:
            "".encode(self.encoding or "utf-8")
        except (LookupError, ValueError):
            raise InputError(
                f'the encoding "{self.encoding}" is unknown. Try utf-8, utf-16 or cp1252'
            ) from None


def setting(key: str, value: str = "") -> str:
    """How a message names an option: commands without a configuration take it as a flag."""
    if key == "channels":
        return "--channel (or channels in [[beam]])"
    flag = "--" + key.replace("_", "-")
    if value:
        return f'{flag} {value} (or {key} = "{value}" in [beam.recording])'
    return f"{flag} (or {key} in [beam.recording])"


def for_each(key: str, value: T | tuple[T, ...], channels: int) -> tuple[T, ...]:
    values = value if isinstance(value, tuple) else (value,)
    if len(values) not in (1, channels):
        raise InputError(f"{key} has {len(values)} values for {channels} channels. Give one, or one for each")
    return values * (channels // len(values))


def _several(value: str | tuple[str, ...] | None) -> tuple[str, ...]:
    return (value,) if isinstance(value, str) else value or ()
