from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from beamwatch.commands.options import AsJson
from beamwatch.commands.reading_flags import with_reading_flags

if TYPE_CHECKING:
    from sensors.recordings.options import ReadOptions


@with_reading_flags
def modes(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A ring-down, or ambient vibration.")],
    channels: "list[str] | None",
    options: "ReadOptions",
    as_json: AsJson = False,
) -> None:
    """Find the modes in one recording. Needs no configuration."""
    from beamwatch.commands.printing import print_json, print_modes, print_notes
    from beamwatch.commands.terminal import progress_bar
    from monitor.modal.survey import find_modes
    from sensors.recordings import read_recording

    with progress_bar() as bar:
        bar.add_task("Finding modes", total=None)
        recording = read_recording(file, channels, options)
        found = find_modes(recording)
    print_notes(recording.name, recording.notes)
    if as_json:
        print_json({"modes": found})
    else:
        print_modes(found)
