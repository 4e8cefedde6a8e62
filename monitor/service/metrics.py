"""The service in Prometheus' text format."""

import sqlite3
import time
from collections.abc import Callable, Iterator
from typing import get_args

from prometheus_client import CollectorRegistry, Counter, Histogram, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from monitor.pipeline.results import State
from monitor.store.census import Census

SECONDS = (0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 120)
STORED_COUNTERS = {
    "samples_stored": "Time steps stored, each counted once.",
    "frames_refused": "Frames refused.",
    "gaps": "Gaps in a stream.",
    "samples_missed": "Time steps lost in gaps.",
}


class Metrics(Collector):
    def __init__(self, lags: Callable[[], dict[str, float]], problems: Callable[[], list[str]]) -> None:
        self.census = Census([], 0, {})
        self._lags, self._problems = lags, problems
        self._registry = registry = CollectorRegistry()
        self.frames = Counter(
            "beamwatch_frames", "Frames taken: new, duplicate, or too late to be judged.",
            ["beam", "kind"], registry=registry,
        )  # fmt: skip
        self.seconds = Histogram(
            "beamwatch_work_seconds",
            "commit: storing a batch of frames. window, diagnosis: in a worker. "
            "verdict: from storing a window's last sample to storing its reading.",
            ["work"], buckets=SECONDS, registry=registry,
        )  # fmt: skip
        registry.register(self)
        ProcessCollector(registry=registry)

    def text(self) -> bytes:
        return generate_latest(self._registry)

    def collect(self) -> Iterator[Metric]:
        beams = self.census.beams
        for column, meaning in STORED_COUNTERS.items():
            counter = CounterMetricFamily(f"beamwatch_{column}", meaning, labels=["beam"])
            for beam in beams:
                counter.add_metric([beam["name"]], beam[column])
            yield counter
        states = GaugeMetricFamily("beamwatch_state", "1 for the beam's state.", labels=["beam", "state"])
        for beam in beams:
            for state in get_args(State):
                states.add_metric([beam["name"], state], beam["state"] == state)
        yield states
        ages = {b["name"]: time.time() - b["last_frame_at"] for b in beams if b["last_frame_at"] is not None}
        yield _gauge("data_age_seconds", "Since the latest new frame.", ages)
        yield _gauge("lag_seconds", "How long the window that is being judged has waited.", self._lags())
        yield _gauge("alarm_open", "1 until the alarm is acknowledged.", _column(beams, "alarm_open"))
        yield _gauge("diagnoses_pending", "Records that await a diagnosis.", _column(beams, "pending"))
        yield _gauge("notices_unsent", "Notices in the outbox.", self.census.unsent, label="receiver")
        yield GaugeMetricFamily("beamwatch_store_bytes", "In use in the store.", self.census.store_bytes)
        yield GaugeMetricFamily("beamwatch_problems", "Reasons for /healthz to fail.", len(self._problems()))


def _column(beams: list[sqlite3.Row], name: str) -> dict[str, float]:
    return {beam["name"]: beam[name] for beam in beams}


def _gauge(name: str, meaning: str, values: dict[str, float], label: str = "beam") -> Metric:
    gauge = GaugeMetricFamily(f"beamwatch_{name}", meaning, labels=[label])
    for key, value in values.items():
        gauge.add_metric([key], value)
    return gauge
