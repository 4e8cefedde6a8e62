"""SACOM on the paper's uniform samples, and a whole default diagnosis."""

from collections.abc import Iterator

import numpy as np

from benchmarks.figures import Figure, amount
from benchmarks.paper.theirs import ELEMENTS, MAX_COMPLIANCE, MODES, SAMPLES, one_site
from benchmarks.reference import LOSSES, POSITION, configure
from benchmarks.speed.timing import Subject, alone, subject, timed
from monitor.beam.mesh import Mesh
from monitor.beam.modes import natural_modes
from monitor.diagnosis.sites.domain import uniform
from monitor.pipeline.batch import judge
from monitor.pipeline.listening import records_in
from monitor.pipeline.results import Diagnosis
from monitor.pipeline.verdict import track
from monitor.smoother.state import Tracking
from sensors.arrays import FloatArray
from sensors.recordings.recording import Recording

EIGENSOLVES = 300
RECORDS = 3  # of each case


def sacom(seed: int) -> Iterator[Figure]:
    (ours, error), megabytes = alone(_uniform_sacom, seed)
    mesh = Mesh(configure().beam, ELEMENTS)
    losses = np.random.default_rng(seed).uniform(0, 0.1, (EIGENSOLVES, ELEMENTS))
    stiffnesses: list[FloatArray] = [mesh.stiffness(loss) for loss in losses]
    dense = SAMPLES * timed(lambda stiffness: natural_modes(stiffness, mesh.mass, MODES), stiffnesses)[0]
    yield amount(f"ours, on {SAMPLES:,} uniform samples", ours, "s")
    yield amount(f"one dense eigensolve a sample, timed on {EIGENSOLVES}", dense, "s")
    yield amount("  ours is faster by", dense / ours, "x", at_least=300)
    yield amount("peak memory of the process", megabytes, "MB", at_most=500)
    yield amount("error of the mean position, case 2", 1000 * error, "mm")


def whole(seed: int) -> Iterator[Figure]:
    cases, megabytes = alone(_diagnose_cases, seed)
    for case, (seconds, effective) in cases.items():
        yield amount(f"{case}, from the samples to the result", seconds, "s", at_most=2)
        yield amount("  fewest effective samples", effective, "", at_least=1000)
    yield amount("peak memory of the process", megabytes, "MB", at_most=1000)


def diagnosed(beam: Subject, recording: Recording) -> Diagnosis:
    diagnosis = judge(beam.drawing, beam.baseline, recording)
    if not diagnosis.densities:
        raise RuntimeError(f"SACOM did not run, so the time means nothing: {diagnosis.result.reason}")
    return diagnosis


def _uniform_sacom(seed: int) -> tuple[float, float]:
    """The time includes making the forward map."""
    beam = subject(seed, 1)
    (record,), built = records_in(beam.drawing, None, beam.recordings[0]), beam.baseline.reference.built
    finding = track(beam.drawing, beam.baseline, Tracking(), record).finding
    assert built and finding and finding.posterior and finding.posterior.change
    comparison = built.comparison(finding.posterior.change)
    seconds, (place,) = timed(
        lambda random: uniform(one_site(comparison), MAX_COMPLIANCE, SAMPLES, random),
        [np.random.default_rng(seed)],
        warm_up=False,
    )
    return seconds, abs(float(place.position @ place.measure.probability) - POSITION)


def _diagnose_cases(seed: int) -> dict[str, tuple[float, float]]:
    cases = {}
    for case in LOSSES:
        beam = subject(seed, RECORDS, case)
        seconds, found = timed(lambda recording, beam=beam: diagnosed(beam, recording), beam.recordings)
        cases[case] = seconds, min(density.effective_samples for d in found for density in d.densities)
    return cases
