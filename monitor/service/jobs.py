"""What workers do: the core, between unpacking and packing."""

from functools import cache

from threadpoolctl import threadpool_limits

from monitor.config.beam import BeamConfig
from monitor.modal.windows import Cursor
from monitor.pipeline.follow import Progress, advance
from monitor.pipeline.judging import Case, diagnose
from monitor.pipeline.learning import Baseline
from monitor.pipeline.listening import Listening, samples_wanted
from monitor.pipeline.results import Diagnosis
from monitor.store.diagnoses import Pending
from monitor.store.packing import from_json, pack, to_json, unpack
from monitor.store.steps import Outcome, Task


@cache
def warm_up() -> None:
    """One BLAS thread a worker. The matrices are small, and results must not depend on the cores."""
    threadpool_limits(1)


def take_step(beam: BeamConfig, task: Task) -> Outcome:
    warm_up()
    baseline = unpack(task.baseline, Baseline) if task.baseline else None
    progress = unpack(task.progress, Progress)
    return Outcome.of(beam, progress, task.block, advance(beam, baseline, progress, task.block))


def pass_over(beam: BeamConfig, task: Task, why: str) -> Outcome:
    """Go on after a block that the core could not take, without the estimates that may be the cause."""
    progress = Progress(Listening(records=unpack(task.progress, Progress).listening.records))
    failure = f"A window could not be judged, and was passed over: {why}"
    return Outcome(pack(progress), samples_wanted(beam, Cursor()), len(task.block.samples), failure=failure)


def make_diagnosis(beam: BeamConfig, pending: Pending) -> Diagnosis:
    warm_up()
    diagnosis = diagnose(beam, unpack(pending.baseline, Baseline), unpack(pending.request.evidence, Case))
    return from_json(to_json(diagnosis), Diagnosis)  # which refuses a NaN
