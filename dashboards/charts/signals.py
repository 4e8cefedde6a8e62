"""Figures of the samples themselves, and of their spectrum."""

from collections import deque
from collections.abc import Collection, Mapping, Sequence

import numpy as np
from bokeh.models import FixedTicker, Line, MultiLine, Segment

from dashboards.charts.chart import AMBER, BLUE, MUTED, RED, RULE, Chart, set_range
from monitor.pipeline.results import OtherPeak, Spectrum
from sensors.arrays import FloatArray

TRACE_COLUMNS = 250  # about one a pixel; each holds its least and its greatest sample
MOST_TRACES = 12
MOST_DECADES = 6
BELOW_LOWEST_PEAK = 3  # the axis starts at this fraction of its frequency
ROW_PIXELS, CHARACTER_PIXELS = 13, 7


class TracesChart(Chart):
    """Each sensor in a lane of its own, all on one scale."""

    def __init__(self) -> None:
        super().__init__("Time before the newest sample (s)", "Sensor")
        self.y_axis.ticker = FixedTicker()
        self.peak = 1.0  # m/s² either side of a lane's middle
        self._lines = self.layer(MultiLine)

    def show(self, samples: FloatArray, rate: float, faulty: Collection[int]) -> None:
        sensors = samples.shape[1]
        shown = np.unique(np.linspace(0, sensors - 1, min(sensors, MOST_TRACES)).round().astype(int))
        swing = samples[:, shown] - samples[:, shown].mean(axis=0)
        sound = [sensor not in faulty for sensor in shown]
        self.peak = _round_up(np.abs(swing[:, sound] if any(sound) else swing).max())
        times, swing = envelope((np.arange(len(swing)) - len(swing)) / rate, swing, TRACE_COLUMNS)
        lanes = np.clip(swing / (2 * self.peak), -0.5, 0.5) - np.arange(len(shown))
        self._lines.show(
            xs=[times.astype("f4")] * len(shown),
            ys=list(lanes.T.astype("f4")),
            line_color=[BLUE if is_sound else RULE for is_sound in sound],
        )
        self.y_axis.ticker.ticks = [-lane for lane in range(len(shown))]
        self.y_axis.major_label_overrides = {-lane: str(i + 1) for lane, i in enumerate(shown)}
        set_range(self.y_range, 0.35 - len(shown), 0.65)
        set_range(self.x_range, -len(samples) / rate, 0)


class SpectrumChart(Chart):
    """The measured spectrum, the fitted one if there is one, and the peaks with their labels."""

    def __init__(self, height: int = 230, steady_for: int = 1, width: int = 320) -> None:
        """The scale holds the last `steady_for` spectra, so that it does not jump. Labels fit `width`."""
        self._width = width
        self._bounds: deque[tuple[float, float]] = deque(maxlen=steady_for)
        super().__init__("Frequency (Hz)", "Amplitude (m/s²/√Hz)", height, logarithmic="xy")
        self._marks = self.layer(Segment, line_dash="2 3")
        self._labels = self.labels(text_align="center", text_baseline="bottom", y_offset=-3)
        self._measured = self.layer(Line, line_color=BLUE, tips={"Frequency": "@x{0.00} Hz"})
        self._fitted = self.layer(Line, line_color=RED, line_width=1.5, line_dash="5 3")

    def show(self, spectrum: Spectrum, modes: Mapping[float, str], others: Sequence[OtherPeak] = ()) -> None:
        """`modes` gives each mode's frequency and its label. Other peaks get theirs if there is room."""
        hertz, measured = np.array(spectrum.frequency_hz), np.array(spectrum.measured)
        peaks = [*modes, *(peak.frequency_hz for peak in others)]
        start = max(hertz[hertz > 0].min(), min(peaks, default=0) / BELOW_LOWEST_PEAK)
        is_shown = hertz >= min(start, hertz[-1])
        top = 10 ** np.ceil(np.log10(max(measured[is_shown].max(), 1e-12)))
        floor = np.clip(np.quantile(measured[is_shown], 0.02), top / 10**MOST_DECADES, top / 10)
        self._bounds.append((10 ** np.floor(np.log10(floor)), top))
        bottom, top = np.min(self._bounds), np.max(self._bounds)
        for layer, values in ((self._measured, spectrum.measured), (self._fitted, spectrum.fitted)):
            kept = np.flatnonzero(is_shown[: len(values)])
            heights = np.array(values)[kept]
            heights = np.where(heights > 0, heights.clip(bottom), np.nan)  # a fit may cover only the peaks
            layer.show(x=hertz[kept].astype("f4"), y=heights.astype("f4"))
        colours = [MUTED] * len(modes) + [AMBER] * len(others)
        self._marks.show(
            x0=peaks, x1=peaks, y0=[bottom] * len(peaks), y1=[top] * len(peaks), line_color=colours
        )
        row_height = (top / bottom) ** (ROW_PIXELS / (self.plot.height - 90))
        labels = {**modes, **{peak.frequency_hz: peak.kind for peak in others}}
        placed = _in_rows(labels, np.log(hertz[-1] / start) / self._width, 1 + self.plot.height // 130)
        rows = [top * row_height**row for row in placed.values()]
        self._labels.show(x=list(placed), y=rows, text=[labels[x] for x in placed])
        set_range(self.x_range, start, 1.05 * hertz[-1])
        set_range(self.y_range, bottom, top * row_height ** (1.3 + max(placed.values(), default=0)))


def envelope(times: FloatArray, samples: FloatArray, columns: int) -> tuple[FloatArray, FloatArray]:
    """The least and the greatest sample of each column, so that no spike is lost."""
    if len(samples) <= 2 * columns:
        return times, samples
    starts = np.linspace(0, len(samples), columns, endpoint=False).astype(int)
    extremes = [np.minimum.reduceat(samples, starts), np.maximum.reduceat(samples, starts)]
    return np.repeat(times[starts], 2), np.stack(extremes, 1).reshape(2 * columns, -1)


def _in_rows(labels: Mapping[float, str], log_per_pixel: float, count: int) -> dict[float, int]:
    """In their order, the lowest row in which each label has room. One that has none is left out."""
    rows: dict[float, int] = {}
    halves = {
        x: (len(text) + 0.5) * CHARACTER_PIXELS * log_per_pixel / 2 for x, text in labels.items() if text
    }
    for x, half in halves.items():
        taken = {row for other, row in rows.items() if abs(np.log(x / other)) < half + halves[other]}
        if free := set(range(count)) - taken:
            rows[x] = min(free)
    return rows


def _round_up(value: float) -> float:
    """To one of a few steps a decade, so that the scale seldom changes."""
    decade = 10 ** np.floor(np.log10(value or 1))
    return float(
        decade * next(step for step in (1, 1.5, 2, 3, 5, 7, 10) if value <= decade * step * (1 + 1e-9))
    )
