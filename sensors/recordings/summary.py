"""How a file is understood: for a recording, its gaps and each channel's range and clipping."""

from typing import Any

import numpy as np

from sensors.arrays import FloatArray, IntArray
from sensors.recordings.measurement import OpenMeasurement
from sensors.recordings.reader import OpenRecording
from sensors.recordings.recording import FrequencyResponse, FrequencyTable

# A converter at its limit stays there, and piles up more samples than the band just inside it holds.
FEWEST_CLIPPED = 3
INNER_BAND = 0.02  # of the channel's range
INNER_STEPS = 2.5  # of the converter, where that is wider


def summarize(opened: OpenMeasurement) -> dict[str, Any]:
    """The object that `inspect --json` prints."""
    if isinstance(opened, OpenRecording):
        form, facts = "recording", _recording(opened)
    elif isinstance(opened, FrequencyResponse):
        form, facts = "frequency response", _response(opened)
    else:
        form, facts = "table of frequencies", _table(opened)
    return {"record": opened.name, "form": form, **facts, "notes": opened.notes}


def _response(response: FrequencyResponse) -> dict[str, Any]:
    hz, magnitudes = response.frequency_hz, np.abs(response.values).T
    measures = response.quantities or ("acceleration",) * len(response.channels)
    return {
        "lines": len(hz),
        "frequency_range_hz": (hz[0].item(), hz[-1].item()),
        "step_hz": np.median(np.diff(hz)).item(),
        "start_time": response.start_time,
        "channels": [
            {
                "name": name,
                "quantity": own,
                "maximum": values.max().item(),
                "maximum_at_hz": hz[values.argmax()].item(),
            }
            for name, own, values in zip(response.channels, measures, magnitudes, strict=True)
        ],
    }


def _table(table: FrequencyTable) -> dict[str, Any]:
    return {
        "rows": len(table.frequencies_hz),
        "time_range": _range(table.times),
        "temperature_range": _range(table.temperatures),
        "modes": [
            {"name": f"f{number}", "range_hz": _range(values), "missing": int(np.isnan(values).sum())}
            for number, values in enumerate(table.frequencies_hz.T, start=1)
        ],
    }


def _range(values: FloatArray | None) -> tuple[float, float] | None:
    if values is None or np.isnan(values).all():
        return None
    return float(np.nanmin(values)), float(np.nanmax(values))


def _recording(recording: OpenRecording) -> dict[str, Any]:
    selection, timing = recording.selection, recording.timing
    columns = [
        {"column": number, "name": column.name, "unit": column.unit or None}
        for number, column in enumerate(recording.columns, start=1)
    ]
    measures = selection.quantities or ("acceleration",) * len(selection.channels)
    channels = zip(
        selection.channels, selection.units, measures, selection.scales, _levels(recording), strict=True
    )
    return {
        "format": recording.format,
        "rate_hz": timing.rate,
        "rate_from": timing.source,
        "resampled": timing.is_resampled,
        "time_tolerance_s": timing.tolerance_s,
        "start_time": timing.start_time,
        **_extent(recording),
        "channels": [
            columns[place]
            | {"unit": columns[place]["unit"] or recording.columns[place].shared_unit or None}
            | {"read_in": unit or None, "quantity": own, "scale": scale}
            | levels
            for place, unit, own, scale, levels in channels
        ],
        "other_columns": [
            column | {"role": "not chosen" if role == "signal" else role}
            for place, (column, role) in enumerate(zip(columns, selection.roles, strict=True))
            if place not in selection.channels
        ],
    }


def _extent(recording: OpenRecording) -> dict[str, Any]:
    rate, start = recording.timing.rate, next(recording.runs()).index
    end, count, gaps, celsius = start, 0, [], []
    for run in recording.runs():
        if run.index > end:
            gaps.append({"at_s": end / rate, "samples": run.index - end})
        if run.temperature is not None:
            celsius.append(run.temperature)
        end, count = run.end, count + len(run.samples)
    return {
        "samples": count,
        "duration_s": (end - start) / rate,
        "gaps": gaps,
        "temperature_range": (min(celsius), max(celsius)) if celsius else None,  # of the runs' means
    }


def _levels(recording: OpenRecording) -> list[dict[str, Any]]:
    origin = low = high = next(recording.runs()).samples[0]  # sums about it lose no digits to an offset
    count, sums, resolution = 0, np.zeros((2, len(origin))), np.full(len(origin), np.inf)
    for run in recording.runs():
        low, high = np.minimum(low, run.samples.min(0)), np.maximum(high, run.samples.max(0))
        count, centred = count + len(run.samples), run.samples - origin
        sums += [centred.sum(0), (centred**2).sum(0)]
        changes = np.abs(np.diff(run.samples, axis=0))
        resolution = np.minimum(resolution, changes.min(0, where=changes > 0, initial=np.inf))
    sd = np.sqrt(np.maximum(0, sums[1] / count - (sums[0] / count) ** 2))
    band = np.maximum(INNER_BAND * (high - low), INNER_STEPS * resolution)
    clipped = _clipped(recording, np.array([low, high]), band) * (sd > 0)
    figures = {"minimum": low, "maximum": high, "sd": sd, "clipped": clipped}
    return [{key: values[n].item() for key, values in figures.items()} for n in range(len(origin))]


def _clipped(recording: OpenRecording, limits: FloatArray, band: FloatArray) -> IntArray:
    """How many of each channel's samples are cut off. `limits` has the shape (2, channel)."""
    at_limit, inside, held = np.zeros((3, *limits.shape), int)
    for run in recording.runs():
        distance = np.abs(run.samples[:, None] - limits)
        at_limit += (distance == 0).sum(0)
        inside += ((distance > 0) & (distance < band)).sum(0)
        held += ((distance[1:] == 0) & (distance[:-1] == 0)).sum(0)
    is_clipped = (at_limit >= FEWEST_CLIPPED) & (at_limit > inside) & (held > 0)
    return (at_limit * is_clipped).sum(0)
