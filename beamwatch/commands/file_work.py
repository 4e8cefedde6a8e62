"""What `analyze` and `track` share: their options, and going through files so that none stops the rest."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sensors.errors import InputError

if TYPE_CHECKING:
    from rich.progress import Progress

    from monitor.config.beam import BeamConfig
    from sensors.recordings.recording import Measurement

Paths = Annotated[
    list[Path],
    typer.Argument(
        metavar="PATH", help="Recordings, frequency responses or tables of frequencies, or folders of them."
    ),
]
BaselinePaths = Annotated[
    list[Path],
    typer.Option("--baseline", metavar="PATH", help="A healthy file, or a folder of them. May repeat."),
]
ReportPath = Annotated[
    Path | None, typer.Option("--report", metavar="FILE", help="Also write an HTML report to this file.")
]


class FileWork:
    """Names each file or record that fails, with its cause, and goes on."""

    def __init__(self, beam: "BeamConfig", bar: "Progress") -> None:
        self._beam, self._bar = beam, bar
        self._failures = 0

    def measurements(self, paths: list[Path], doing: str) -> "Iterator[Measurement]":
        """Each is read when it is wanted, and its notes are shown. Repeats are summed up at the end."""
        from beamwatch.commands.printing import print_notes
        from monitor.config.recordings import read_for_beam
        from sensors.recordings import recording_paths

        files: list[Path] = []
        for path in paths:
            with self.guard(str(path)):
                files += recording_paths([path])
        task = self._bar.add_task(doing, total=len(files) if len(files) > 1 else None)
        noted: dict[str, list[str]] = defaultdict(list)
        for file in files:
            with self.guard(str(file)):
                measurement = read_for_beam(file, self._beam)
                print_notes(measurement.name, [note for note in measurement.notes if note not in noted])
                for note in measurement.notes:
                    noted[note].append(measurement.name)
                yield measurement
            self._bar.advance(task)
        self._bar.remove_task(task)
        for note, (_, *others) in noted.items():
            if others:
                print_notes(", ".join(others) if len(others) < 4 else f"{len(others)} more files", [note])

    @contextmanager
    def guard(self, name: str) -> Iterator[None]:
        from beamwatch.commands.terminal import err

        try:
            yield
        except InputError as error:
            cause = str(error) if Path(name).name in str(error) else f"{name}: {error}"
        except Exception as error:
            cause = (
                f"{name} could not be judged because of a fault in Beamwatch "
                f"({type(error).__name__}: {error}). Please report it, with the file"
            )
        else:
            return
        self._failures += 1
        err.print(f"beamwatch: {cause}", soft_wrap=True)

    def finish(self) -> None:
        """A failure makes the exit status 2, once all else is done."""
        if self._failures:
            count = (
                "1 file or record was" if self._failures == 1 else f"{self._failures} files or records were"
            )
            raise InputError(f"{count} left out, for the reason given above")
