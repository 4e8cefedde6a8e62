import sys
from functools import partial
from typing import Annotated

import typer

from beamwatch.commands.options import DEFAULT_CONFIG, BeamName, ConfigPath
from sensors.errors import InputError

STANDARD_INPUT = "-"


def publish(
    port: Annotated[
        str,
        typer.Argument(
            metavar="PORT", help="A serial port, such as /dev/ttyUSB0 or COM3; - is standard input."
        ),
    ] = STANDARD_INPUT,
    config: ConfigPath = DEFAULT_CONFIG,
    beam: BeamName = None,
    baud: Annotated[int, typer.Option(min=1, metavar="N", help="The serial port's speed.")] = 115200,
) -> None:
    """Publish a device that prints one sample a line."""
    from beamwatch.commands.terminal import err, progress_bar
    from monitor.config.file import load_config
    from sensors.devices.adapter import publish_lines
    from sensors.devices.ports import piped_lines, serial_lines
    from sensors.publisher import Publisher

    chosen, is_pipe, latest = load_config(config).beam(beam), port == STANDARD_INPUT, ""

    def report(samples: int, rate: float) -> None:
        nonlocal latest
        if not latest:
            err.print(f'Publishing "{chosen.name}" at {rate:.6g} Hz. Ctrl-C stops it.')
        latest = f"{samples} samples at {rate:.7g} Hz"
        bar.update(task, description=latest)

    if is_pipe and sys.stdin.isatty():
        raise InputError("name a serial port, as in `beamwatch publish /dev/ttyUSB0`, or pipe a logger in")
    connect = partial(Publisher, chosen.source, chosen.name, credentials=chosen.credentials)
    arrivals = piped_lines(sys.stdin.fileno()) if is_pipe else serial_lines(port, baud)
    with progress_bar() as bar:
        task = bar.add_task("Listening", total=None)
        publish_lines(arrivals, chosen.expected, chosen.recording, connect, is_pipe, report)
    err.print(f"Published {latest}.")
