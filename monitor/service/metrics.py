"""The service in Prometheus' text format."""

import sqlite3
import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from typing import Any, get_args

from prometheus_client import CollectorRegistry, Histogram, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from monitor.pipeline.results import State
from monitor.store.census import Census, Standing
from monitor.store.frames import Tally
from monitor.store.history import series_number

SECONDS = (0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 120)
STORED_COUNTERS = {
    "samples_stored": "Time steps stored, each counted once.",
    "frames_refused": "Frames refused.",
    "gaps": "Gaps in a stream.",
    "samples_missed": "Time steps lost in gaps.",
}
FRAME_KINDS = ("new", "duplicate", "late")
MEASURED = {  # each one's meaning, and its labels beside `beam`
    "frequency_hz": ("In the latest reading. A mode that the model lacks is 100 plus its track.", "mode"),
    "alarm_statistic": (
        "Of the latest reading, in standard deviations. The alarm opens at alarm_threshold.",
    ),
    "temperature_celsius": ("Of the latest reading.",),
    "damage_compliance_meters": ("The length of intact beam that bends as much as the damage adds.", "site"),
    "damage_position_meters": ("From the left end. Site 1 is the largest.", "site"),
    "damage_depth_ratio": ("Of a crack with that compliance, as a share of the height.", "site"),
    "limit_early_time_seconds": ("The early end of the forecast for reaching the limit, as Unix time.",),
}


class Metrics(Collector):
    def __init__(self, lags: Callable[[], dict[str, float]], problems: Callable[[], list[str]]) -> None:
        self.census = Census([], 0, {})
        self._lags, self._problems = lags, problems
        self._registry = registry = CollectorRegistry()
        self._frames: dict[str, list[int]] = defaultdict(lambda: [0, 0, 0])  # by FRAME_KINDS
        self.seconds = Histogram(
            "beamwatch_work_seconds",
            "commit: storing a batch of frames. window, diagnosis, derivation: in a worker. "
            "verdict: from storing a window's last sample to storing its reading.",
            ["work"], buckets=SECONDS, registry=registry,
        )  # fmt: skip
        registry.register(self)
        ProcessCollector(registry=registry)

    def text(self) -> bytes:
        return generate_latest(self._registry)

    def count_frames(self, beam: str, tally: Tally) -> None:
        counts = self._frames[beam]
        counts[0] += tally.frames - tally.duplicates - tally.late
        counts[1] += tally.duplicates
        counts[2] += tally.late

    def collect(self) -> Iterator[Metric]:
        rows = [beam.row for beam in self.census.beams]
        meaning = "Frames taken: new, duplicate, or too late to be judged."
        frames = CounterMetricFamily("beamwatch_frames", meaning, labels=["beam", "kind"])
        for beam, counts in list(self._frames.items()):
            for kind, count in zip(FRAME_KINDS, counts, strict=True):
                if count:
                    frames.add_metric([beam, kind], count)
        yield frames
        for column, meaning in STORED_COUNTERS.items():
            counter = CounterMetricFamily(f"beamwatch_{column}", meaning, labels=["beam"])
            for row in rows:
                counter.add_metric([row["name"]], row[column])
            yield counter
        states = {(row["name"], state): row["state"] == state for row in rows for state in get_args(State)}
        yield _gauge("state", "1 for the beam's state.", states, "beam", "state")
        ages = {r["name"]: time.time() - r["last_frame_at"] for r in rows if r["last_frame_at"] is not None}
        yield _gauge("data_age_seconds", "Since the latest new frame.", ages)
        yield _gauge("lag_seconds", "How long the window that is being judged has waited.", self._lags())
        yield _gauge("alarm_open", "1 until the alarm is acknowledged.", _column(rows, "alarm_open"))
        yield _gauge("diagnoses_pending", "Records that await a diagnosis.", _column(rows, "pending"))
        yield _gauge("notices_unsent", "Notices in the outbox.", self.census.unsent, "receiver")
        yield GaugeMetricFamily("beamwatch_store_bytes", "In use in the store.", self.census.store_bytes)
        yield GaugeMetricFamily("beamwatch_problems", "Reasons for /healthz to fail.", len(self._problems()))
        yield from _measured(self.census.beams)


def _measured(beams: list[Standing]) -> Iterator[Metric]:
    """A value that is not known is left out, so that a graph shows a gap and not a zero."""
    gauges = {
        name: _gauge(name, meaning, {}, "beam", *labels) for name, (meaning, *labels) in MEASURED.items()
    }
    for beam in beams:
        for name, labels, value in _values(beam):
            if value is not None:
                gauges[name].add_metric([beam.row["name"], *map(str, labels)], value)
    yield from gauges.values()


def _values(beam: Standing) -> Iterator[tuple[str, tuple[object, ...], float | None]]:
    if reading := beam.reading:
        yield "alarm_statistic", (), reading.statistic
        yield "temperature_celsius", (), reading.temperature
        if reading.forecast and beam.finding and beam.finding.damage:
            yield "limit_early_time_seconds", (), reading.forecast.limit_time_interval[0]
        for number, hertz in {series_number(mode): mode.frequency_hz for mode in reading.modes}.items():
            yield "frequency_hz", (number,), hertz if number else None
    for site, damage in enumerate(beam.finding.damage if beam.finding else [], start=1):
        yield "damage_compliance_meters", (site,), damage.compliance_m
        yield "damage_position_meters", (site,), damage.position_m
        yield "damage_depth_ratio", (site,), damage.depth.crack_ratio if damage.depth else None


def _column(rows: list[sqlite3.Row], name: str) -> dict[str, float]:
    return {row["name"]: row[name] for row in rows}


def _gauge(name: str, meaning: str, values: Mapping[Any, float], *labels: str) -> GaugeMetricFamily:
    gauge = GaugeMetricFamily(f"beamwatch_{name}", meaning, labels=labels or ["beam"])
    for key, value in values.items():
        gauge.add_metric(key if isinstance(key, tuple) else [key], value)
    return gauge
