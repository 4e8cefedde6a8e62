"""An operator's commands. Each leaves a request in the store, as the dashboard's buttons do."""

import time
import unicodedata
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from beamwatch.commands.export import period_of
from beamwatch.commands.options import DEFAULT_CONFIG, AsJson, BeamName, ConfigPath
from sensors.errors import InputError

if TYPE_CHECKING:
    import sqlite3

WAIT_SECONDS, LOOK_SECONDS = 10.0, 0.1
ALARMS_LISTED = 20

Note = Annotated[str, typer.Option(metavar="TEXT", help="For the log: who, and why.")]


def acknowledge(config: ConfigPath = DEFAULT_CONFIG, beam: BeamName = None, note: Note = "") -> None:
    """Acknowledge a beam's open alarm."""
    from monitor.store.actions import request
    from monitor.store.states import has_open_alarm, standing_alarm

    with _desk(config, beam, may_be_removed=True) as desk:
        if not (standing_alarm if desk.is_removed else has_open_alarm)(desk.store, desk.beam):
            raise InputError(f'beam "{desk.beam}" has no open alarm, so there is nothing to acknowledge')
        desk.wait(request(desk.store, desk.beam, "acknowledge", note), "The alarm is acknowledged.")


def rebaseline(config: ConfigPath = DEFAULT_CONFIG, beam: BeamName = None, note: Note = "") -> None:
    """Learn a new baseline, as after a repair.

    It comes from the next records, and the old one is kept.
    """
    from monitor.store.actions import request

    with _desk(config, beam) as desk:
        asked = request(desk.store, desk.beam, "new-baseline", note)
        desk.wait(asked, "A new baseline is being learned from the next records.")


def mark_healthy(
    config: ConfigPath = DEFAULT_CONFIG,
    beam: BeamName = None,
    since: Annotated[
        str | None,
        typer.Option(metavar="DATE", help="The period's start, such as 2031-05-17T14:00; UTC by default."),
    ] = None,
    until: Annotated[str | None, typer.Option(metavar="DATE", help="Its end; by default, now.")] = None,
    alarm: Annotated[
        bool, typer.Option("--alarm", help="The records that tripped the latest alarm.")
    ] = False,
    alarm_id: Annotated[
        int | None, typer.Option(metavar="N", min=1, max=2**62, help="Those of an earlier one; see `marks`.")
    ] = None,
    note: Note = "",
) -> None:
    """Take a past period, or a false alarm, into the baseline.

    Inspect first: any damage in those records becomes normal. `unmark` undoes it.
    """
    from monitor.store.marks import ask_to_mark, utc
    from monitor.store.views.marks import alarms, marks

    is_period = since is not None or until is not None
    if is_period == (alarm or alarm_id is not None):
        raise InputError("say which records are healthy: give either --since and --until, or --alarm")
    period = period_of(since, until) if is_period else None
    with _desk(config, beam) as desk:
        if alarm and alarm_id is None:
            if not (latest := alarms(desk.store, desk.beam, 1)):
                raise InputError(
                    f'beam "{desk.beam}" has had no alarm. Give a period with --since and --until'
                )
            alarm_id = latest[0].id
        asked = ask_to_mark(desk.store, desk.beam, note, period, alarm_id)
        mark = marks(desk.store, desk.beam)[0]
        count = "1 record" if mark.records == 1 else f"{mark.records} records"
        print(f"Mark {mark.id} has {count}, from {utc(mark.start)} to {utc(mark.end)} UTC.")
        desk.wait(asked, f"The baseline takes it in. `beamwatch unmark {mark.id}` undoes that.")


