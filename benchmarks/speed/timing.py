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
from monitor.pipeline.batch import learn
from monitor.pipeline.learning import Baseline
from sensors.recordings.recording import Recording
from simulator.records import simulate_recording

T = TypeVar("T")

TURN = 4  # inputs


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
    return _summary([_once(work, each) for each in inputs])


def timed_in_turn(
    ours: Callable[..., T], peer: Callable[..., T], inputs: list
) -> tuple[tuple[float, list[T]], tuple[float, list[T]]]:
    """As `timed` for each, but a few inputs at a time, because a shared machine's speed wanders."""
    ours(inputs[0]), peer(inputs[0])
    mine, theirs = [], []
    for start in range(0, len(inputs), TURN):
        mine += [_once(ours, each) for each in inputs[start : start + TURN]]
        theirs += [_once(peer, each) for each in inputs[start : start + TURN]]
    return _summary(mine), _summary(theirs)


def _once(work: Callable[..., T], given: object) -> tuple[float, T]:
    start = time.process_time()
    answer = work(given)
    return time.process_time() - start, answer


def _summary(calls: list[tuple[float, T]]) -> tuple[float, list[T]]:
    return statistics.median(seconds for seconds, _ in calls), [answer for _, answer in calls]


def alone(work: Callable[[int], T], seed: int) -> tuple[T, float]:
    """The answer from a process of its own, and all that it ever held, in MB."""
    with get_context("forkserver").Pool(1) as pool:
        return pool.apply(_with_peak_memory, (work, seed))


def _with_peak_memory(work: Callable[[int], T], seed: int) -> tuple[T, float]:
    with threadpool_limits(1):
        return work(seed), peak_megabytes(resource.getrusage(resource.RUSAGE_SELF))
