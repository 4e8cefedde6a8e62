"""The verdict at the head of a page, and what may be drawn under it."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby

from monitor.config.beam import BeamConfig
from monitor.pipeline.naming import is_placed
from monitor.pipeline.results import (
    BaselineSummary,
    Damage,
    Forecast,
    Mode,
    Reading,
    Result,
    State,
    Tracked,
)

ALARMING: tuple[State, ...] = ("damaged", "changed")


@dataclass(frozen=True)
class Verdict(Result):
    statistic: float | None = None
    records_learned: int = 0
    loss: list[float] = field(default_factory=list)  # the smoother's, and only where it agrees with the state
    loss_sd: list[float] = field(default_factory=list)
    forecast: Forecast | None = None
    has_receded: bool = False  # the finding stands, although the latest record is healthy
    has_model: bool = True
    placed: list[Damage] = field(default_factory=list)  # those of `damage` that have a position

    @classmethod
    def of(cls, result: Result, statistic: float | None = None) -> "Verdict":
        verdict = cls(**{name: getattr(result, name) for name in Result.__dataclass_fields__})
        if not isinstance(result, Tracked):
            return replace(verdict, statistic=statistic)
        return replace(
            verdict, statistic=result.statistic, loss=result.loss, loss_sd=result.loss_sd,
            forecast=result.forecast,
        )  # fmt: skip

    @classmethod
    def live(
        cls, state: State, reason: str, finding: Result | None, reading: Reading | None, modes: list[Mode]
    ) -> "Verdict":
        """The causes and sites are those of the finding that stands. The rest is the latest record's."""
        verdict = cls.of(finding) if finding and state in ALARMING else cls("", state, reason)
        verdict = replace(verdict, state=state, reason=reason, modes=modes, sensor_faults=[])
        if reading is None:
            return verdict
        verdict = replace(
            verdict,
            sensor_faults=reading.sensor_faults,
            warnings=verdict.warnings + reading.warnings,
            statistic=reading.statistic,
            records_learned=reading.records_learned,
            forecast=reading.forecast if verdict.damage else None,
            has_receded=state in ALARMING and reading.state == "healthy",
        )
        if not (estimate := reading.estimate) or state == "no-data":
            return verdict
        changes = verdict.changes if verdict.has_receded else estimate.changes or verdict.changes
        return replace(verdict, changes=changes, loss=estimate.loss, loss_sd=estimate.loss_sd)

    def under(self, config: BeamConfig, baseline: BaselineSummary | None) -> "Verdict":
        """With the baseline's warnings, and without whatever would contradict the state if it were drawn."""
        placed = [site for site in self.damage if is_placed(config.length, site)]
        if max(self.loss, default=0) > 0:
            agrees = _peaks_at(self.loss, config.length, placed)
        else:
            agrees = self.state in ("healthy", "sensor-fault")
        return replace(
            self,
            warnings=list(dict.fromkeys(self.warnings + (baseline.warnings if baseline else []))),
            has_model=baseline.has_model if baseline else config.has_model,
            placed=placed,
            loss=self.loss if agrees else [],
        )

    @property
    def is_alarming(self) -> bool:
        return self.state in ALARMING


def _peaks_at(loss: list[float], length: float, sites: list[Damage]) -> bool:
    """Whether the largest loss lies at one of the sites, give or take an element."""
    element = length / len(loss)
    start = element * loss.index(max(loss))
    places = [interval for site in sites for interval in site.position_intervals_m]
    return any(low <= start + 2 * element and high >= start - element for low, high in places)


def episodes(records: Sequence[Result], most_rows: int = 60) -> list[list[Result]]:
    """A row of a table for each record, or where they are many, for each run of records in one state."""
    if len(records) <= most_rows:
        return [[record] for record in records]
    return [list(run) for _, run in groupby(records, key=lambda record: record.state)]
