"""What the store says of a beam at one moment, in the form that pages and reports show."""

import sqlite3
import time
from dataclasses import dataclass

from dashboards.verdict import Verdict
from dashboards.wording import rank
from monitor.config.beam import BeamConfig
from monitor.pipeline.results import BaselineSummary, Reading
from monitor.store.views import results
from monitor.store.views.beams import Status, status

LATE_SECONDS = 10.0  # well before the silence counts as `no-data`, the data's age stands out
MODES_LOOK_BACK = 50  # readings; the faint end of a ring-down may hold no mode


@dataclass(frozen=True)
class Glance:
    """Cheap enough for every beam of a fleet, twice a second."""

    config: BeamConfig
    status: Status
    age: float | None  # of the newest frame, in seconds

    @classmethod
    def at(cls, store: sqlite3.Connection, config: BeamConfig) -> "Glance":
        now = status(store, config.name)
        return cls(config, now, None if now.last_frame_at is None else time.time() - now.last_frame_at)

    @property
    def late(self) -> bool:
        return self.age is None or self.age > LATE_SECONDS

    @property
    def silent(self) -> bool:
        return self.age is None or self.age > self.config.silence_seconds

    @property
    def outdated(self) -> bool:
        """Healthy when last heard of, but that is too long ago to stay green."""
        return self.status.state == "healthy" and self.silent

    @property
    def urgency(self) -> tuple[int, bool]:
        """The worst sorts first. An open alarm counts as a change, whatever the state is by now."""
        level = rank("no-data" if self.outdated else self.status.state)
        return (min(level, rank("changed")), False) if self.status.alarm else (level, True)


@dataclass(frozen=True)
class Situation:
    glance: Glance
    verdict: Verdict
    reading: Reading | None
    baseline: BaselineSummary | None

    @classmethod
    def at(cls, store: sqlite3.Connection, config: BeamConfig) -> "Situation":
        glance = Glance.at(store, config)
        now = glance.status
        reading, baseline = results.reading(store, now.reading), results.baseline(store, now.baseline)
        modes = reading and (reading.modes or results.recent_modes(store, config.name, MODES_LOOK_BACK))
        finding = results.standing_finding(store, config.name)
        verdict = Verdict.live(now.state, now.reason, finding, reading, modes or [])
        return cls(glance, verdict.under(config, baseline), reading, baseline)
