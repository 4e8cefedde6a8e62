"""One HTML file that opens offline and prints well, with the dashboard's own figures."""

import sqlite3
import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from bokeh.embed import components
from bokeh.resources import Resources
from markupsafe import Markup

from dashboards.charts.along import SensitivityChart
from dashboards.charts.chart import Chart
from dashboards.charts.evidence import EvidenceCharts
from dashboards.charts.history import TrendCharts
from dashboards.rendering import render, static_text
from dashboards.situation import Glance, Situation, Verdict
from dashboards.wording import rank
from monitor.config.beam import BeamConfig
from monitor.pipeline.results import BaselineSummary, Diagnosis
from monitor.store.views import results
from monitor.store.views.events import events
from monitor.store.views.trends import extent, trends

MOST_CHAPTERS = 8  # a browser takes about a second to draw each; further beams have a line each
MOST_EVENTS = 25


@dataclass(frozen=True)
class Chapter:
    """One beam: the values of templates/report/chapter.html, and the charts that it shows."""

    values: dict[str, object]
    charts: Mapping[str, Chart]


def render_report(config: BeamConfig, baseline: BaselineSummary, diagnoses: list[Diagnosis]) -> str:
    """On recordings that were each judged on their own. The gravest finding leads, with its evidence."""
    gravest = min(reversed(diagnoses), key=_gravity, default=None)
    verdict = Verdict.of(gravest) if gravest else Verdict("inconclusive", "No recording was judged.")
    values = {"config": config, "verdict": verdict, "baseline": baseline, "diagnosis": gravest}
    charts = _evidence(config, gravest, baseline) | _reach(config, baseline)
    return _document(config.name, [Chapter(values | {"records": diagnoses}, charts)])


def report_from_store(
    store: sqlite3.Connection, beams: list[BeamConfig], track: Callable[[Any], Iterable[Glance]] = iter
) -> str:
    """On monitored beams as they stand, the worst first. `track` may show the progress."""
    glances = sorted((Glance.at(store, beam) for beam in beams), key=lambda glance: glance.urgency)
    chapters = [_monitored(store, glance.config) for glance in track(glances[:MOST_CHAPTERS])]
    if len(beams) == 1:
        return _document(beams[0].name, chapters)
    return _document(f"{len(beams)} beams", chapters, glances)


def _monitored(store: sqlite3.Connection, config: BeamConfig) -> Chapter:
    now = Situation.at(store, config)
    values: dict[str, object] = {
        "config": config, "situation": now, "verdict": now.verdict, "baseline": now.baseline,
        "events": events(store, config.name, MOST_EVENTS),
    }  # fmt: skip
    charts = _reach(config, now.baseline)
    latest = results.entries_until(store, config.name, 1)
    if now.baseline and latest and latest[0].baseline == now.glance.status.baseline:
        diagnosis = values["diagnosis"] = results.diagnosis(store, latest[0].id)
        charts |= _evidence(config, diagnosis, now.baseline)
    if (known := extent(store, config.name)) and known[0] < known[1]:
        history = values["trends"] = trends(store, config.name, *known)
        over_time = TrendCharts(config)
        charts |= {name: over_time.by_name[name] for name in over_time.show(history, now.baseline)}
    return Chapter(values, charts)


def _gravity(diagnosis: Diagnosis) -> tuple[int, float]:
    return rank(diagnosis.result.state), -sum(site.compliance_m for site in diagnosis.result.damage)


def _evidence(config: BeamConfig, diagnosis: Diagnosis | None, baseline: BaselineSummary) -> dict[str, Chart]:
    if diagnosis is None:
        return {}
    charts = EvidenceCharts(config)
    return {name: charts.by_name[name] for name in charts.show(diagnosis, baseline)}


def _reach(config: BeamConfig, baseline: BaselineSummary | None) -> dict[str, Chart]:
    if baseline is None:
        return {}
    chart = SensitivityChart(config)
    chart.show(baseline.sensitivity)
    return {"sensitivity": chart}


def _document(subject: str, chapters: list[Chapter], glances: Iterable[Glance] = ()) -> str:
    bodies, scripts = [], []
    for chapter in chapters:
        plots = {name: chart.plot for name, chart in chapter.charts.items()}
        for plot in plots.values():
            plot.output_backend = "svg"  # sharp on paper
        script, places = components(plots) if plots else ("", {})
        embedded = {name: Markup(place) for name, place in places.items()}
        heights = {name: plot.height for name, plot in plots.items()}
        figures = {"shown": set(plots), "heights": heights, "embedded": embedded, "titled": len(chapters) > 1}
        bodies.append(Markup(render("report/chapter.html", chapter.values | figures)))
        scripts.append(Markup(script))
    library = Resources(mode="inline", components=["bokeh"]).js_raw if any(scripts) else []
    return render(
        "report/report.html",
        {
            "subject": subject,
            "now": time.time(),
            "glances": glances,
            "chapters": bodies,
            "scripts": scripts,
            "library": [Markup(code) for code in library],
            "style": Markup(static_text("beamwatch.css")),
        },
    )
