"""The ways of asking: one record against a baseline as `analyze` does, a series as `track` does, and live."""

import json
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import groupby
from typing import Any

from benchmarks.accuracy.cache import cached
from benchmarks.accuracy.marks import ALARMS
from benchmarks.accuracy.rows import Batch, Outcome
from benchmarks.reference import BEAM, Keys, configure
from monitor.beam.damage import Crack
from monitor.config.beam import BeamConfig
from monitor.modal.record import RecordModes
from monitor.pipeline.batch import BY_SEVERITY, follow, judge_record, learn_records
from monitor.pipeline.follow import Progress, Step, take_record
from monitor.pipeline.judging import diagnose
from monitor.pipeline.learning import Baseline
from monitor.pipeline.listening import records_in
from monitor.pipeline.results import Reading, Result
from sensors.arrays import FloatArray
from sensors.recordings.recording import Recording
from simulator.records import simulate_recording
from simulator.structure import ELEMENTS, true_beam

INDOOR: Keys = {"exposure": "indoor"}
LAB: Keys = BEAM | INDOOR
NOTHING_HEARD = Result("", "inconclusive", "No record was found in the samples.")


class Rig:
    """One beam with its own seed. The monitor is given `drawing`, which holds nothing of the simulation.

    `typed` are the keys in which that drawing differs from the beam. Without `is_read`, the thermometer's
    readings are withheld, so that the same records serve with and without one.
    """

    def __init__(
        self, batch: Batch, beam: Keys = LAB, typed: Keys | None = None, is_read: bool = True, **always: Any
    ) -> None:
        self.batch, self.beam, self.always = batch, beam, always | {"seed": batch.seed}
        self.typed, self.is_read = typed or {}, is_read
        self.drawing = configure(beam | self.typed)
        self.first = self.drawing.baseline_records  # the first record after the baseline's

    def truth(self, change: Keys) -> BeamConfig:
        return configure(self.beam, **self.always | change)

    def record(self, number: int, change: Keys) -> Recording:
        return simulate_recording(self.truth(change), number)

    def baseline_records(self) -> list[Recording]:
        return [self.record(number, {}) for number in range(self.first)]

    def modes(self, number: int, change: Keys, usual_noise: FloatArray | None = None) -> list[RecordModes]:
        """What the monitor finds in that record. Records without dates follow each other without a pause."""

        def fit() -> list[RecordModes]:
            recording = self.record(number, change)
            found = [replace(r, spectrum=None) for r in records_in(self.drawing, usual_noise, recording)]
            if recording.start_time is not None:
                return found
            before = number * len(recording.runs[0].samples) / recording.rate
            return [replace(record, time=before + record.time, is_dated=False) for record in found]

        noise = None if usual_noise is None else [f"{level:.3g}" for level in usual_noise]
        inputs = [self.beam | INDOOR, self.typed, self.always | change, number, noise]
        records = cached(self.batch.cache, inputs, fit)
        return records if self.is_read else [replace(record, temperature=None) for record in records]

    def learn(self) -> Baseline:
        """Kept for the row's other variants, but never on disk: it comes from the code under test."""

        def learn() -> Baseline:
            records = (record for number in range(self.first) for record in self.modes(number, {}))
            return learn_records(self.drawing, records)

        return cached(None, ["baseline", self.beam, self.typed, self.is_read, self.always], learn)

    def judge(self, number: int, change: Keys) -> Result:
        baseline = self.learn()
        records = self.modes(number, change, baseline.reference.sensor_noise)
        results = [judge_record(self.drawing, baseline, record).result for record in records]
        return max(results, key=lambda r: (BY_SEVERITY.index(r.state), len(r.modes)), default=NOTHING_HEARD)

    def judged(
        self,
        change: Callable[[int], Keys],
        measure: Callable[[BeamConfig, int], dict[str, float]] = lambda *_: {},
    ) -> Iterator[Outcome]:
        """One verdict a case. `change(index)` says how that case differs from the baseline."""
        for index in range(self.batch.cases):
            number, keys = self.first + index, change(index)
            yield self.outcome(number, keys, self.judge(number, keys), **measure(self.truth(keys), number))

    def series(self, changes: Iterable[Keys], first: int | None = None) -> Iterator[Reading]:
        """One reading for each change, from records that follow each other. Nothing is diagnosed."""
        baseline = self.learn()

        def records() -> Iterator[RecordModes]:
            for number, change in enumerate(changes, start=first or self.first):
                found = self.modes(number, change, baseline.reference.sensor_noise)
                if len(found) != 1:
                    raise RuntimeError(f"{len(found)} records were found in simulated record {number}")
                yield found[0]

        return readings(self.drawing, baseline, records())

    def outcome(self, number: int, change: Keys, result: Result, **measured: float) -> Outcome:
        case = f"record {number} of simulation {json.dumps(self.always | change)}"
        typed = f", typed as {json.dumps(self.typed)}" if self.typed else ""
        return Outcome(case + typed, result, sites(self.truth(change), number), measured)


