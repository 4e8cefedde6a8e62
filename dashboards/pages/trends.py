"""One beam's history, from minutes to a year."""

import time
from collections.abc import Mapping

from dashboards.charts.history import TrendCharts
from dashboards.pages.page import Page
from dashboards.pages.site import Site
from monitor.store.views import results
from monitor.store.views.beams import status
from monitor.store.views.trends import extent, trends

DAY = 86400
SPANS = {"10min": 600, "hour": 3600, "day": DAY, "week": 7 * DAY, "month": 31 * DAY, "year": 366 * DAY}
PAUSE_OVER_WORK = 10  # so that a long history, which hardly moves, takes little of the process's time


class TrendsPage(Page):
    view = "trends"

    def __init__(self, site: Site, query: Mapping[str, str]) -> None:
        super().__init__(site, query)
        self._mode, self._until = self.number("mode"), self.number("until")
        self._charts = TrendCharts(self.beam, self._mode)
        self.charts = self._charts.by_name
        self._values: dict[str, object] = {}
        self._due = 0.0

    def look(self) -> dict[str, object]:
        now, began = status(self.store, self.beam.name), time.monotonic()
        if began >= self._due and self.has_changed("results", (now.reading, now.finding)):
            self._values = self._read(now.baseline)
            self._due = began + PAUSE_OVER_WORK * (time.monotonic() - began)
        return self._values

    def _read(self, baseline: int | None) -> dict[str, object]:
        if not (known := extent(self.store, self.beam.name)):
            return {}
        first, last = known
        span = self.query.get("span", "")
        if span not in SPANS:
            span = next((name for name, seconds in SPANS.items() if seconds >= last - first), "year")
        end = last if self._until is None else min(max(self._until, first), last)
        history = trends(self.store, self.beam.name, max(first, end - SPANS[span]), end)
        self.shown = self._charts.show(history, results.baseline(self.store, baseline))
        return {
            "trends": history, "spans": list(SPANS), "span": span, "mode": self._mode, "until": self._until,
            "earlier": int(history.start) if history.start > first else None,
            "later": int(end + SPANS[span]) if end + SPANS[span] < last else None,
            "is_latest": end == last,
        }  # fmt: skip
