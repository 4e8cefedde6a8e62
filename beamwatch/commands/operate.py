"""An operator's commands. Each leaves a request in the store, as the dashboard's buttons do."""

import time
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from beamwatch.commands.options import DEFAULT_CONFIG, BeamName, ConfigPath
from sensors.errors import InputError

if TYPE_CHECKING:
    from monitor.store.actions import Action

WAIT_SECONDS, LOOK_SECONDS = 10.0, 0.1

Note = Annotated[str, typer.Option(metavar="TEXT", help="For the log: who, and why.")]


def acknowledge(config: ConfigPath = DEFAULT_CONFIG, beam: BeamName = None, note: Note = "") -> None:
    """Acknowledge a beam's open alarm."""
    _ask(config, beam, "acknowledge", note, "The alarm is acknowledged.")


def rebaseline(config: ConfigPath = DEFAULT_CONFIG, beam: BeamName = None, note: Note = "") -> None:
    """Learn a new baseline, as after a repair.

    It comes from the next records, and the old one is kept.
    """
    _ask(config, beam, "new-baseline", note, "A new baseline is being learned from the next records.")


def _ask(config: Path, beam: str | None, action: "Action", note: str, done: str) -> None:
    from monitor.config.file import load_config
    from monitor.store.actions import is_done, request
    from monitor.store.database import is_locked, open_store
    from monitor.store.states import has_open_alarm

    settings = load_config(config)
    name, folder = settings.beam(beam).name, settings.service.data_dir
    with closing(open_store(folder)) as store:
        if action == "acknowledge" and not has_open_alarm(store, name):
            raise InputError(f'beam "{name}" has no open alarm, so there is nothing to acknowledge')
        asked, deadline = request(store, name, action, note), time.monotonic() + WAIT_SECONDS
        if not is_locked(folder):
            print("No monitor is running. The request is stored, and takes effect when one starts.")
            return
        while not is_done(store, asked):
            if time.monotonic() > deadline:
                print("The request is stored. The monitor is busy, and will come to it.")
                return
            time.sleep(LOOK_SECONDS)
    print(done)
