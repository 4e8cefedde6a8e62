"""The log of one beam, with what an operator can do about it; or the log of all beams."""

from collections.abc import Mapping
from functools import partial

from dashboards.pages.operator import Operator
from dashboards.pages.page import Page
from dashboards.pages.site import Site
from dashboards.situation import Glance
from monitor.store.actions import request
from monitor.store.marks import ask_to_mark
from monitor.store.views.beams import Alarm
from monitor.store.views.events import events
from monitor.store.views.marks import alarms
from monitor.store.views.results import LAST_ID

EVENTS_A_PAGE = 50


class EventsPage(Page):
    view = "events"

    def __init__(self, site: Site, query: Mapping[str, str]) -> None:
        super().__init__(site, query)
        self.of_one_beam = "beam" in query or len(site.config.beams) == 1
        self._latest: Alarm | None = None
        if not self.of_one_beam:
            return
        operator = self._operator = Operator(self.store, self.beam.name)
        ask = partial(request, self.store, self.beam.name)
        operator.add("acknowledge", "Acknowledge", partial(ask, "acknowledge")).button_type = "primary"
        operator.add("diagnose", "Diagnose now", partial(ask, "diagnose"))
        operator.add("false-alarm", "Mark as a false alarm", self._mark_false, "Yes, it was healthy")
        operator.add(
            "new-baseline", "Learn a new baseline", partial(ask, "new-baseline"), "Yes, learn it afresh"
        )
        self.controls = operator.controls

    def look(self) -> dict[str, object]:
        before = self.number("before")
        name = self.beam.name if self.of_one_beam else None
        found = events(self.store, name, EVENTS_A_PAGE + 1, LAST_ID if before is None else before)
        values: dict[str, object] = {
            "events": found[:EVENTS_A_PAGE],
            "older": found[-2].id if len(found) > EVENTS_A_PAGE else None,
            "paged": before is not None,
        }
        return values | self._actions() if self.of_one_beam else values

    def _actions(self) -> dict[str, object]:
        glance, values = Glance.at(self.store, self.beam), self._operator.look()
        if values["confirming"] != "false-alarm":  # so that a newer alarm cannot slip under the second click
            self._latest = next(iter(alarms(self.store, self.beam.name, 1)), None)
        self.controls["acknowledge"].disabled = glance.status.alarm is None
        self.controls["diagnose"].disabled = glance.status.baseline is None
        self.controls["false-alarm"].disabled = self._latest is None
        return values | {"glance": glance, "latest": self._latest}

    def _mark_false(self, note: str) -> None:
        if self._latest:
            ask_to_mark(self.store, self.beam.name, note, alarm=self._latest.id)