def marks(config: ConfigPath = DEFAULT_CONFIG, beam: BeamName = None, as_json: AsJson = False) -> None:
    """List what was marked as healthy, and the latest alarms."""
    from rich.table import Table
    from rich.text import Text

    from beamwatch.commands.terminal import out
    from monitor.store.marks import utc
    from monitor.store.packing import to_json
    from monitor.store.views import marks as view

    with _desk(config, beam) as desk:
        made, alarms = view.marks(desk.store, desk.beam), view.alarms(desk.store, desk.beam, ALARMS_LISTED)
    if as_json:
        for mark in made:
            print(to_json(mark))
        return
    table = Table("Mark", "From (UTC)", "To", "Records", "In the baseline", "Note")
    for mark in made:
        cells = (
            mark.id,
            utc(mark.start),
            utc(mark.end),
            mark.records,
            "no, undone" if mark.undone else "yes",
        )
        table.add_row(*map(str, cells), Text("".join(c if c.isprintable() else " " for c in mark.note)))
    out.print(table if made else "Nothing is marked as healthy for the baseline in use.")
    for each in alarms:
        out.print(f"Alarm {each.id} opened with the record of {utc(each.time)} UTC.")


def unmark(
    number: Annotated[int, typer.Argument(help="The mark, as `marks` lists it.", show_default=False)],
    config: ConfigPath = DEFAULT_CONFIG,
    beam: BeamName = None,
    note: Note = "",
) -> None:
    """Take marked records out of the baseline again."""
    from monitor.store.marks import ask_to_undo

    with _desk(config, beam) as desk:
        desk.wait(ask_to_undo(desk.store, desk.beam, number, note), f"Mark {number} is undone.")


def rename(
    old: Annotated[str, typer.Argument(help="The beam's name in the store.", show_default=False)],
    new: Annotated[str, typer.Argument(help="Its name in the configuration.", show_default=False)],
    config: ConfigPath = DEFAULT_CONFIG,
) -> None:
    """Keep a beam's history, baseline and alarm under a new name.

    Stop the monitor, and change the name in the configuration, first.
    """
    from monitor.config.file import load_config
    from monitor.store import renaming
    from monitor.store.database import is_locked, locked, open_store

    settings = load_config(config)
    names, folder = {beam.name for beam in settings.beams}, settings.service.data_dir
    old, new = (unicodedata.normalize("NFC", name) for name in (old, new))
    if new not in names or old in names:
        raise InputError(
            f'{config} must have a beam "{new}" and none called "{old}". Change the name there first'
        )
    with closing(open_store(folder)) as store:
        if is_locked(folder):
            raise InputError(
                f"a monitor is running on {folder}. Stop it, rename the beam, and start it again"
            )
        with locked(folder):
            spare = renaming.rename(store, old, new)
    print(f'Beam "{old}" is now "{new}". Its publishers must use that name too.')
    if spare:
        print(f'What was stored as "{new}" meanwhile is kept as "{spare}", and can be exported.')


@dataclass(frozen=True)
class _Desk:
    store: "sqlite3.Connection"
    folder: str
    beam: str
    is_removed: bool

    def wait(self, action: int, done: str) -> None:
        from monitor.store.actions import is_done
        from monitor.store.database import is_locked

        deadline = time.monotonic() + WAIT_SECONDS
        if not is_locked(self.folder):
            print("No monitor is running. The request is stored, and takes effect when one starts.")
            return
        while not is_done(self.store, action):
            if time.monotonic() > deadline:
                print("The request is stored. The monitor is busy, and will come to it.")
                return
            time.sleep(LOOK_SECONDS)
        print(done)


@contextmanager
def _desk(config: Path, beam: str | None, may_be_removed: bool = False) -> Iterator[_Desk]:
    from monitor.config.file import load_config
    from monitor.store.database import open_store
    from monitor.store.renaming import stored_names

    settings = load_config(config)
    with closing(open_store(settings.service.data_dir)) as store:
        removed = set(stored_names(store)) - {each.name for each in settings.beams}
        name = beam if beam and may_be_removed and beam in removed else settings.beam(beam).name
        yield _Desk(store, settings.service.data_dir, name, name in removed)
