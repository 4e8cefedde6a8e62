"""Figures over time, in the monitor's time zone."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np
from bokeh.models import (
    DatetimeTicker,
    DatetimeTickFormatter,
    MultiLine,
    Patches,
    Scatter,
    Span,
    VSpan,
)

from dashboards.charts.chart import BLUE, INK, RED, Chart, set_range
from dashboards.wording import local, zone
from monitor.config.beam import BeamConfig
from monitor.pipeline.results import BaselineSummary
from monitor.store.views.trends import Band, Trends
from sensors.arrays import FloatArray

# Paul Tol's muted scheme, less what could be taken for an alarm's red.
SERIES_COLOURS = (BLUE, "#44aa99", "#332288", "#b39b2e", "#aa4499", "#117733", "#6db4e0", "#777777")
GAP_STEPS = 8  # a pause of so many usual steps, if it also shows at this scale, breaks the line
GAP_SHARE = 0.02
MOST_DOTS = 40
BAND_ALPHA = 0.2
LABEL_SHARE = 0.06  # of the height
FAINTEST_STATISTIC = 0.1  # σ; a logarithmic axis has no zero


class TimeChart(Chart):
    """Numbered series with their bands, and the alarms and baselines among them."""

    def __init__(
        self, y_label: str, ticker: DatetimeTicker, height: int = 230, logarithmic: bool = False
    ) -> None:
        formatter = DatetimeTickFormatter(
            milliseconds="%T", seconds="%T", minsec="%T", minutes="%H:%M", hourmin="%H:%M", hours="%H:%M",
            days="%d %b", months="%b %Y", context=None, boundary_scaling=False,
        )  # fmt: skip
        super().__init__(f"Time ({zone()})", y_label, height, logarithmic, ticker=ticker, formatter=formatter)
        self._bands = self.layer(Patches, line_color=None)
        self._marks = self.layer(VSpan, line_width=1.5)
        tips = {"Time": "$snap_x{%F %T}", y_label: "$snap_y{0.[00000]}"}
        self._lines = self.layer(MultiLine, line_width=1.5, tips=tips)
        self._dots = self.layer(Scatter, line_color=None, size=5)
        self._numbers = self.labels(x_offset=4, text_baseline="middle")

    def show(self, trends: Trends, series: Mapping[int, Band]) -> None:
        margin = max(0.015 * (trends.end - trends.start), 1)
        set_range(self.x_range, *_on_axis([trends.start - margin, trends.end + 3 * margin]))
        self._fit(min(b.low.min() for b in series.values()), max(b.high.max() for b in series.values()))
        self._draw(series, trends.end - trends.start)
        self._number_the_ends(series if len(series) > 1 else {})
        alarms, baselines = len(trends.alarms), len(trends.baselines)
        self._marks.show(
            x=_on_axis(trends.alarms + trends.baselines),
            line_color=[RED] * alarms + [INK] * baselines,
            line_dash=["solid"] * alarms + ["dashed"] * baselines,
        )

    def _draw(self, series: Mapping[int, Band], span: float) -> None:
        alpha = BAND_ALPHA / len(series) ** 0.5
        bands: dict[str, list] = {"xs": [], "ys": [], "fill_color": [], "fill_alpha": []}
        lines: dict[str, list] = {"xs": [], "ys": [], "line_color": []}
        dots: dict[str, list] = {"x": [], "y": [], "fill_color": []}
        for number, band in series.items():
            colour, times = series_colour(number), _on_axis(band.time)
            for run in _unbroken(band.time, span):
                _append(lines, times[run], band.mean[run], colour)
                outline = np.r_[band.low[run], band.high[run][::-1]]
                _append(bands, np.r_[times[run], times[run][::-1]], outline, colour, alpha)
                for index in run if len(times) <= MOST_DOTS or len(run) == 1 else ():
                    _append(dots, times[index], band.mean[index], colour)
        self._bands.show(**bands)
        self._lines.show(**lines)
        self._dots.show(**dots)

    def _number_the_ends(self, series: Mapping[int, Band]) -> None:
        """Where there is room, so that colour is not all that tells the series apart."""
        room = LABEL_SHARE * (self.y_range.end - self.y_range.start)
        ends: dict[str, list] = {"x": [], "y": [], "text": []}
        for number, band in series.items():
            if all(abs(band.mean[-1] - taken) > room for taken in ends["y"]):
                _append(ends, _on_axis(band.time[-1:])[0], band.mean[-1], str(number))
        self._numbers.show(**ends)

    def _fit(self, low: float, high: float) -> None:
        margin = 0.08 * (high - low) or 0.05 * abs(high) or 1
        set_range(self.y_range, low - margin, high + margin)


class SizeChart(TimeChart):
    """For what cannot be negative: the axis starts at zero."""

    def _fit(self, low: float, high: float) -> None:
        set_range(self.y_range, 0, 1.1 * high)


class StatisticChart(TimeChart):
    def __init__(self, threshold: float, ticker: DatetimeTicker) -> None:
        super().__init__("Change (σ)", ticker, logarithmic=True)
        self._threshold = threshold
        self.plot.add_layout(Span(location=threshold, line_color=RED, line_dash="5 3", line_width=1.5))

    def show(self, trends: Trends, series: Mapping[int, Band]) -> None:
        super().show(trends, {number: scaled(b, least=FAINTEST_STATISTIC) for number, b in series.items()})

    def _fit(self, low: float, high: float) -> None:
        top = 10 ** np.ceil(np.log10(1.3 * max(high, self._threshold)))
        set_range(self.y_range, 0.8 * FAINTEST_STATISTIC, 1.2 * top)


class TrendCharts:
    """All that templates/parts/trends.html places. With `mode`, only that one, and in hertz.

    Most beams never have a crack, and many no thermometer, so each chart is made when it is first needed.
    """

    def __init__(self, config: BeamConfig, mode: int | None = None) -> None:
        self._config, self._mode, self._ticker = config, mode, time_ticker()
        self.by_name: dict[str, TimeChart] = {}

    def show(self, trends: Trends, baseline: BaselineSummary | None) -> set[str]:
        """Returns the names of the charts that have something to show."""
        frequencies = self._chosen(trends, "frequency_hz")
        if not self._mode:
            learned = {mode.number: mode.frequency_hz for mode in baseline.modes} if baseline else {}
            frequencies = {
                number: scaled(band, 100 / learned.get(number, band.mean[0]), -100)
                for number, band in frequencies.items()
            }
        series = {
            "frequency": frequencies,
            "damping": {
                number: scaled(b, 100) for number, b in self._chosen(trends, "damping_ratio").items()
            },
            "temperature": trends.bands.get("temperature", {}),
            "size": {number: scaled(b, 1000) for number, b in trends.bands.get("compliance_m", {}).items()},
            "statistic": trends.bands.get("statistic", {}),
        }
        shown = [name for name, bands in series.items() if bands]
        for name in shown:
            if name not in self.by_name:
                self.by_name[name] = self._make(name)
            self.by_name[name].show(trends, series[name])
        return set(shown)

    def _make(self, name: str) -> TimeChart:
        match name:
            case "damping":
                return SizeChart("Damping ratio (%)", self._ticker)
            case "temperature":
                return TimeChart("Temperature (°C)", self._ticker)
            case "size":
                return SizeChart("Compliance (mm)", self._ticker)
            case "statistic":
                return StatisticChart(self._config.alarm_threshold, self._ticker)
        chart = TimeChart("Frequency (Hz)" if self._mode else "Frequency change (%)", self._ticker, 260)
        chart.y_axis.formatter.use_scientific = False
        return chart

    def _chosen(self, trends: Trends, quantity: str) -> dict[int, Band]:
        bands = trends.bands.get(quantity, {})
        numbers = [self._mode] if self._mode else list(bands)[: len(SERIES_COLOURS)]
        return {number: bands[number] for number in numbers if number in bands}


def time_ticker() -> DatetimeTicker:
    """A dozen models, so figures over the same time share one."""
    return DatetimeTicker(desired_num_ticks=4)


def series_colour(number: int) -> str:
    return SERIES_COLOURS[max(number - 1, 0) % len(SERIES_COLOURS)]


def scaled(band: Band, factor: float = 1, offset: float = 0, least: float = -np.inf) -> Band:
    mean, low, high = (np.maximum(factor * part + offset, least) for part in (band.mean, band.low, band.high))
    return replace(band, mean=mean, low=low, high=high)


def _on_axis(times: Iterable[float]) -> FloatArray:
    """Bokeh draws milliseconds as UTC, so the zone's offset is added."""
    return np.array([1000 * (time + local(time).tm_gmtoff) for time in map(float, times)])


def _unbroken(times: FloatArray, span: float) -> list[np.ndarray]:
    """The indices of each run without a gap: a line never bridges a time without data."""
    steps = np.diff(times)
    longest = max(GAP_STEPS * np.median(steps), GAP_SHARE * span) if len(steps) else 0
    return np.split(np.arange(len(times)), 1 + np.flatnonzero(steps > longest))


def _append(columns: dict[str, list], *row: object) -> None:
    for column, value in zip(columns.values(), row, strict=True):
        column.append(value)