def sites(config: BeamConfig, number: int) -> tuple[Crack, ...]:
    """Where the damage truly is, and its compliance. An element's loss lies at the element's middle."""
    truth, element = true_beam(config, number), config.length / ELEMENTS
    weakenings = [
        Crack(
            weak.position if weak.length else (weak.position // element + 0.5) * element,
            (weak.length or element) * weak.loss / (1 - weak.loss),
        )
        for weak in truth.weakenings
    ]
    return (*weakenings, *truth.cracks, *truth.breathing)


def readings(config: BeamConfig, baseline: Baseline, records: Iterable[RecordModes]) -> Iterator[Reading]:
    """The steps of `track` without its diagnoses, for rows that count only alarms."""
    progress = Progress()
    for number, record in enumerate(records, start=baseline.summary.records + 1):
        step = take_record(config, baseline, progress, replace(record, record=number))
        progress, baseline = step.progress, step.baseline or baseline
        assert step.reading is not None
        yield step.reading


def live(
    config: BeamConfig, baseline: Baseline | None, recordings: Iterable[Recording]
) -> list[list[Reading]]:
    """The live path's readings, one list for each record that it found."""
    return _by_record(follow(config, baseline, recordings))


def trips(windows: Iterable[Reading]) -> bool:
    return any(reading.state in ALARMS for reading in windows)


def verdict(windows: list[Reading]) -> Result:
    """What was made of a record: the first alarm in any of its windows, or else its last word."""
    if not windows:
        return NOTHING_HEARD
    reading = next((reading for reading in windows if reading.state in ALARMS), windows[-1])
    return Result(
        f"record {reading.record}", reading.state, reading.reason, sensor_faults=reading.sensor_faults,
        warnings=reading.warnings, changes=reading.estimate.changes if reading.estimate else [],
    )  # fmt: skip


def followed(rig: Rig, changes: list[Keys], with_diagnosis: bool = False) -> Iterator[Outcome]:
    """One stream: the baseline's records, and then one case for each change.

    `with_diagnosis`, a record that the live path sends to diagnosis gets the latest one as its result.
    """
    numbered = list(enumerate([{}] * rig.first + changes))
    steps = list(follow(rig.drawing, None, (rig.record(number, change) for number, change in numbered)))
    records = _by_record(steps)
    if len(records) != len(numbered):
        raise RuntimeError(f"the live path found {len(records)} records in a stream of {len(numbered)}")
    baselines = [step.baseline for step in steps if step.baseline]
    sent = {step.to_diagnose.record.record: step.to_diagnose for step in steps if step.to_diagnose}
    for (number, change), windows in list(zip(numbered, records, strict=True))[rig.first :]:
        evidence = sent.get(windows[0].record) if with_diagnosis else None
        result = diagnose(rig.drawing, baselines[-1], evidence).result if evidence else verdict(windows)
        yield rig.outcome(number, change, result)


def _by_record(steps: Iterable[Step]) -> list[list[Reading]]:
    readings = (step.reading for step in steps if step.reading)
    return [list(windows) for _, windows in groupby(readings, lambda reading: reading.record)]
