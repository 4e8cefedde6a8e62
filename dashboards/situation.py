"""What the store says of a beam at one moment, in the form that pages and reports show."""

import sqlite3
import time
from dataclasses import dataclass, field

from dashboards.wording import rank
from monitor.config.beam import BeamConfig
from monitor.pipeline.results import BaselineSummary, Damage, Diagnosis, Mode, Reading, SensorFault, State
from monitor.store.views import results
from monitor.store.views.beams import Status, status

LATE_SECONDS = 10.0  # well before the silence counts as `no-data`, the data's age stands out
MODES_LOOK_BACK = 50  # readings; the faint end of a ring-down may hold no mode


@dataclass(frozen=True)
class Verdict:
    state: State
    reason: str
    modes: list[Mode] = field(default_factory=list)
    damage: list[Damage] = field(default_factory=list)
    sensor_faults: list[SensorFault] = field(default_factory=list)
    statistic: float | None = None
    records_learned: int = 0

    @classmethod
    def of(cls, diagnosis: Diagnosis) -> "Verdict":
        result = diagnosis.result
        return cls(
            result.state,
            result.reason,
            result.modes,
            result.damage,
            result.sensor_faults,
            diagnosis.statistic,
        )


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
    def outdated(self) -> bool:
        """Healthy when last heard of, but that is too long ago to stay green."""
        return self.status.state == "healthy" and (self.age is None or self.age > self.config.silence_seconds)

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
        reading = results.reading(store, now.reading)
        verdict = Verdict(
            now.state,
            now.reason,
            modes=(reading.modes or results.recent_modes(store, config.name, MODES_LOOK_BACK))
            if reading
            else [],
            damage=results.standing_damage(store, config.name),
            sensor_faults=reading.sensor_faults if reading else [],
            statistic=reading.statistic if reading else None,
            records_learned=reading.records_learned if reading else 0,
        )
        return cls(glance, verdict, reading, results.baseline(store, now.baseline))
