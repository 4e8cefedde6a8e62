"""A live view: a template, whose HTML the browser keeps current, around Bokeh charts and Panel widgets."""

import time
from collections.abc import Mapping
from typing import Any, ClassVar

import panel as pn
from bokeh.core.properties import Int, String
from bokeh.document import Document
from bokeh.model import DataModel
from bokeh.models import CustomJS

from dashboards.charts.chart import Chart
from dashboards.pages.site import Site
from dashboards.rendering import link, render, static_text, templates
from monitor.config.beam import BeamConfig
from monitor.store.views.results import LAST_ID

REFRESH_MILLISECONDS = 300  # with the drawing, a new result shows within a second
BEAM_VIEWS = ("beam", "trends", "diagnosis", "baseline", "events")
WIDGET: dict[str, Any] = {
    "margin": 0, "sizing_mode": "stretch_width", "stylesheets": [static_text("controls.css")],
}  # fmt: skip


class NoSuchBeamError(LookupError):
    pass


class Bulletin(DataModel):
    """What static/live.js listens to."""

    html = String(default="")
    beat = Int(default=0)


class Page:
    view: ClassVar[str]  # its address, and its template's name
    of_one_beam = True

    def __init__(self, site: Site, query: Mapping[str, str]) -> None:
        self.site, self.store, self.query = site, site.store, query
        self.charts: Mapping[str, Chart] = {}
        self.controls: dict[str, pn.viewable.Viewable] = {}
        self.shown: set[str] = set()  # the charts that have something to show
        self._sent: set[str] | None = None  # the charts that there were when it opened
        self._seen: dict[str, object] = {}

    def look(self) -> dict[str, object]:
        """Read the store, feed the charts, and return the template's values."""
        return {}

    @property
    def beam(self) -> BeamConfig:
        """The one in the address, or else the first."""
        beams = self.site.config.beams
        name = self.query.get("beam", beams[0].name)
        try:
            return next(beam for beam in beams if beam.name == name)
        except StopIteration:
            raise NoSuchBeamError(name) from None

    def number(self, key: str) -> int | None:
        """From the address. What is not a number is not there."""
        text = self.query.get(key, "")
        return min(int(text), LAST_ID) if text.isascii() and text.isdigit() and len(text) < 20 else None

    def has_changed(self, what: str, value: object) -> bool:
        """Since the last look; so that a chart is sent only what is new."""
        changed = what not in self._seen or self._seen[what] != value
        self._seen[what] = value
        return changed

    def open(self, document: Document) -> None:
        self._document, self._bulletin = document, Bulletin(html=self._html())
        self._bulletin.js_on_change("html", CustomJS(code="beamwatch.show(cb_obj.html)"))
        self._bulletin.js_on_change("beat", CustomJS(code="beamwatch.beat()"))
        template = pn.Template(templates.get_template("document.html"), items=self.controls)
        template.add_variable("page", self._bulletin.html)
        template.add_variable("has_controls", bool(self.controls))
        template.server_doc(document, title=self._title, location=False)
        with document.models.freeze():  # else each root has the others walked again
            document.add_root(self._bulletin)
            for name, chart in self.charts.items():
                chart.plot.name = name
                document.add_root(chart.plot)
        document.add_periodic_callback(self.refresh, REFRESH_MILLISECONDS)

    def refresh(self) -> None:
        """If this fails there is no beat, and the browser says that the page is out of date."""
        if self._document.session_context.session.connection_count:
            self._bulletin.html = self._html()
            self._bulletin.beat = int(time.monotonic())

    def _html(self) -> str:
        values = self.look()
        beam = self.beam if self.of_one_beam else None
        headline = values.get("headline", self.view.capitalize())
        self._title = " · ".join([str(headline), *([beam.name] if beam else []), "Beamwatch"])
        self._sent = set(self.charts) if self._sent is None else self._sent
        heights = {name: chart.plot.height for name, chart in self.charts.items()}
        frame = {
            "view": self.view, "title": self._title, "tabs": self._tabs(beam), "config": beam,
            "problems": self.site.problems, "remarks": self.site.remarks_on(beam),
            "shown": set(self.shown), "heights": heights, "embedded": {},
            "outgrown": not self.shown <= self._sent,
        }  # fmt: skip
        if self.has_changed("page", values := frame | values):
            self._rendered = render(f"pages/{self.view}.html", values)
        return self._rendered

    def _tabs(self, beam: BeamConfig | None) -> list[tuple[str, str]]:
        beams = self.site.config.beams
        beam = beam or (beams[0] if len(beams) == 1 else None)
        tabs = [(view, link(view, beam=beam.name)) for view in BEAM_VIEWS] if beam else [("events", "events")]
        return [("overview", "overview"), *tabs, *[("demo", "demo")] * self.site.demo]


class MissingPage(Page):
    view, of_one_beam = "missing", False

    def look(self) -> dict[str, object]:
        return {"headline": "No such beam", "message": f"There is no beam “{self.query['beam']}”."}
