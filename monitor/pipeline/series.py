"""Whole records, followed in order as the live monitor follows them, with one result for each."""

from dataclasses import dataclass, replace

from monitor.config.beam import BeamConfig
from monitor.modal.record import RecordModes
from monitor.pipeline.follow import Progress, take_record
from monitor.pipeline.growth import doubts_of_forecast
from monitor.pipeline.judging import Case, diagnose
from monitor.pipeline.learning import Baseline
from monitor.pipeline.results import Diagnosis, ModeChange, Reading, Tracked

EMPTY_ROW = "This row holds no frequency."
OUT_OF_ORDER = "This record is dated earlier than the one before it. Records are followed in the order given."
# A row's diagnosis stands for later rows until the alarm has lasted this much longer, or the change has
# moved by this share of itself and by more than its error.
LONGER = 1.1
MOVED_SHARE = 0.05
MOVED_SD = 3.0
OVER_AFTER = 10  # records without an alarm; the next one is then another


@dataclass(frozen=True)
class _Standing:
    """The latest diagnosis, and how things stood when it was made."""

    diagnosis: Diagnosis
    warnings: list[str]  # those that are not the record's own
    changes: list[ModeChange]
    alarms: int


class Series:
    """Takes records one by one. No alarm is held: each result says how the structure stands at its record."""

    def __init__(self, config: BeamConfig, baseline: Baseline) -> None:
        self._config, self._baseline = config, baseline
        self._progress = Progress()
        self._number = baseline.summary.records
        self._date: float | None = None
        self._alarms, self._quiet = 0, 0  # how many records this alarm has had, and how many since its last
        self._standing: _Standing | None = None
        self.time = baseline.summary.time  # of the latest record

    @property
    def diagnosis(self) -> Diagnosis | None:
        """The latest, with its evidence."""
        return self._standing.diagnosis if self._standing else None

    def take(self, record: RecordModes, name: str) -> Tracked:
        self._number, self.time = self._number + 1, record.time
        date = record.time if record.is_dated else None
        if record.columns == ():
            return Tracked(name, "inconclusive", EMPTY_ROW, time=date, temperature=record.temperature)
        step = take_record(self._config, self._baseline, self._progress, replace(record, record=self._number))
        assert step.reading is not None
        self._progress, self._baseline = step.progress, step.baseline or self._baseline
        tracked = _undiagnosed(name, date, record, step.reading)
        if date is not None:
            if self._date is not None and date < self._date:
                tracked = replace(tracked, warnings=[*tracked.warnings, OUT_OF_ORDER])
            self._date = date
        if step.to_diagnose:
            return self._diagnosed(tracked, step.to_diagnose)
        self._quiet += 1
        return tracked

    def _diagnosed(self, tracked: Tracked, case: Case) -> Tracked:
        """Rows come by the thousand, and a diagnosis with a model takes up to a second."""
        standing = self._standing if self._quiet < OVER_AFTER else None
        self._alarms, self._quiet = self._alarms + 1 if standing else 1, 0
        is_costly = case.record.columns is not None and self._baseline.summary.has_model
        if (
            standing is None
            or not is_costly
            or self._alarms >= LONGER * standing.alarms
            or _has_moved(standing.changes, tracked.changes)
        ):
            diagnosis = diagnose(self._config, self._baseline, case)
            result = replace(diagnosis.result, record=tracked.record)
            doubts = [warning for warning in result.warnings if warning not in tracked.warnings]
            standing = _Standing(replace(diagnosis, result=result), doubts, tracked.changes, self._alarms)
            self._standing, tracked = standing, replace(tracked, modes=result.modes)
        result = standing.diagnosis.result
        if not result.damage:  # the smoother knows no masses or supports, and may have drawn one as a loss
            tracked = replace(tracked, loss=[0.0] * len(tracked.loss), sites=[], forecast=None)
        unplaced = doubts_of_forecast(self._config, result.damage) if tracked.forecast else []
        return replace(
            tracked, state=result.state, reason=result.reason, damage=result.damage, causes=result.causes,
            warnings=_once(tracked.warnings + standing.warnings + unplaced), diagnosed_record=result.record,
        )  # fmt: skip


def _undiagnosed(name: str, date: float | None, record: RecordModes, reading: Reading) -> Tracked:
    tracked = Tracked(
        name, reading.state, reading.reason, reading.modes, sensor_faults=reading.sensor_faults,
        warnings=_once([*reading.warnings, *record.warnings]), other_peaks=list(record.other_peaks),
        time=date, temperature=reading.temperature, statistic=reading.statistic, forecast=reading.forecast,
    )  # fmt: skip
    if estimate := reading.estimate:
        return replace(
            tracked,
            changes=estimate.changes,
            loss=estimate.loss,
            loss_sd=estimate.loss_sd,
            sites=estimate.sites,
        )
    return tracked


def _once(sentences: list[str]) -> list[str]:
    return list(dict.fromkeys(sentences))


def _has_moved(then: list[ModeChange], now: list[ModeChange]) -> bool:
    before = {change.track: change for change in then}
    size = max((abs(change.lasting) for change in then), default=0.0)
    return any(
        abs(change.lasting - old.lasting)
        > MOVED_SHARE * size + MOVED_SD * max(change.lasting_sd, old.lasting_sd)
        for change in now
        if (old := before.get(change.track))
    )
