"""One HTML file that opens offline and prints well, with the dashboard's own figures."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from bokeh.embed import components
from bokeh.resources import Resources
from markupsafe import Markup

from dashboards.charts.chart import Chart
from dashboards.rendering import render, static_text


@dataclass(frozen=True)
class Chapter:
    template: str  # in templates/report
    values: Mapping[str, object]
    charts: Mapping[str, Chart] = field(default_factory=dict)


def document(title: str, chapters: Sequence[Chapter]) -> str:
    bodies, scripts = zip(*map(_rendered, chapters), strict=True)
    library = [*Resources(mode="inline", components=["bokeh"]).js_raw, static_text("period.js")]
    return render(
        "report/report.html",
        {
            "title": title,
            "now": time.time(),
            "chapters": bodies,
            "scripts": scripts,
            "library": [Markup(code) for code in library] if any(scripts) else [],
            "style": Markup(static_text("parts.css") + static_text("frame.css")),
        },
    )


def _rendered(chapter: Chapter) -> tuple[Markup, Markup]:
    """Its HTML and its script. One figure without a place would stop all, so the template goes first."""
    marks = {name: Markup(f"<!-- {name} -->") for name in chapter.charts}
    heights = {name: chart.plot.height for name, chart in chapter.charts.items()}
    figures = {"shown": set(marks), "heights": heights, "embedded": marks}
    html = render(f"report/{chapter.template}.html", {**chapter.values, **figures})
    plots = {name: chart.plot for name, chart in chapter.charts.items() if marks[name] in html}
    for plot in plots.values():
        plot.output_backend = "svg"  # sharp on paper
    script, places = components(plots) if plots else ("", {})
    for name, place in places.items():
        html = html.replace(marks[name], place, 1)
    return Markup(html), Markup(script)
