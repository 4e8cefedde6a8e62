"""Figures over time, in the monitor's time zone."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np
from bokeh import models

from dashboards.charts.chart import BLUE, INK, RED, Chart, set_range
from dashboards.wording import local, zone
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


class Timeline:
    """The axis that figures over the same time share, so that they zoom together. Its ticker is costly."""

    def __init__(self, is_dated: bool = True) -> None:
        self.is_dated, self.range = is_dated, models.Range1d(0, 1)
        self.label = f"Time ({zone()})" if is_dated else "Record"
        self.tip = {"Time": "$snap_x{%F %T}"} if is_dated else {"Record": "$snap_x{0}"}
        self.look = {"ticker": models.BasicTicker(desired_num_ticks=4, min_interval=1)}
        if is_dated:
            formatter = models.DatetimeTickFormatter(
                milliseconds="%T", seconds="%T", minsec="%T", minutes="%H:%M", hourmin="%H:%M", hours="%H:%M",
                days="%d %b", months="%b %Y", context=None, boundary_scaling=False,
            )  # fmt: skip
            self.look = {"ticker": models.DatetimeTicker(desired_num_ticks=4), "formatter": formatter}

    def at(self, times: Iterable[float]) -> FloatArray:
        """Bokeh draws milliseconds as UTC, so the zone's offset is added."""
        return np.array([1000 * (t + local(t).tm_gmtoff) if self.is_dated else t for t in map(float, times)])

    def span(self, start: float, end: float) -> None:
        margin = max(0.015 * (end - start), 1 if self.is_dated else 0.1)
        set_range(self.range, *self.at([start - margin, end + 3 * margin]))


class TimeChart(Chart):
    """Series with their bands, and the alarms and baselines among them. A series' key decides its colour."""

    def __init__(self, y_label: str, timeline: Timeline, height: int = 230, logarithmic: str = "") -> None:
        super().__init__(timeline.label, y_label, height, logarithmic, timeline.range, **timeline.look)
        self.timeline = timeline
        self._bands = self.layer(models.Patches, line_color=None)
        self._marks = self.layer(models.VSpan, line_width=1.5)
        tips = timeline.tip | {y_label: "$snap_y{0.[00000]}"}
        self._lines = self.layer(models.MultiLine, line_width=1.2, tips=tips)
        self._dots = self.layer(models.Scatter, line_color=None, size=5)
        self._numbers = self.labels(x_offset=4, text_baseline="middle")

    def show(self, trends: Trends, series: Mapping[int, Band], tags: Mapping[int, str] | None = None) -> None:
        self.timeline.span(trends.start, trends.end)
        self._fit(min(b.low.min() for b in series.values()), max(b.high.max() for b in series.values()))
        self._draw(series, trends.end - trends.start)
        self._tag_the_ends(series, tags if tags and len(series) > 1 else {})
        alarms, baselines = len(trends.alarms), len(trends.baselines)
        self._marks.show(
            x=self.timeline.at(trends.alarms + trends.baselines),
            line_color=[RED] * alarms + [INK] * baselines,
            line_dash=["solid"] * alarms + ["dashed"] * baselines,
        )

    def _draw(self, series: Mapping[int, Band], span: float) -> None:
        alpha = BAND_ALPHA / len(series) ** 0.5
        bands: dict[str, list] = {"xs": [], "ys": [], "fill_color": [], "fill_alpha": []}
        lines: dict[str, list] = {"xs": [], "ys": [], "line_color": []}
        dots: dict[str, list] = {"x": [], "y": [], "fill_color": []}
        for number, band in series.items():
            colour, times = series_colour(number), self.timeline.at(band.time)
            for run in _unbroken(band.time, span):
                _append(lines, times[run], band.mean[run], colour)
                outline = np.r_[band.low[run], band.high[run][::-1]]
                _append(bands, np.r_[times[run], times[run][::-1]], outline, colour, alpha)
                for index in run if len(times) <= MOST_DOTS or len(run) == 1 else ():
                    _append(dots, times[index], band.mean[index], colour)
        self._bands.show(**bands)
        self._lines.show(**lines)
        self._dots.show(**dots)

    def _tag_the_ends(self, series: Mapping[int, Band], tags: Mapping[int, str]) -> None:
        """Where there is room, so that colour is not all that tells the series apart."""
        room = LABEL_SHARE * (self.y_range.end - self.y_range.start)
        ends: dict[str, list] = {"x": [], "y": [], "text": []}
        for number, band in series.items():
            if number in tags and all(abs(band.mean[-1] - taken) > room for taken in ends["y"]):
                _append(ends, self.timeline.at(band.time[-1:])[0], band.mean[-1], tags[number])
        self._numbers.show(**ends)

    def _fit(self, low: float, high: float) -> None:
        margin = 0.08 * (high - low) or 0.05 * abs(high) or 1
        set_range(self.y_range, low - margin, high + margin)


class SizeChart(TimeChart):
    """For what cannot be negative: the axis starts at zero."""

    def _fit(self, low: float, high: float) -> None:
        set_range(self.y_range, 0, 1.1 * high)


class StatisticChart(TimeChart):
    def __init__(self, threshold: float, timeline: Timeline) -> None:
        super().__init__("Alarm statistic (σ)", timeline, logarithmic="y")
        self._threshold = threshold
        self.plot.add_layout(dashed_level(threshold))

    def show(self, trends: Trends, series: Mapping[int, Band], tags: Mapping[int, str] | None = None) -> None:
        super().show(trends, {number: scaled(b, least=FAINTEST_STATISTIC) for number, b in series.items()})

    def _fit(self, low: float, high: float) -> None:
        top = 10 ** np.ceil(np.log10(1.3 * max(high, self._threshold)))
        set_range(self.y_range, 0.8 * FAINTEST_STATISTIC, 1.2 * top)


def dashed_level(height: float) -> models.Span:
    return models.Span(location=height, line_color=RED, line_dash="5 3", line_width=1.5)


def series_colour(number: int) -> str:
    return SERIES_COLOURS[max(number - 1, 0) % len(SERIES_COLOURS)]


def scaled(band: Band, factor: float = 1, offset: float = 0, least: float = -np.inf) -> Band:
    mean, low, high = (np.maximum(factor * part + offset, least) for part in (band.mean, band.low, band.high))
    return replace(band, mean=mean, low=low, high=high)


def _unbroken(times: FloatArray, span: float) -> list[np.ndarray]:
    """The indices of each run without a gap: a line never bridges a time without data."""
    steps = np.diff(times)
    longest = max(GAP_STEPS * np.median(steps), GAP_SHARE * span) if len(steps) else 0
    return np.split(np.arange(len(times)), 1 + np.flatnonzero(steps > longest))


def _append(columns: dict[str, list], *row: object) -> None:
    for column, value in zip(columns.values(), row, strict=True):
        column.append(value)
