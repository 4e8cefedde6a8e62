"""Timing a piece of work, and the beam that it works on."""

import resource
import statistics
import time
from collections.abc import Callable
from dataclasses import dataclass
from multiprocessing import get_context
from typing import TypeVar

from threadpoolctl import threadpool_limits

from benchmarks.reference import BEAM, LOSSES, Keys, configure, weakened
from benchmarks.running import peak_megabytes
from monitor.config.beam import BeamConfig
from monitor.pipeline.baseline.reference import Baseline
from monitor.pipeline.batch import learn
from sensors.recordings.recording import Recording
from simulator.records import simulate_recording

T = TypeVar("T")


@dataclass(frozen=True)
class Subject:
    """A beam with its baseline learned, and damaged records of it."""

    drawing: BeamConfig
    baseline: Baseline
    recordings: list[Recording]


def subject(seed: int, count: int, case: str = "case 2", beam: Keys = BEAM, **simulation: float) -> Subject:
    drawing, healthy = configure(beam), configure(beam, seed=seed, **simulation)
    damaged = configure(beam, seed=seed, **simulation, **weakened(LOSSES[case]))
    first = drawing.baseline_records
    baseline = learn(drawing, (simulate_recording(healthy, number) for number in range(first)))
    return Subject(drawing, baseline, [simulate_recording(damaged, first + k) for k in range(count)])


def timed(work: Callable[..., T], inputs: list, warm_up: bool = True) -> tuple[float, list[T]]:
    """The median seconds over the inputs, and the answers. A first, untimed call fills the caches."""
    if warm_up:
        work(inputs[0])
    seconds, answers = [], []
    for each in inputs:
        start = time.process_time()
        answers.append(work(each))
        seconds.append(time.process_time() - start)
    return statistics.median(seconds), answers


def alone(work: Callable[[int], T], seed: int) -> tuple[T, float]:
    """The answer from a process of its own, and all that it ever held, in MB."""
    with get_context("forkserver").Pool(1) as pool:
        return pool.apply(_with_peak_memory, (work, seed))


def _with_peak_memory(work: Callable[[int], T], seed: int) -> tuple[T, float]:
    with threadpool_limits(1):
        return work(seed), peak_megabytes(resource.getrusage(resource.RUSAGE_SELF))
