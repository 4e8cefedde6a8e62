from functools import partial
from itertools import count
from pathlib import Path
from typing import Annotated

import typer

from beamwatch.commands.options import DEFAULT_CONFIG, BeamName, ConfigPath, Speed


def replay(
    files: Annotated[list[Path], typer.Argument(metavar="PATH", help="Recordings, or folders of them.")],
    config: ConfigPath = DEFAULT_CONFIG,
    beam: BeamName = None,
    speed: Speed = 1.0,
    loop: Annotated[bool, typer.Option("--loop", help="Start again after the last, until Ctrl-C.")] = False,
) -> None:
    """Publish recordings to a running monitor."""
    from beamwatch.commands.printing import print_notes
    from beamwatch.commands.terminal import err, progress_bar, progress_on
    from monitor.config.file import load_config
    from monitor.config.recordings import open_for_replay
    from sensors.publisher import Publisher
    from sensors.recordings import recording_paths
    from sensors.replay import Replay, unsent

    chosen, paths = load_config(config).beam(beam), recording_paths(files)
    connect = partial(Publisher, chosen.source, chosen.name, credentials=chosen.credentials, block=True)
    player = Replay(connect, speed)
    with progress_bar() as bar:
        show = progress_on(bar)
        # What is sent cannot be taken back, so all are checked first; the first one as it is opened.
        for path in paths[1:]:
            with open_for_replay(path, chosen, show(f"Checking {path.name}")):
                pass
        for turn in count() if loop else [0]:
            for number, path in enumerate(paths, start=1):
                with open_for_replay(path, chosen, show(f"Reading {path.name}")) as recording:
                    if not turn:
                        print_notes(recording.name, [*recording.notes, *unsent(recording, chosen.recording)])
                    sent = player.play(recording, turn > 0, show(f"{number}/{len(paths)} {path.name}"))
                    err.print(f"Replayed {path.name}: {sent} samples at {recording.timing.rate:.7g} Hz.")
