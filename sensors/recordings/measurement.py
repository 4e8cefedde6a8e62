"""The one way in: a file's table is a recording, a frequency response or a table of frequencies."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

from sensors.errors import InputError
from sensors.recordings.formats import open_table
from sensors.recordings.frequency_table import mode_columns, read_table
from sensors.recordings.options import Choice, ReadOptions
from sensors.recordings.reader import OpenRecording, Progress, in_memory, parse_recording
from sensors.recordings.recording import FrequencyResponse, FrequencyTable, Measurement, Recording
from sensors.recordings.response import frequency_axis, read_response
from sensors.recordings.roles import column_roles
from sensors.recordings.table import Table, not_a_recording

FEWEST_BARE_ROWS = 32  # with no times and no rate, fewer rows are a list of something, such as positions

OpenMeasurement = OpenRecording | FrequencyResponse | FrequencyTable


@contextmanager
def open_measurement(
    path: str | Path,
    channels: Sequence[Choice] | None = None,
    options: ReadOptions = ReadOptions(),
    default_rate: float | None = None,
    progress: Progress = lambda _: None,
    samples_only: bool = False,
    sensors: int = 0,
) -> Iterator[OpenMeasurement]:
    """`default_rate` serves where neither the file nor the options state one. `sensors` is 0 if unknown."""
    name = Path(path).name
    opened: OpenMeasurement
    with ExitStack() as spools:
        try:
            with open_table(Path(path), options) as table:
                modes, axis = mode_columns(table), frequency_axis(table)
                if axis is not None and axis not in modes:
                    if samples_only:
                        raise not_a_recording(
                            f"its column {table.columns[axis].name!r} is an axis of frequencies"
                        )
                    opened = read_response(name, table, axis, channels, options)
                elif modes:
                    if samples_only:
                        raise InputError(
                            "it is a table of frequencies, not a recording. `beamwatch track` follows it"
                        )
                    opened = read_table(name, table, modes, options)
                else:
                    if not samples_only and not options.rate:
                        _refuse_list(table)
                    opened = parse_recording(
                        name, table, channels, options, default_rate, progress, spools, sensors
                    )
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        yield opened


def loaded(opened: OpenMeasurement) -> Measurement:
    return in_memory(opened) if isinstance(opened, OpenRecording) else opened


def read_measurement(
    path: str | Path,
    channels: Sequence[Choice] | None = None,
    options: ReadOptions = ReadOptions(),
    default_rate: float | None = None,
) -> Measurement:
    with open_measurement(path, channels, options, default_rate) as opened:
        return loaded(opened)


def read_recording(
    path: str | Path,
    channels: Sequence[Choice] | None = None,
    options: ReadOptions = ReadOptions(),
    default_rate: float | None = None,
) -> Recording:
    with open_measurement(path, channels, options, default_rate, samples_only=True) as opened:
        assert isinstance(opened, OpenRecording)
        return in_memory(opened)


def _refuse_list(table: Table) -> None:
    if 0 < len(table.head) < FEWEST_BARE_ROWS and not any(column.rate for column in table.columns):
        if "time" in column_roles(table):
            return
        names = ", ".join(repr(column.name) for column in table.columns[:8])
        raise InputError(
            f"it is no measurement: its few rows of {names} have no times and no sample rate, no axis of "
            "frequencies and no columns f1, f2. Leave it out, or move it out of the folder"
        )
