"""The figures of a beam's history."""

from collections.abc import Mapping

import numpy as np
from bokeh import models

from dashboards.charts.along import SIZE_LABEL
from dashboards.charts.chart import GRID, RED, Chart, set_range
from dashboards.charts.timeline import (
    SERIES_COLOURS,
    SizeChart,
    StatisticChart,
    TimeChart,
    Timeline,
    dashed_level,
    scaled,
    series_colour,
)
from dashboards.history import History, ModeSeries
from monitor.pipeline.results import Forecast, Interval
from monitor.store.views.trends import POINTS, Band, Trends

MOST_PAIRS = 1000  # of frequency and temperature, for each mode
LOOK_AHEAD = 1.5  # times the wait until the central date, where the interval has no late end


class WeatherChart(Chart):
    """Frequency against temperature, over the temperatures that the baseline saw."""

    def __init__(self, y_label: str) -> None:
        super().__init__("Temperature (°C)", y_label)
        self._seen = self.layer(models.VStrip, fill_color=GRID, line_color=None)
        self._dots = self.layer(models.Scatter, line_color=None, size=4, fill_alpha=0.6)

    def show(self, trends: Trends, series: Mapping[int, Band], seen: Interval | None) -> None:
        thermometer, reach = trends.bands["temperature"][0], (trends.end - trends.start) / POINTS
        celsius, heights, colours = [], [], []
        for number, band in series.items():
            places = np.interp(band.time, thermometer.time, np.arange(len(thermometer.time)))
            nearest = places.round().astype(int)
            paired = np.flatnonzero(np.abs(thermometer.time[nearest] - band.time) <= reach)
            kept = paired[:: 1 + len(paired) // MOST_PAIRS]
            celsius += thermometer.mean[nearest[kept]].tolist()
            heights += band.mean[kept].tolist()
            colours += [series_colour(number)] * len(kept)
        self._seen.show(x0=list(seen[:1]) if seen else [], x1=list(seen[1:]) if seen else [])
        self._dots.show(x=np.array(celsius, "f4"), y=np.array(heights), fill_color=colours)
        for axis, values in ((self.x_range, celsius), (self.y_range, heights)):
            low, high = min(values, default=0), max(values, default=0)
            margin = 0.06 * (high - low) or 0.5
            set_range(axis, low - margin, high + margin)


class ForecastChart(SizeChart):
    """A site's size so far, the limit, and the dates between which it would be reached."""

    def __init__(self) -> None:
        super().__init__(SIZE_LABEL, Timeline())
        self._limit = dashed_level(0)
        self.plot.add_layout(self._limit)
        self._dates = self.layer(models.VStrip, fill_color=RED, fill_alpha=0.14, line_color=None)
        self._central = self.layer(
            models.Scatter, marker="inverted_triangle", size=13, fill_color=RED, line_color=None
        )

    def look_ahead(self, size: Band, forecast: Forecast) -> None:
        (early, late), now = forecast.limit_time_interval, size.time[-1]
        central, limit = forecast.limit_time or now, 1000 * (forecast.limit_compliance_m or 0)
        end = max(now, min(late or np.inf, now + LOOK_AHEAD * (central - now)), central)
        self.show(Trends(size.time[0], end, {}, [], []), {1: scaled(size, 1000)})
        self._limit.location = limit
        self._dates.show(
            x0=self.timeline.at([early or now]), x1=self.timeline.at([late or 2 * end - size.time[0]])
        )
        self._central.show(x=self.timeline.at([central]), y=[limit])
        set_range(self.y_range, 0, max(self.y_range.end, 1.15 * limit))


class TrendCharts:
    """All that templates/parts/trends.html places. With `mode`, only that series, and in hertz.

    Most beams never have a crack, and many no thermometer, so each chart is made when it is first needed.
    """

    def __init__(self, mode: int | None = None, is_dated: bool = True, is_live: bool = False) -> None:
        self.timeline, self._mode = Timeline(is_dated), mode
        self._on_zoom = models.CustomJS(code="zoomTo(cb_obj.x0, cb_obj.x1)") if is_live else None
        self._frequency_label = "Frequency (Hz)" if mode else "Frequency change (%)"
        self.by_name: dict[str, Chart] = {}

    def modes(self, history: History) -> list[ModeSeries]:
        """Those that are drawn."""
        chosen = [mode for mode in history.modes if self._mode in (None, mode.number)]
        return chosen[: len(SERIES_COLOURS)]

    def show(self, history: History, forecast: Forecast | None = None) -> set[str]:
        """Returns the names of the charts that have something to show."""
        modes, hertz, damping = self.modes(history), history.of("frequency_hz"), history.of("damping_ratio")
        frequencies = {
            m.rank: hertz[m.number] if self._mode else scaled(hertz[m.number], 100 / m.baseline_hz, -100)
            for m in modes
        }
        kind, severities = history.severities
        mode_tags = {mode.rank: mode.label for mode in modes if mode.label.isdigit()}
        site_tags = {number: str(number) for number in history.sizes}
        dampings = {m.rank: scaled(damping[m.number], 100) for m in modes if m.number in damping}
        shown = set()
        for name, series, tags in (
            ("frequency", frequencies, mode_tags),
            ("damping", dampings, mode_tags),
            ("temperature", history.of("temperature"), None),
            ("size", {n: scaled(band, 1000) for n, band in history.sizes.items()}, site_tags),
            (kind, {n: scaled(band, 100) for n, band in severities.items()}, site_tags),
            ("statistic", history.of("statistic"), None),
        ):  # fmt: skip
            if series:
                self._over_time(name, history.config.alarm_threshold).show(history.trends, series, tags)
                shown.add(name)
        if {"frequency", "temperature"} <= shown:
            weather = self.by_name.get("weather") or WeatherChart(self._frequency_label)
            assert isinstance(weather, WeatherChart)
            weather.show(
                history.trends, frequencies, history.baseline.temperatures if history.baseline else None
            )
            self.by_name["weather"] = weather
            shown.add("weather")
        return shown | self._show_forecast(history, forecast)

    def _show_forecast(self, history: History, forecast: Forecast | None) -> set[str]:
        if not (forecast and forecast.limit_time and history.is_dated and history.sizes):
            return set()
        site = min(history.sizes, key=lambda number: abs(history.places[number] - forecast.position_m))
        chart = self.by_name["forecast"] = self.by_name.get("forecast") or ForecastChart()
        assert isinstance(chart, ForecastChart)
        chart.look_ahead(history.sizes[site], forecast)
        return {"forecast"}

    def _over_time(self, name: str, threshold: float) -> TimeChart:
        if isinstance(chart := self.by_name.get(name), TimeChart):
            return chart
        labels = {
            "damping": "Damping ratio (%)", "size": SIZE_LABEL, "depth": "Crack depth (%)",
            "stiffness_loss": "Stiffness lost (%)",
        }  # fmt: skip
        if name in labels:
            chart = SizeChart(labels[name], self.timeline)
        elif name == "statistic":
            chart = StatisticChart(threshold, self.timeline)
        elif name == "temperature":
            chart = TimeChart("Temperature (°C)", self.timeline)
        else:
            chart = TimeChart(self._frequency_label, self.timeline, 260)
            chart.y_axis.formatter.use_scientific = False
        chart.allow_zoom(self._on_zoom)
        self.by_name[name] = chart
        return chart
