"""The two ways of asking: one recording against a baseline, as `analyze` does, and the live path."""

import json
from collections.abc import Callable, Iterable, Iterator
from itertools import groupby
from typing import Any

from benchmarks.accuracy.marks import ALARMS
from benchmarks.accuracy.rows import Batch, Outcome
from benchmarks.reference import BEAM, Keys, configure
from monitor.beam.damage import Crack
from monitor.config.beam import BeamConfig
from monitor.pipeline.batch import follow, judge, learn
from monitor.pipeline.follow import Step
from monitor.pipeline.judging import diagnose
from monitor.pipeline.learning import Baseline
from monitor.pipeline.results import Reading, Result
from sensors.recordings.recording import Recording
from simulator.records import simulate_recording
from simulator.structure import ELEMENTS, true_beam


class Rig:
    """One beam with its own seed. The monitor is given `drawing`, which holds nothing of the simulation."""

    def __init__(self, batch: Batch, beam: Keys = BEAM, **always: Any) -> None:
        self.batch, self.beam, self.always = batch, beam, always | {"seed": batch.seed}
        self.drawing = configure(beam)
        self.first = self.drawing.baseline_records  # the first record after the baseline's

    def truth(self, change: Keys) -> BeamConfig:
        return configure(self.beam, **self.always | change)

    def record(self, number: int, change: Keys) -> Recording:
        return simulate_recording(self.truth(change), number)

    def baseline_records(self) -> list[Recording]:
        return [self.record(number, {}) for number in range(self.first)]

    def learn(self) -> Baseline:
        return learn(self.drawing, self.baseline_records())

    def judged(
        self,
        change: Callable[[int], Keys],
        measure: Callable[[BeamConfig, int], dict[str, float]] = lambda *_: {},
    ) -> Iterator[Outcome]:
        """One verdict a case. `change(index)` says how that case differs from the baseline."""
        baseline = self.learn()
        for index in range(self.batch.cases):
            number, keys = self.first + index, change(index)
            result = judge(self.drawing, baseline, self.record(number, keys)).result
            yield self.outcome(number, keys, result, **measure(self.truth(keys), number))

    def outcome(self, number: int, change: Keys, result: Result, **measured: float) -> Outcome:
        case = f"record {number} of simulation {json.dumps(self.always | change)}"
        return Outcome(case, result, sites(self.truth(change), number), measured)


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
    return (*weakenings, *truth.cracks)


def live(
    config: BeamConfig, baseline: Baseline | None, recordings: Iterable[Recording]
) -> list[list[Reading]]:
    """The live path's readings, one list for each record that it found."""
    return _by_record(follow(config, baseline, recordings))


def trips(windows: Iterable[Reading]) -> bool:
    return any(reading.state in ALARMS for reading in windows)


def verdict(windows: list[Reading]) -> Result:
    """What the live path made of a record: the first alarm in any of its windows, or else its last word."""
    reading = next((reading for reading in windows if reading.state in ALARMS), windows[-1])
    return Result(
        f"record {reading.record}", reading.state, reading.reason, sensor_faults=reading.sensor_faults
    )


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
