import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from beamwatch.commands.options import AsJson
from beamwatch.commands.reading_flags import with_reading_flags

if TYPE_CHECKING:
    from sensors.recordings.options import ReadOptions


@with_reading_flags
def inspect(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A recording.")],
    channels: "list[str] | None",
    options: "ReadOptions",
    as_json: AsJson = False,
) -> None:
    """Show how a recording is understood.

    That is its channels, units, rate, length, gaps and clipping.
    """
    from beamwatch.commands.printing import print_summary
    from beamwatch.commands.terminal import progress_bar, progress_on
    from sensors.recordings import open_recording
    from sensors.recordings.summary import summarize

    with progress_bar() as bar:
        progress = progress_on(bar)(f"Reading {file.name}")
        with open_recording(file, channels, options, progress=progress) as recording:
            facts = summarize(recording)
    if as_json:
        print(json.dumps(facts))
    else:
        print_summary(facts)
