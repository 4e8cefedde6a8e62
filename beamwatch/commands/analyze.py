from pathlib import Path
from typing import Annotated

import typer

from beamwatch.commands.options import DEFAULT_CONFIG, AsJson, BeamName, ConfigPath
from sensors.errors import InputError


def analyze(
    paths: Annotated[
        list[Path], typer.Argument(metavar="PATH", help="Recordings to judge: files, or folders of them.")
    ],
    baseline: Annotated[
        list[Path], typer.Option(metavar="PATH", help="A healthy recording, or a folder of them. May repeat.")
    ],
    config: ConfigPath = DEFAULT_CONFIG,
    beam: BeamName = None,
    as_json: AsJson = False,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write an HTML report to this file.")
    ] = None,
) -> None:
    """Judge each recording on its own against a baseline."""
    from beamwatch.commands.printing import print_json, print_notes, print_result, write_report
    from beamwatch.commands.terminal import err, progress_bar
    from monitor.config.file import load_config
    from monitor.config.recordings import read_for_beam
    from monitor.pipeline.batch import judge, learn
    from sensors.recordings.paths import check_no_recording, recording_paths
    from sensors.recordings.recording import Recording

    chosen = load_config(config).beam(beam)
    healthy, judged = recording_paths(baseline), recording_paths(paths)
    diagnoses, unread = [], 0
    if report:
        check_no_recording(report)

    def read(path: Path) -> Recording:
        recording = read_for_beam(path, chosen)
        print_notes(recording.name, recording.notes)
        return recording

    with progress_bar() as bar:
        learned = learn(chosen, map(read, bar.track(healthy, description="Learning")))
        for path in bar.track(judged, description="Judging"):
            try:
                diagnoses.append(judge(chosen, learned, read(path)))
            except InputError as error:  # one bad file does not cost the verdicts on the rest
                if len(judged) == 1:
                    raise
                err.print(f"beamwatch: {error}", soft_wrap=True)
                unread += 1
            else:
                (print_json if as_json else print_result)(diagnoses[-1].result)
    if report:
        from dashboards.report import render_report

        write_report(report, render_report(chosen, learned.summary, diagnoses))
    if unread:
        raise InputError(f"{unread} of {len(judged)} recordings could not be read")
