"""The page of `beamwatch modes` and `beamwatch inspect`: what one file holds, and the modes in it."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from bokeh.models import CustomJSTickFormatter, Line, Range1d

from dashboards.charts.chart import BLUE, SHORT_NUMBERS, Chart, set_range
from dashboards.charts.signals import SpectrumChart, envelope
from dashboards.document import Chapter, document
from dashboards.modes import MOST_SHAPES, Lane
from dashboards.wording import digits
from monitor.modal.listing import PEAK_KINDS, Mode, described
from monitor.modal.record import RecordModes
from sensors.arrays import FloatArray
from sensors.recordings.reader import OpenRecording
from sensors.recordings.recording import FrequencyResponse, FrequencyTable, Measurement, Recording, Run

COLUMNS = 2000  # of a trace; each holds its least and its greatest sample
MOST_TRACES = 16
TRACE_BORDER = 72  # pixels, wide enough for any scale, so that the traces line up


@dataclass(frozen=True)
class Traces:
    x_label: str
    x: FloatArray
    values: FloatArray  # (x, trace); NaN in a gap
    names: Sequence[str]
    y_labels: Sequence[str]


def render_measurement_report(
    measurement: Measurement | OpenRecording,
    record: RecordModes | None,
    facts: Mapping[str, str] | None = None,
    table: Sequence[Sequence[str]] = (),
    why_no_modes: str = "",
) -> str:
    """`facts` and `table`, whose first row is its header, say how the file was understood."""
    traces = traces_of(measurement)
    charts = _trace_charts(traces)
    modes = described(record.modes) if record else []
    if record and record.spectrum and record.spectrum.measured:
        spectrum = charts["spectrum"] = SpectrumChart(320, width=620)
        if set(traces.y_labels) != {"m/s²"}:
            spectrum.y_axis.axis_label = "Amplitude"
        labels = {mode.frequency_hz: digits(mode.frequency_hz) for mode in modes}
        spectrum.show(record.spectrum, labels, record.other_peaks)
        spectrum.allow_zoom()
    values = {
        "measurement": measurement, "record": record, "modes": modes, "shapes": _lanes(modes),
        "traces": traces, "most_traces": MOST_TRACES, "channels": getattr(measurement, "channels", ()),
        "facts": facts, "table": table, "why_no_modes": why_no_modes, "PEAK_KINDS": PEAK_KINDS,
    }  # fmt: skip
    title = f"{'Contents' if facts else 'Modes'} of {measurement.name}"
    return document(title, [Chapter("measurement", values, charts)])


def _lanes(modes: list[Mode]) -> list[Lane]:
    return [
        Lane.scaled(f"Mode {number}", mode.frequency_hz, now=np.array(mode.shape, float))
        for number, mode in enumerate(modes[:MOST_SHAPES], start=1)
        if sum(entry is not None for entry in mode.shape) > 1
    ]


def traces_of(measurement: Measurement | OpenRecording) -> Traces:
    if isinstance(measurement, FrequencyTable):
        hertz = measurement.frequencies_hz
        names = [f"f{column + 1}" for column in range(hertz.shape[1])]
        return Traces(
            "Row",
            *envelope(np.arange(1, len(hertz) + 1, dtype=float), hertz, COLUMNS),
            names,
            ["Hz"] * len(names),
        )
    channels = measurement.channels
    if isinstance(measurement, FrequencyResponse):
        decibels = 20 * np.log10(np.abs(measurement.values).clip(1e-30))
        x, values = envelope(measurement.frequency_hz, decibels, COLUMNS)
        return Traces("Frequency (Hz)", x, values, channels, ["dB"] * len(channels))
    if isinstance(measurement, Recording):
        quantities, (x, values) = measurement.quantities, _binned(lambda: measurement.runs, measurement.rate)
    else:
        quantities, (x, values) = (
            measurement.selection.quantities,
            _binned(measurement.runs, measurement.timing.rate),
        )
    labels = ["m/s²" if each == "acceleration" else each.capitalize() for each in quantities]
    force = ["Force"] * (values.shape[1] - len(channels))
    return Traces("Time (s)", x, values, [*channels, *force], [*(labels or ["m/s²"] * len(channels)), *force])


def _binned(runs: Callable[[], Iterable[Run]], rate: float) -> tuple[FloatArray, FloatArray]:
    """Piece by piece, since the recording may not fit in memory."""
    first, end = next(iter(runs())), max(run.end for run in runs())
    width = -(-(end - first.index) // COLUMNS)
    count = -(-(end - first.index) // width)
    extremes = np.full((count, 2, first.samples.shape[1] + (first.force is not None)), np.nan)
    for run in runs():
        samples = run.samples if run.force is None else np.c_[run.samples, run.force]
        columns, starts = np.unique((np.arange(run.index, run.end) - first.index) // width, return_index=True)
        for side, pick in enumerate((np.fmin, np.fmax)):
            extremes[columns, side] = pick(extremes[columns, side], pick.reduceat(samples, starts))
    return np.repeat((first.index + width * np.arange(count)) / rate, 2), extremes.reshape(2 * count, -1)


def _trace_charts(traces: Traces) -> dict[str, Chart]:
    """Each has its own scale, and all zoom together."""
    shared, charts = Range1d(), {}
    set_range(shared, traces.x[0], traces.x[-1])
    count = min(len(traces.names), MOST_TRACES)
    for number, values in enumerate(traces.values.T[:count]):
        is_last = number == count - 1
        height = (170 if count <= 2 else 95) + 22 * is_last
        chart = Chart(traces.x_label * is_last, traces.y_labels[number], height, x_range=shared)
        chart.y_axis.ticker.desired_num_ticks, chart.plot.min_border_left = 3, TRACE_BORDER
        chart.y_axis.formatter = CustomJSTickFormatter(code=SHORT_NUMBERS)
        chart.layer(Line, line_color=BLUE).show(x=traces.x, y=values.astype("f4"))
        known = values[np.isfinite(values)]
        low, high = (known.min(), known.max()) if len(known) else (0, 0)
        margin = 0.06 * (high - low) or 0.01 * abs(high) or 1
        set_range(chart.y_range, low - margin, high + margin)
        chart.allow_zoom()
        charts[f"trace{number}"] = chart
    return charts
