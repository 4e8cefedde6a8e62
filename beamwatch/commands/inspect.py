import json
from dataclasses import asdict
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from beamwatch.commands.options import AsJson
from beamwatch.commands.reading import progress_on, with_reading_flags

if TYPE_CHECKING:
    from sensors.recordings.options import ReadOptions
    from sensors.recordings.reader import OpenRecording

LISTED_GAPS = 5


@with_reading_flags
def inspect(
    file: Annotated[Path, typer.Argument(help="A recording.")],
    channels: "list[str] | None",
    options: "ReadOptions",
    as_json: AsJson = False,
) -> None:
    """Show how a recording is understood: channels, units, rate, length, gaps and clipping."""
    from beamwatch.commands.terminal import progress_bar
    from sensors.recordings import open_recording

    with (
        progress_bar() as bar,
        open_recording(
            file, channels, options, progress=progress_on(bar)(f"Reading {file.name}")
        ) as recording,
    ):
        facts = _facts(recording)
    if as_json:
        print(json.dumps(facts))
    else:
        _show(facts)


def _facts(recording: "OpenRecording") -> dict[str, Any]:
    from sensors.recordings.summary import summarize

    summary, selection, timing = summarize(recording), recording.selection, recording.timing
    columns = [
        {"column": number, "name": column.name, "unit": column.unit or None}
        for number, column in enumerate(recording.columns, start=1)
    ]
    return {
        "record": recording.name,
        "format": recording.format,
        "rate_hz": timing.rate,
        "rate_from": timing.source,
        "start_time": timing.start_time,
        "samples": summary.samples,
        "duration_s": summary.duration_s,
        "gaps": [asdict(gap) for gap in summary.gaps],
        "temperature_range": summary.temperature,
        "channels": [
            columns[place] | {"scale": scale} | asdict(levels)
            for place, scale, levels in zip(selection.channels, selection.scales, summary.levels, strict=True)
        ],
        "other_columns": [
            column | {"role": "not chosen" if role == "signal" else role}
            for place, (column, role) in enumerate(zip(columns, selection.roles, strict=True))
            if place not in selection.channels
        ],
        "notes": recording.notes,
    }


def _show(facts: dict[str, Any]) -> None:
    from rich.table import Table

    from beamwatch.commands.terminal import out

    gaps = [f"{gap['samples']} samples at {gap['at_s']:.6g} s" for gap in facts["gaps"]]
    more = f", and {len(gaps) - LISTED_GAPS} more" if len(gaps) > LISTED_GAPS else ""
    start, celsius = facts["start_time"], facts["temperature_range"]
    lines = {
        "File": facts["record"],
        "Format": facts["format"],
        "Rate": f"{facts['rate_hz']:.8g} Hz, from {facts['rate_from']}",
        "Length": f"{facts['samples']} samples, {facts['duration_s']:.6g} s",
        "Start": f"{datetime.fromtimestamp(start, UTC):%Y-%m-%d %H:%M:%S} UTC" if start else "not stated",
        "Gaps": ", ".join(gaps[:LISTED_GAPS]) + more or "none",
        "Temperature": celsius and " to ".join(dict.fromkeys(f"{value:.1f}" for value in celsius)) + " °C",
        "Other columns": ", ".join(
            f"{c['column']} {c['name']} ({c['role']})" for c in facts["other_columns"]
        ),
    }
    for label, text in lines.items():
        if text:
            out.print(f"{label:<15}{text}", soft_wrap=True)
    table = Table(
        "Column", "Channel", "Unit", "Scale", "Min", "Max", "SD", "Clipping", box=None, pad_edge=False
    )
    for channel in facts["channels"]:
        clipping = (
            f"{channel['clipped']} samples" if channel["clipped"] else "none" if channel["sd"] else "flat"
        )
        figures = (f"{channel[key]:.4g}" for key in ("scale", "minimum", "maximum", "sd"))
        table.add_row(str(channel["column"]), channel["name"], channel["unit"] or "-", *figures, clipping)
    out.print("", table, "\nMin, Max and SD are the file's values times Scale, taken as m/s2.")
    for note in facts["notes"]:
        out.print(f"Note: {note}.", soft_wrap=True)
