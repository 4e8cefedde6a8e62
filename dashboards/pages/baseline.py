"""What counts as healthy for one beam, and the periods that an operator has added to that."""

from collections.abc import Mapping

import panel as pn

from dashboards.charts.along import SensitivityChart
from dashboards.pages.operator import Operator
from dashboards.pages.page import WIDGET, Page
from dashboards.pages.site import Site
from dashboards.wording import moment, typed_moment, zone
from monitor.store.marks import ask_to_mark, ask_to_undo
from monitor.store.views import results
from monitor.store.views.beams import status
from monitor.store.views.marks import marks
from sensors.errors import InputError

EXAMPLE = "2026-01-31 14:00"
LONGEST_DATE = 40


class BaselinePage(Page):
    view = "baseline"

    def __init__(self, site: Site, query: Mapping[str, str]) -> None:
        super().__init__(site, query)
        self._sensitivity = SensitivityChart()
        self.charts = {"sensitivity": self._sensitivity}
        self._values: dict[str, object] = {}
        self._ends = {key: self._date_input(key) for key in ("from", "until")}
        self._chosen = pn.widgets.Select(options={}, **WIDGET)
        self._operator = Operator(self.store, self.beam.name)
        self._operator.add("mark", "Mark this period as healthy", self._mark, "Yes, it was healthy")
        self._operator.add("undo", "Undo", self._undo)
        self.controls = self._operator.controls | self._ends | {"chosen": self._chosen}

    def look(self) -> dict[str, object]:
        number = status(self.store, self.beam.name).baseline
        if self.has_changed("baseline", number):
            self._show(number)
        made = marks(self.store, self.beam.name)
        standing = {f"Mark {mark.id}": mark.id for mark in made if not mark.undone}
        if self.has_changed("marks", standing):
            self._chosen.param.update(options=standing, value=next(iter(standing.values()), None))
        return self._values | self._operator.look() | {"marks": made, "undoable": bool(standing)}

    def _show(self, number: int | None) -> None:
        self.shown, self._values = set(), {}
        if number is None or (baseline := results.baseline(self.store, number)) is None:
            return
        config = results.config_of(self.store, number, self.beam)
        self._values = {"baseline": baseline, "then": config}
        if baseline.sensitivity.compliance_m:
            self._sensitivity.show(config, baseline.sensitivity)
            self.shown = {"sensitivity"}

    def _date_input(self, key: str) -> pn.widgets.TextInput:
        """The trends link here with their period."""
        given = typed_moment(self.query.get(key, ""))
        text = "" if given is None else moment(given)
        return pn.widgets.TextInput(
            name=f"{key.capitalize()} ({zone()})", value=text, value_input=text, placeholder=EXAMPLE,
            max_length=LONGEST_DATE, **WIDGET,
        )  # fmt: skip

    def _mark(self, note: str) -> None:
        start, end = (typed_moment(field.value_input or "") for field in self._ends.values())
        if start is None or end is None:
            raise InputError(f"the period needs a start and an end. Write each like {EXAMPLE}")
        ask_to_mark(self.store, self.beam.name, note, period=(start, end))

    def _undo(self, note: str) -> None:
        if self._chosen.value is not None:
            ask_to_undo(self.store, self.beam.name, self._chosen.value, note)
