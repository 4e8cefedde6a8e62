"""The log of one beam, with what an operator can do about it; or the log of all beams."""

import time
from collections.abc import Mapping
from functools import partial

import panel as pn

from dashboards.pages.page import WIDGET, Page
from dashboards.pages.site import Site
from dashboards.situation import Glance
from monitor.store.actions import MAX_NOTE_LENGTH, Action, request
from monitor.store.views.events import events, is_waiting
from monitor.store.views.results import LAST_ID
from sensors.errors import InputError

EVENTS_A_PAGE = 50
CONFIRM_SECONDS = (0.5, 15.0)  # sooner is a double click, and later is a change of mind
LABELS: dict[Action, str] = {
    "acknowledge": "Acknowledge", "diagnose": "Diagnose now", "new-baseline": "Learn a new baseline",
}  # fmt: skip


class EventsPage(Page):
    view = "events"

    def __init__(self, site: Site, query: Mapping[str, str]) -> None:
        super().__init__(site, query)
        self.of_one_beam = "beam" in query or len(site.config.beams) == 1
        self._note = pn.widgets.TextInput(name="Note for the log", max_length=MAX_NOTE_LENGTH, **WIDGET)
        self._buttons = {
            action: pn.widgets.Button(name=label, on_click=partial(self._act, action), **WIDGET)
            for action, label in LABELS.items()
        }
        self._buttons["acknowledge"].button_type = "primary"
        self._asked_at = -float("inf")  # for a new baseline, which takes a second click
        self._receipt = ""
        if self.of_one_beam:
            self.controls = {"note": self._note, **{str(name): b for name, b in self._buttons.items()}}

    def look(self) -> dict[str, object]:
        before = self.number("before")
        name = self.beam.name if self.of_one_beam else None
        found = events(self.store, name, EVENTS_A_PAGE + 1, LAST_ID if before is None else before)
        values: dict[str, object] = {
            "events": found[:EVENTS_A_PAGE],
            "older": found[-2].id if len(found) > EVENTS_A_PAGE else None,
            "paged": before is not None,
        }
        return values | self._operator() if self.of_one_beam else values

    def _operator(self) -> dict[str, object]:
        glance = Glance.at(self.store, self.beam)
        confirming = time.monotonic() - self._asked_at < CONFIRM_SECONDS[1]
        self._buttons["acknowledge"].disabled = glance.status.alarm is None
        self._buttons["diagnose"].disabled = glance.status.baseline is None
        self._buttons["new-baseline"].param.update(
            name="Yes, learn it afresh" if confirming else LABELS["new-baseline"],
            button_type="danger" if confirming else "default",
        )
        receipt = "Waiting for the monitor…" if is_waiting(self.store, self.beam.name) else self._receipt
        return {"glance": glance, "confirming": confirming, "receipt": receipt}

    def _act(self, action: Action, _: object) -> None:
        waited = time.monotonic() - self._asked_at
        if action == "new-baseline" and not CONFIRM_SECONDS[0] < waited < CONFIRM_SECONDS[1]:
            self._asked_at, self._receipt = time.monotonic(), ""
            return
        self._asked_at = -float("inf")
        try:
            request(self.store, self.beam.name, action, (self._note.value_input or "").strip())
        except InputError as error:
            self._receipt = f"Not done: {error}."
            return
        self._note.param.update(value="", value_input="")
        self._receipt = f"“{LABELS[action]}” has reached the monitor."
