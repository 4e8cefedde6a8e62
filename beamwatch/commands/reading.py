"""How commands read recordings: for a configured beam, or from flags alone."""

import functools
import inspect
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sensors.errors import InputError

if TYPE_CHECKING:
    import rich.progress

    from monitor.config.beam import BeamConfig
    from sensors.recordings.reader import OpenRecording, Progress
    from sensors.recordings.recording import Recording

# A key of `[beam.recording]`, its flag's type, its placeholder and its help.
FLAGS: dict[str, tuple[Any, str, str]] = {
    "channel": (list[str], "NAME", "A channel's name, or its column counted from 1. May repeat."),
    "rate": (float, "HZ", "Samples a second, where the file does not say."),
    "unit": (list[str], "UNIT", "g, m/s2, V, counts and so on; once, or once for each channel."),
    "sensitivity": (list[str], "TEXT", 'As in "100 mV/g"; once, or once for each channel.'),
    "time_column": (str, "NAME", 'The time column\'s name or number, or "none" to ignore it.'),
    "time_unit": (str, "s|ms|us|ns", "The time column's unit."),
    "date_order": (str, "dmy|mdy", "How to read 01/02/2025."),
    "temperature_column": (str, "NAME", 'The temperature column\'s name or number, or "none".'),
    "encoding": (str, "NAME", "A text file's encoding, such as cp1252."),
    "delimiter": (str, "TEXT", 'What parts the columns: one character, "tab" or "space".'),
    "decimal": (str, ".|,", "The decimal mark."),
    "dataset": (str, "NAME", "Which variable, dataset or group, where a file holds several."),
}


def with_reading_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Gives a command the flags above, in place of its `channels` and `options` parameters."""

    @functools.wraps(command)
    def with_flags(**arguments: Any) -> None:
        import msgspec

        from sensors.recordings.options import ReadOptions

        given = {key: value for key in FLAGS if (value := arguments.pop(key)) not in (None, [])}
        channels = given.pop("channel", None)
        try:
            options = msgspec.convert(given, ReadOptions)
        except msgspec.ValidationError as error:
            problem, _, key = str(error).partition(" - at `$.")
            flag = key.rstrip("`").replace("_", "-")
            raise InputError(f"--{flag}: {problem}. See --help" if flag else problem) from None
        command(channels=channels, options=options, **arguments)

    own = inspect.signature(command).parameters
    parameters = [own[name] for name in own if name not in ("channels", "options")]
    for key, (kind, placeholder, text) in FLAGS.items():
        flag = typer.Option(metavar=placeholder, help=text, rich_help_panel="Reading the file")
        annotation = Annotated[kind | None, flag]  # type: ignore[valid-type]
        parameters.append(
            inspect.Parameter(key, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
        )
    with_flags.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    with_flags.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return with_flags


@contextmanager
def open_for_beam(
    path: Path, beam: "BeamConfig", progress: "Progress" = lambda _: None, is_live: bool = False
) -> Iterator["OpenRecording"]:
    """With one channel for each sensor; for the live monitor, at the beam's rate too."""
    from sensors.recordings import open_recording
    from sensors.recordings.columns import check_count
    from sensors.recordings.exported import is_exported
    from sensors.recordings.options import ReadOptions
    from sensors.recordings.timing import check_live_rate

    # The beam's keys describe its logger's files. Applied to an export, they would scale and reorder twice.
    channels, options = (None, ReadOptions()) if is_exported(path) else (beam.channels, beam.recording)
    with open_recording(path, channels, options, beam.sample_rate, progress) as recording:
        try:
            check_count(recording.channels, len(beam.sensors))
            if is_live:
                check_live_rate(recording.timing.rate, beam.sample_rate)
        except InputError as error:
            notes = "".join(f". Note: {note}" for note in recording.selection.notes)
            raise InputError(f"{path}: {error}{notes}") from None
        yield recording


def read_for_beam(path: Path, beam: "BeamConfig") -> "Recording":
    from sensors.recordings.reader import in_memory

    with open_for_beam(path, beam) as recording:
        return in_memory(recording)


def print_notes(name: str, notes: Iterable[str]) -> None:
    """What reading a file assumed or left out."""
    from beamwatch.commands.terminal import err

    for note in notes:
        err.print(f"{name}: {note}.", soft_wrap=True)


def progress_on(bar: "rich.progress.Progress") -> Callable[[str], "Progress"]:
    """One line of the bar, which starts afresh with each description."""
    from rich.markup import escape

    def show(description: str) -> "Progress":
        bar.reset(task, description=escape(description))
        return lambda done: bar.update(task, completed=done)

    task = bar.add_task("", total=1.0)
    return show
