"""The flags that stand for `[beam.recording]` in the commands that need no configuration."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer

from sensors.errors import InputError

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
    "force_column": (str, "NAME", "The name or number of a hammer's or a shaker's column, or \"none\"."),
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
        annotation = Annotated[kind | None, typer.Option(metavar=placeholder, help=text)]  # type: ignore[valid-type]
        parameters.append(
            inspect.Parameter(key, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
        )
    with_flags.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    with_flags.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return with_flags
