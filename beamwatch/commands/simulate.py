from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from beamwatch.commands.options import DEFAULT_CONFIG, BeamName, ConfigPath, Speed

if TYPE_CHECKING:
    from monitor.config.beam import BeamConfig


def simulate(
    config: ConfigPath = DEFAULT_CONFIG,
    beam: BeamName = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write CSV records into this folder instead.")
    ] = None,
    table: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write a table of frequencies, one row a record, instead."),
    ] = None,
    records: Annotated[
        int | None,
        typer.Option(
            min=1, metavar="N", help="How many. Default: no end, or in files, five past the last change."
        ),
    ] = None,
    speed: Speed = 1.0,
    seed: Annotated[
        int | None, typer.Option(min=0, metavar="N", help="In place of the simulation's own seed.")
    ] = None,
) -> None:
    """Publish a simulated beam, or write its records or a table of their frequencies."""
    from msgspec.structs import replace

    from monitor.config.file import load_config
    from simulator.records import vibration

    chosen = load_config(config).beam(beam)
    if seed is not None:
        chosen = replace(chosen, simulation=replace(chosen.simulation, seed=seed))
    vibration(chosen, 0)  # refuses a beam that cannot be simulated, before anything is opened
    if table is not None:
        _tabulate(chosen, records, table)
    if out is not None:
        _write(chosen, records, out)
    if out is None and table is None:
        _publish(chosen, records, speed)


def _publish(config: "BeamConfig", records: int | None, speed: float) -> None:
    from beamwatch.commands.terminal import err, progress_bar
    from simulator.stream import publish_records

    def show(number: int, share: float) -> None:
        bar.update(task, description=f"Record {number}", advance=share)

    err.print(f'Publishing the simulated beam "{config.name}". Ctrl-C stops it.')
    with progress_bar() as bar:
        task = bar.add_task("Simulating", total=records)
        publish_records(config, records, speed, show)


def _tabulate(config: "BeamConfig", records: int | None, path: Path) -> None:
    from beamwatch.commands.terminal import err
    from simulator.files import records_to_tell_the_story, write_table

    records = records or records_to_tell_the_story(config)
    write_table(config, records, path)
    err.print(f"Wrote {records:,} row{'s' * (records > 1)} into {path}.")


def _write(config: "BeamConfig", records: int | None, folder: Path) -> None:
    from beamwatch.commands.terminal import err, progress_bar
    from simulator.files import record_path, records_to_tell_the_story, write_record

    records = records or records_to_tell_the_story(config)
    with progress_bar() as bar:
        for number in bar.track(range(records), description="Writing records"):
            write_record(config, number, record_path(folder, number, records))
    err.print(f"Wrote {records} record{'s' * (records > 1)} into {folder}.")
    if others := len(list(folder.glob("simulated-*.csv"))) - records:
        err.print(f"The folder also holds {others} from an earlier run.")
