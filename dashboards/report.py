"""Condition reports: on monitored beams, on recordings judged one by one, and on a series of records."""

import sqlite3
from base64 import b64encode
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any

from dashboards.charts.along import LossChart, SensitivityChart
from dashboards.charts.chart import Chart
from dashboards.charts.evidence import EvidenceCharts
from dashboards.charts.trends import TrendCharts
from dashboards.document import Chapter, document
from dashboards.history import History
from dashboards.situation import Glance, Situation
from dashboards.verdict import Verdict, episodes
from dashboards.wording import rank
from monitor.config.beam import BeamConfig
from monitor.pipeline.results import BaselineSummary, Diagnosis, Result, Tracked
from monitor.store.views import results
from monitor.store.views.events import events
from monitor.store.views.marks import marks

MOST_CHAPTERS = 8  # a browser takes about a second to draw each; further beams have a line each
MOST_EVENTS = 25
NOTHING_JUDGED = Result("", "inconclusive", "No record was judged.")


def render_report(config: BeamConfig, baseline: BaselineSummary, diagnoses: list[Diagnosis]) -> str:
    """On records that were each judged on their own. The gravest finding leads, with its evidence."""
    gravest = min(reversed(diagnoses), key=_gravity, default=None)
    verdict = Verdict.of(gravest.result, gravest.statistic) if gravest else Verdict.of(NOTHING_JUDGED)
    chapter = _BeamChapter(config, verdict.under(config, baseline), baseline)
    chapter.add_records([diagnosis.result for diagnosis in diagnoses], is_series=False)
    chapter.add_evidence(gravest)
    return _report(config.name, [chapter.done()])


def render_track_report(
    config: BeamConfig,
    baseline: BaselineSummary,
    tracked: Sequence[Tracked],
    diagnosis: Diagnosis | None = None,
) -> str:
    """On records that were followed in order. It leads with the last one that could be judged."""
    last: Result = next(
        (r for r in reversed(tracked) if r.state != "inconclusive"), [NOTHING_JUDGED, *tracked][-1]
    )
    chapter = _BeamChapter(config, Verdict.of(last).under(config, baseline), baseline)
    chapter.add_records(tracked, is_series=True)
    chapter.add_evidence(diagnosis)
    if len(tracked) > 1:
        chapter.add_history(History.of_records(config, baseline, tracked))
    return _report(config.name, [chapter.done()])


def report_from_store(
    store: sqlite3.Connection, beams: list[BeamConfig], track: Callable[[Any], Iterable[Glance]] = iter
) -> str:
    """On monitored beams as they stand, the worst first. `track` may show the progress."""
    glances = sorted((Glance.at(store, beam) for beam in beams), key=lambda glance: glance.urgency)
    chapters = [_monitored(store, glance.config) for glance in track(glances[:MOST_CHAPTERS])]
    if len(beams) == 1:
        return _report(beams[0].name, chapters)
    titled = [replace(chapter, values={**chapter.values, "titled": True}) for chapter in chapters]
    fleet = Chapter("fleet", {"glances": glances, "detailed": len(chapters)})
    return _report(f"{len(beams)} beams", [fleet, *titled])


class _BeamChapter:
    """Gathers the values of templates/report/beam.html, and the charts that it shows."""

    def __init__(self, config: BeamConfig, verdict: Verdict, baseline: BaselineSummary | None) -> None:
        self._config, self._verdict, self._baseline = config, verdict, baseline
        self.values: dict[str, object] = {"config": config, "verdict": verdict, "baseline": baseline}
        self._charts: dict[str, Chart] = {}
        if verdict.loss and verdict.placed:
            loss = self._charts["loss"] = LossChart()
            loss.show(config.length, verdict.loss, verdict.loss_sd)
        if baseline and baseline.sensitivity.compliance_m:
            sensitivity = self._charts["sensitivity"] = SensitivityChart()
            sensitivity.show(config, baseline.sensitivity)

    def add_records(self, records: Sequence[Result], is_series: bool) -> None:
        self.values |= {"records": records, "episodes": episodes(records), "is_series": is_series}

    def add_evidence(
        self, diagnosis: Diagnosis | None, then: tuple[BeamConfig, BaselineSummary] | None = None
    ) -> None:
        """`then` is what an older diagnosis was made with."""
        config, baseline = then or (self._config, self._baseline)
        if diagnosis is None or baseline is None:
            return
        found, charts = (
            Verdict.of(diagnosis.result, diagnosis.statistic).under(config, baseline),
            EvidenceCharts(),
        )
        shown = charts.show(config.length, diagnosis, found, baseline)
        if "loss" in self._charts or found.damage != self._verdict.damage:
            shown.discard("profile")  # it would stand under the verdict
        self._charts |= {name: charts.by_name[name] for name in shown}
        self.values |= {"diagnosis": diagnosis, "found": found, "then": config, "baseline_then": baseline}

    def add_history(self, history: History | None) -> None:
        if history is None or history.trends.start >= history.trends.end:
            return
        charts = TrendCharts(is_dated=history.is_dated)
        shown = charts.show(history, self._verdict.forecast)
        self._charts |= {name: charts.by_name[name] for name in shown}
        self.values |= {
            "history": history if shown else None,
            "modes": charts.modes(history),
            "axis": charts.timeline.range.id,
            "download": "data:text/csv;base64," + b64encode(history.as_csv().encode()).decode(),
        }

    def done(self) -> Chapter:
        return Chapter("beam", self.values, self._charts)


def _monitored(store: sqlite3.Connection, config: BeamConfig) -> Chapter:
    now = Situation.at(store, config)
    chapter = _BeamChapter(config, now.verdict, now.baseline)
    chapter.values |= {"situation": now, "events": events(store, config.name, MOST_EVENTS)}
    chapter.values["marks"] = marks(store, config.name)
    for latest in results.entries_until(store, config.name, 1):
        is_current = now.verdict.is_alarming or latest.baseline == now.glance.status.baseline
        if is_current and (baseline := results.baseline(store, latest.baseline)):
            then = results.config_of(store, latest.baseline, config), baseline
            chapter.add_evidence(results.diagnosis(store, latest.id), then)
    chapter.add_history(History.stored(store, config))
    return chapter.done()


def _gravity(diagnosis: Diagnosis) -> tuple[int, float, float]:
    result = diagnosis.result
    size = sum(site.compliance_m for site in result.damage)
    return rank(result.state), -size, -(diagnosis.statistic or 0) if result.state == "changed" else 0


def _report(subject: str, chapters: list[Chapter]) -> str:
    return document(f"Condition report: {subject}", [*chapters, Chapter("limits", {})])
