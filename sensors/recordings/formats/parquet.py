"""Apache Parquet, a batch of rows at a time."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow
from pyarrow import parquet, types

from sensors.arrays import FloatArray
from sensors.recordings.options import ReadOptions
from sensors.recordings.table import BLOCK_VALUES, HEAD_ROWS, Blocks, Column, Kind, Table, check_width
from sensors.recordings.text.dates import date_order, moment_kind, seconds
from sensors.recordings.text.settings import read_settings
from sensors.recordings.units import split_unit


@contextmanager
def open_table(path: Path, options: ReadOptions) -> Iterator[Table]:
    def rows(batch: Any, wanted: Sequence[int]) -> FloatArray:
        return np.column_stack([_values(batch.column(n), columns[n].kind, orders[n]) for n in wanted])

    def blocks(wanted: Sequence[int]) -> Blocks:
        done = 0
        for batch in file.iter_batches(max(1, BLOCK_VALUES // len(columns))):
            done += len(batch)
            yield rows(batch, wanted), done / file.metadata.num_rows

    with parquet.ParquetFile(path) as file:
        schema = file.schema_arrow
        check_width(len(schema))
        head = next(file.iter_batches(HEAD_ROWS), None) or pyarrow.RecordBatch.from_pylist([], schema)
        stated = read_settings(_pairs(schema.metadata))
        orders = [options.date_order or date_order(_texts(array)) for array in head.columns]
        columns: list[Column] = []
        for field, array, order in zip(schema, head.columns, orders, strict=True):
            name, unit = split_unit(field.name)
            units = ("s",) if types.is_duration(field.type) else read_settings(_pairs(field.metadata)).units
            unit = unit or next(iter(units), "")
            columns.append(
                Column(
                    name or str(len(columns) + 1), unit, _kind(array, order), stated.rate, label=field.name
                )
            )
        yield Table("Parquet", columns, rows(head, range(len(columns))), blocks)


def _pairs(metadata: dict[bytes, bytes] | None) -> list[list[str]]:
    return [[text.decode(errors="replace") for text in pair] for pair in (metadata or {}).items()]


def _texts(array: Any) -> list[str]:
    is_text = types.is_string(array.type) or types.is_large_string(array.type)
    return array.drop_null().to_pylist() if is_text else []


def _kind(array: Any, order: str | None) -> Kind:
    kinds: dict[Kind, tuple[Any, ...]] = {
        "number": (
            types.is_floating,
            types.is_integer,
            types.is_decimal,
            types.is_boolean,
            types.is_duration,
        ),
        "datetime": (types.is_timestamp,),
        "date": (types.is_date,),
        "clock": (types.is_time,),
    }
    for kind, tests in kinds.items():
        if any(fits(array.type) for fits in tests):
            return kind
    written = {moment_kind(text) for text in _texts(array)}
    return (written.pop() if len(written) == 1 and order else None) or "text"


def _values(array: Any, kind: Kind, order: str | None) -> FloatArray:
    if kind == "text":
        return np.full(len(array), np.nan)
    if types.is_time(array.type) or _texts(array):
        return np.array([np.nan if own is None else seconds(str(own), order) for own in array.to_pylist()])
    if types.is_temporal(array.type):
        values = array.to_numpy(zero_copy_only=False)
        return (values if kind == "number" else values - np.datetime64("1970-01-01")) / np.timedelta64(1, "s")
    return array.cast(pyarrow.float64(), safe=False).to_numpy(zero_copy_only=False)
