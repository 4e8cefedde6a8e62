import json
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from beamwatch.commands.file_work import ReportPath
from beamwatch.commands.options import AsJson
from beamwatch.commands.reading_flags import with_reading_flags

if TYPE_CHECKING:
    from sensors.recordings.measurement import OpenMeasurement
    from sensors.recordings.options import ReadOptions

LISTED_GAPS = 5
MOST_VALUES_FITTED = 20_000_000  # `inspect` takes files of any size, and a fit needs its samples in memory

# The lines above a table, by their labels, and the table with its header.
Shown = tuple[dict[str, str], list[list[str]]]


@with_reading_flags
def inspect(
    file: Annotated[
        Path,
        typer.Argument(metavar="FILE", help="A recording, a frequency response or a table of frequencies."),
    ],
    channels: "list[str] | None",
    options: "ReadOptions",
    as_json: AsJson = False,
    report: ReportPath = None,
) -> None:
    """Show how a file is understood.

    For a recording, that is its channels, units, rate, length, gaps and clipping.
    """
    from beamwatch.commands.printing import write_report
    from beamwatch.commands.terminal import progress_bar, progress_on
    from sensors.recordings import open_measurement
    from sensors.recordings.paths import check_no_recording
    from sensors.recordings.summary import summarize

    if report:
        check_no_recording(report)
    with progress_bar() as bar:
        progress = progress_on(bar)(f"Reading {file.name}")
        with open_measurement(file, channels, options, progress=progress) as opened:
            facts = summarize(opened)
            page = _page(opened, facts) if report else ""
    if as_json:
        print(json.dumps(facts))
    else:
        _print(facts)
    if report:
        write_report(report, page)


def _page(opened: "OpenMeasurement", facts: dict[str, Any]) -> str:
    from dashboards.measurement_report import render_measurement_report
    from monitor.modal.survey import survey
    from sensors.errors import InputError
    from sensors.recordings.measurement import loaded

    record, why_not = None, ""
    if facts.get("samples", 0) * len(facts.get("channels", ())) > MOST_VALUES_FITTED:
        why_not = "The file is too long to be fitted here. Run “beamwatch modes --report” for them."
    else:
        try:
            record = survey(loaded(opened))
        except InputError as error:
            why_not = f"{error}."
    return render_measurement_report(opened, record, *_shown(facts), why_not)


def _shown(facts: dict[str, Any]) -> Shown:
    forms = {"recording": _recording, "frequency response": _response, "table of frequencies": _table}
    labelled, rows = forms[facts["form"]](facts)
    return {"File": facts["record"], "Holds": f"a {facts['form']}"} | labelled, rows


def _print(facts: dict[str, Any]) -> None:
    """Nothing is cut to the terminal's width, since long names often differ only at their ends."""
    from beamwatch.commands.terminal import out

    labelled, rows = _shown(facts)
    widths = [max(map(len, cells)) for cells in zip(*rows, strict=True)]
    lines = [f"{label:<15}{text}" for label, text in labelled.items() if text]
    lines += ["", *("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)]
    lines += [""] * bool(facts["notes"]) + [f"Note: {note}." for note in facts["notes"]]
    out.print("\n".join(lines), soft_wrap=True)


def _recording(facts: dict[str, Any]) -> Shown:
    gaps = [f"{gap['samples']} samples at {gap['at_s']:.6g} s" for gap in facts["gaps"]]
    more = f", and {len(gaps) - LISTED_GAPS} more" if len(gaps) > LISTED_GAPS else ""
    others = [c for c in facts["other_columns"] if (c["role"], c["name"]) != ("empty", str(c["column"]))]
    labelled = {
        "Format": facts["format"],
        "Rate": f"{facts['rate_hz']:.8g} Hz, from {facts['rate_from']}",
        "Length": f"{facts['samples']} samples, {facts['duration_s']:.6g} s",
        "Start": _moment(facts["start_time"]) if facts["start_time"] else "not stated",
        "Gaps": ", ".join(gaps[:LISTED_GAPS]) + more or "none",
        "Temperature": _celsius(facts["temperature_range"]),
        "Other columns": ", ".join(
            f"{c['column']}{'' if c['name'] == str(c['column']) else ' ' + c['name']} ({c['role']})"
            for c in others
        ),
    }
    rows = [["Column", "Channel", "Min", "Max", "SD", "Unit", "Scale", "Clipping"]]
    for c in facts["channels"]:
        clipping = f"{c['clipped']} samples" if c["clipped"] else "none" if c["sd"] else "flat"
        figures = (f"{c[key] / abs(c['scale']):.5g}" for key in ("minimum", "maximum", "sd"))
        rows.append(
            [str(c["column"]), c["name"], *figures, c["read_in"] or "-", f"{c['scale']:.4g}", clipping]
        )
    return labelled, rows


def _response(facts: dict[str, Any]) -> Shown:
    low, high = facts["frequency_range_hz"]
    rows = [
        [c["name"], c["quantity"], f"{c['maximum']:.4g} at {c['maximum_at_hz']:.6g} Hz"]
        for c in facts["channels"]
    ]
    return (
        {"Frequencies": f"{facts['lines']}, from {low:g} to {high:g} Hz, {facts['step_hz']:.6g} Hz apart"},
        [["Channel", "Taken as", "Largest magnitude (linear)"], *rows],
    )


def _table(facts: dict[str, Any]) -> Shown:
    labelled = {
        "Records": str(facts["rows"]),
        "Times": " to ".join(map(_moment, facts["time_range"] or ())) or "not stated",
        "Temperature": _celsius(facts["temperature_range"]) or "not stated",
    }
    rows = [
        [mode["name"], *([f"{hz:.6g}" for hz in mode["range_hz"] or ()] or "--"), str(mode["missing"])]
        for mode in facts["modes"]
    ]
    return labelled, [["Mode", "Min (Hz)", "Max (Hz)", "Missing"], *rows]


def _moment(seconds: float) -> str:
    try:
        return f"{datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=seconds):%Y-%m-%d %H:%M:%S} UTC"
    except OverflowError:
        return f"{seconds:g} s"


def _celsius(ends: tuple[float, float] | None) -> str:
    return " to ".join(dict.fromkeys(f"{value:.1f}" for value in ends)) + " °C" if ends else ""
