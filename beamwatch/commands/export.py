from datetime import UTC, datetime
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from beamwatch.commands.options import DEFAULT_CONFIG, ConfigPath
from sensors.errors import InputError


class Records(StrEnum):
    ALL = "all"
    KEPT = "kept"
    NONE = "none"


def export(
    config: ConfigPath = DEFAULT_CONFIG,
    beam: Annotated[
        str | None, typer.Option(metavar="NAME", help="Only this beam, even one that was removed.")
    ] = None,
    out: Annotated[Path, typer.Option(metavar="DIR", help="A new or empty folder.")] = Path(
        "beamwatch-export"
    ),
    since: Annotated[
        str | None,
        typer.Option(metavar="DATE", help="From a date or time, such as 2031-05-17T14:00; UTC by default."),
    ] = None,
    until: Annotated[str | None, typer.Option(metavar="DATE", help="The end of that period.")] = None,
    records: Annotated[
        Records, typer.Option(help="Which raw records: `kept` are those behind a baseline or an alarm.")
    ] = Records.ALL,
) -> None:
    """Write the history and the raw records as CSV.

    `replay` and `analyze` read those records.
    """
    from contextlib import closing

    from beamwatch.commands.terminal import progress_bar
    from monitor.config.file import load_config
    from monitor.modal.windows import MIN_SAMPLES
    from monitor.pipeline.listening import lengths
    from monitor.store.database import open_store
    from monitor.store.export.folders import folder_names, write_beam
    from monitor.store.export.samples import Choice
    from monitor.store.renaming import stored_names

    settings = load_config(config)
    shortest = {each.name: lengths(each).shortest for each in settings.beams}
    choice = Choice(period_of(since, until), kept_only=records == Records.KEPT)
    try:
        if out.exists() and any(out.iterdir()):
            raise InputError(f"{out} is not empty. Name a new folder with --out")
        with closing(open_store(settings.service.data_dir)) as store, progress_bar() as bar:
            folders = folder_names(dict.fromkeys([*shortest, *stored_names(store)]))
            beams = list(folders) if beam is None else [beam if beam in folders else settings.beam(beam).name]
            for number, name in enumerate(beams, start=1):
                least, folder = shortest.get(name, MIN_SAMPLES), out / folders[name]
                total, steps = write_beam(store, name, least, choice, records != Records.NONE, folder)
                task = bar.add_task(f"Beam {number} of {len(beams)}", total=total)
                for step in steps:
                    bar.advance(task, step)
                bar.remove_task(task)
    except OSError as error:
        raise InputError(
            f"{error.filename or out} cannot be written: {error.strerror}. Choose another --out"
        ) from None
    print(f"Wrote {out}.")


def period_of(since: str | None, until: str | None) -> tuple[float, float]:
    return _seconds("--since", since, "-inf"), _seconds("--until", until, "inf")


def _seconds(flag: str, text: str | None, default: str) -> float:
    if text is None:
        return float(default)
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        raise InputError(
            f'{flag} "{text}" is no date. Write it like 2031-05-17 or 2031-05-17T14:00'
        ) from None
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
