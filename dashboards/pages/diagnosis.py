"""One diagnosis with its evidence: the one in the address, or always the latest."""

from collections.abc import Mapping

from dashboards.charts.evidence import EvidenceCharts
from dashboards.pages.page import Page
from dashboards.pages.site import Site
from dashboards.verdict import Verdict
from monitor.store.views import results
from monitor.store.views.results import LAST_ID, Entry

LISTED = 8


class DiagnosisPage(Page):
    view = "diagnosis"

    def __init__(self, site: Site, query: Mapping[str, str]) -> None:
        super().__init__(site, query)
        self._asked = self.number("id")
        self._evidence = EvidenceCharts()
        self.charts = self._evidence.by_name
        self._values: dict[str, object] = {}

    def look(self) -> dict[str, object]:
        if not (entries := self._this_and_older()):
            return {"asked": self._asked is not None}
        entry = entries[0]
        if self.has_changed("entry", entry):
            self._show(entry)
        newer = results.entries_after(self.store, self.beam.name, LISTED // 2, entry.id)
        history = (newer + entries)[:LISTED]
        return self._values | {
            "number": entry.id,
            "history": history,
            "newer": newer[0].id if newer else None,
            "older": history[-1].id if len(newer + entries) > LISTED else None,
        }

    def _this_and_older(self) -> list[Entry]:
        last = LAST_ID if self._asked is None else self._asked
        entries = results.entries_until(self.store, self.beam.name, LISTED + 1, last)
        return entries if entries and self._asked in (None, entries[0].id) else []

    def _show(self, entry: Entry) -> None:
        diagnosis = results.diagnosis(self.store, entry.id)
        baseline = results.baseline(self.store, entry.baseline)
        if diagnosis and baseline:
            config = results.config_of(self.store, entry.baseline, self.beam)  # as it was then
            verdict = Verdict.of(diagnosis.result, diagnosis.statistic).under(config, baseline)
            self.shown = self._evidence.show(config.length, diagnosis, verdict, baseline)
            self._values = {"diagnosis": diagnosis, "verdict": verdict, "baseline": baseline, "then": config}
