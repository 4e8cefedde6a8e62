"""An operator's buttons. Each leaves a request in the store, which the monitor takes up."""

import sqlite3
import time
from collections.abc import Callable
from functools import partial

import panel as pn

from dashboards.pages.page import WIDGET
from monitor.store.actions import MAX_NOTE_LENGTH
from monitor.store.views.events import is_waiting
from sensors.errors import InputError

CONFIRM_SECONDS = (0.5, 15.0)  # sooner is a double click, and later is a change of mind
NOT_DONE = "Not done"

Request = Callable[[str], object]  # takes the note


class Operator:
    def __init__(self, store: sqlite3.Connection, beam: str) -> None:
        self._store, self._beam = store, beam
        self._note = pn.widgets.TextInput(name="Note for the log", max_length=MAX_NOTE_LENGTH, **WIDGET)
        self.controls: dict[str, pn.widgets.Widget] = {"note": self._note}
        self._labels: dict[str, tuple[str, str]] = {}
        self._asked, self._asked_at, self._receipt = "", 0.0, ""

    def add(self, name: str, label: str, request: Request, confirmation: str = "") -> pn.widgets.Button:
        """With `confirmation`, the button shows those words and takes a second click."""
        self._labels[name] = label, confirmation
        self.controls[name] = pn.widgets.Button(
            name=label, on_click=partial(self._act, name, request), **WIDGET
        )
        return self.controls[name]

    def look(self) -> dict[str, object]:
        confirming = self._asked if time.monotonic() - self._asked_at < CONFIRM_SECONDS[1] else ""
        for name, (label, confirmation) in self._labels.items():
            if confirmation:
                look = (confirmation, "danger") if name == confirming else (label, "default")
                self.controls[name].param.update(name=look[0], button_type=look[1])
        is_pending = is_waiting(self._store, self._beam) and not self._receipt.startswith(NOT_DONE)
        receipt = "Waiting for the monitor…" if is_pending else self._receipt
        return {"confirming": confirming, "receipt": receipt}

    def _act(self, name: str, request: Request, _: object) -> None:
        label, confirmation = self._labels[name]
        waited = time.monotonic() - self._asked_at
        if confirmation and not (self._asked == name and CONFIRM_SECONDS[0] < waited < CONFIRM_SECONDS[1]):
            self._asked, self._asked_at, self._receipt = name, time.monotonic(), ""
            return
        self._asked = ""
        try:
            request((self._note.value_input or "").strip())
        except InputError as error:
            self._receipt = f"{NOT_DONE}: {str(error).removesuffix('.')}."
            return
        self._note.param.update(value="", value_input="")
        self._receipt = f"“{label}” has reached the monitor."
