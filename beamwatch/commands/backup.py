from pathlib import Path
from typing import Annotated

import typer

from beamwatch.commands.options import DEFAULT_CONFIG, ConfigPath


def backup(
    out: Annotated[Path, typer.Option(metavar="DIR", help="A folder, which can later serve as data_dir.")],
    config: ConfigPath = DEFAULT_CONFIG,
) -> None:
    """Copy the store. This is safe while the monitor runs."""
    from beamwatch.commands.terminal import progress_bar
    from monitor.config.file import load_config
    from monitor.store.database import back_up

    data_dir = load_config(config).service.data_dir
    with progress_bar() as bar:
        task = bar.add_task("Copying", total=None)
        copy = back_up(data_dir, out, lambda done, total: bar.update(task, completed=done, total=total))
    print(f"Wrote {copy}.")
