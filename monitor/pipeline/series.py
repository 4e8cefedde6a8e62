"""Whole records, followed in order as the live monitor follows them, with one result for each."""

from dataclasses import dataclass, replace

from monitor.config.beam import BeamConfig
from monitor.modal.record import RecordModes
from monitor.pipeline.follow import Progress, take_record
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


@dataclass(frozen=True)
class _Standing:
    """The latest diagnosis, and how things stood when it was made."""

    name: str
    diagnosis: Diagnosis
    changes: list[ModeChange]
    alarms: int


class Series:
    """Takes records one by one. No alarm is held: each result says how the structure stands at its record."""

    def __init__(self, config: BeamConfig, baseline: Baseline) -> None:
        self._config, self._baseline = config, baseline
        self._progress = Progress()
        self._number = baseline.summary.records
        self._date: float | None = None
        self._alarms = 0  # how many records have been in alarm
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
        return self._diagnosed(tracked, step.to_diagnose) if step.to_diagnose else tracked

    def _diagnosed(self, tracked: Tracked, case: Case) -> Tracked:
        """Rows come by the thousand, and a diagnosis with a model takes up to a second."""
        standing, self._alarms = self._standing, self._alarms + 1
        is_costly = case.record.columns is not None and self._baseline.summary.has_model
        if (
            standing is None
            or not is_costly
            or self._alarms >= LONGER * standing.alarms
            or _has_moved(standing.changes, tracked.changes)
        ):
            diagnosis = diagnose(self._config, self._baseline, case)
            diagnosis = replace(diagnosis, result=replace(diagnosis.result, record=tracked.record))
            standing = self._standing = _Standing(tracked.record, diagnosis, tracked.changes, self._alarms)
            result = diagnosis.result
            tracked = replace(
                tracked, sensor_faults=result.sensor_faults, changes=result.changes or tracked.changes
            )
        result = standing.diagnosis.result
        if not result.damage:  # the smoother knows no masses or supports, and may have drawn one as a loss
            tracked = replace(tracked, loss=[0.0] * len(tracked.loss), sites=[], forecast=None)
        return replace(
            tracked, state=result.state, reason=result.reason, damage=result.damage, causes=result.causes,
            warnings=_once(tracked.warnings + result.warnings), diagnosed_record=standing.name,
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
