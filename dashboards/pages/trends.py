"""One beam's history, from minutes to years."""

import time
from collections.abc import Mapping

from dashboards.charts.trends import TrendCharts
from dashboards.history import History
from dashboards.pages.page import Page
from dashboards.pages.site import Site
from dashboards.situation import Situation
from dashboards.wording import typed_moment
from monitor.store.views.beams import status
from monitor.store.views.trends import extent

DAY = 86400
SPANS = {"10min": 600, "hour": 3600, "day": DAY, "week": 7 * DAY, "month": 31 * DAY, "year": 366 * DAY}
PAUSE_OVER_WORK = 10  # so that a long history, which hardly moves, takes little of the process's time


class TrendsPage(Page):
    view = "trends"

    def __init__(self, site: Site, query: Mapping[str, str]) -> None:
        super().__init__(site, query)
        self._mode = self.number("mode")
        self._from, self._until = (typed_moment(query.get(key, "")) for key in ("from", "until"))
        self._charts = TrendCharts(self._mode, is_live=True)
        self.charts = self._charts.by_name
        self._values: dict[str, object] = {}
        self._due = 0.0

    def look(self) -> dict[str, object]:
        now, began = status(self.store, self.beam.name), time.monotonic()
        if began >= self._due and self.has_changed("results", (now.reading, now.finding)):
            self._values = self._read()
            self._due = began + PAUSE_OVER_WORK * (time.monotonic() - began)
        return self._values

    def _read(self) -> dict[str, object]:
        if not (known := extent(self.store, self.beam.name)):
            return {}
        first, last = known
        span, start, end = self._period(first, last)
        history = History.stored(self.store, self.beam, start, end)
        assert history
        verdict = Situation.at(self.store, self.beam).verdict
        forecast = verdict.forecast if end >= last else None
        self.shown = self._charts.show(history, forecast)
        step = SPANS.get(span, end - start)

        def moved(to: float) -> dict[str, object]:
            until = int(to) if to < last else None
            return {"span": span, "until": until} if span else {"from": int(to - step), "until": int(to)}

        return {
            "history": history, "modes": self._charts.modes(history), "mode": self._mode, "verdict": verdict,
            "forecast": forecast, "spans": list(SPANS), "span": span, "period": moved(end),
            "until": int(end) if end < last else None,
            "earlier": moved(start) if start > first else None,
            "later": moved(end + step) if end < last else None,
        }  # fmt: skip

    def _period(self, first: float, last: float) -> tuple[str, float, float]:
        """The name of its span, or none where both dates are given; its start; and its end."""
        if self._from is not None:
            start, end = sorted((self._from, last if self._until is None else self._until))
            return "", start, max(end, start + 1)
        span = self.query.get("span", "")
        if span not in SPANS:
            span = next((name for name, seconds in SPANS.items() if seconds >= last - first), "year")
        end = last if self._until is None else min(max(self._until, first), last)
        return span, max(first, end - SPANS[span]), end
