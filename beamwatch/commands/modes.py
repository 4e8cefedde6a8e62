from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from beamwatch.commands.file_work import ReportPath
from beamwatch.commands.options import AsJson
from beamwatch.commands.reading_flags import with_reading_flags

if TYPE_CHECKING:
    from monitor.modal.record import RecordModes
    from sensors.recordings.options import ReadOptions


@with_reading_flags
def modes(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A ring-down, ambient vibration or a frequency response.")
    ],
    channels: "list[str] | None",
    options: "ReadOptions",
    as_json: AsJson = False,
    report: ReportPath = None,
) -> None:
    """Find the modes in one file. Needs no configuration."""
    from beamwatch.commands.printing import print_json, print_notes, write_report
    from beamwatch.commands.terminal import progress_bar
    from monitor.modal.listing import described
    from monitor.modal.survey import survey
    from sensors.recordings import read_measurement
    from sensors.recordings.paths import check_no_recording

    if report:
        check_no_recording(report)
    with progress_bar() as bar:
        bar.add_task("Finding modes", total=None)
        measurement = read_measurement(file, channels, options)
        record = survey(measurement)
    print_notes(measurement.name, measurement.notes)
    if as_json:
        found = {"modes": described(record.modes), "other_peaks": record.other_peaks}
        print_json(found | {"warnings": record.warnings})
    else:
        _print_record(record, getattr(measurement, "channels", ()))
    if report:
        from dashboards.measurement_report import render_measurement_report

        write_report(report, render_measurement_report(measurement, record))


def _print_record(record: "RecordModes", channels: tuple[str, ...]) -> None:
    from rich.table import Table
    from rich.text import Text

    from beamwatch.commands.terminal import out
    from monitor.modal.listing import PEAK_KINDS, described

    table = Table(box=None, pad_edge=False)
    for heading in ("Frequency (Hz)", "sd (Hz)", "Damping (%)", *channels):
        table.add_column(Text(heading), justify="right", no_wrap=True)
    for mode in described(record.modes):
        table.add_row(
            f"{mode.frequency_hz:.6g}",
            f"{mode.frequency_sd_hz:.2g}",
            f"{100 * (mode.damping_ratio or 0):.2f}",
            *("-" if value is None else f"{value:.2f}" for value in mode.shape),
        )
    # A shape that is cut off at the terminal's edge would be misread, so long rows run on.
    table.width = sum(max(len(str(column.header)), 7) + 2 for column in table.columns)
    if table.rows:
        out.print(table, crop=False)
        out.print("Under each channel's name is its entry in the mode's shape.")
    else:
        out.print("No mode stands out of the noise.")
    if record.other_peaks:
        out.print("\nOther peaks, which are no modes:")
    for kind, meaning in PEAK_KINDS.items():
        if listed := [f"{peak.frequency_hz:.5g}" for peak in record.other_peaks if peak.kind == kind]:
            out.print(f"  {kind} ({meaning}): {', '.join(listed)} Hz", soft_wrap=True)
    for warning in record.warnings:
        out.print(Text(f"Warning: {warning}"), soft_wrap=True)
