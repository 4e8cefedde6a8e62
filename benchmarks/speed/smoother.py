"""One live window: 8 s, 7 sensors, 100 members, 25 elements."""

from collections.abc import Iterator

import numpy as np

from benchmarks.figures import Figure, amount
from benchmarks.reference import POSITION
from benchmarks.speed.timing import Subject, subject, timed, timed_in_turn
from monitor.baseline.change import Comparison
from monitor.modal.windows import Block, Cursor
from monitor.pipeline.alarm import assess
from monitor.pipeline.follow import Progress, Step, advance
from monitor.pipeline.listening import lengths, samples_wanted
from monitor.pipeline.tracking import observations
from monitor.smoother import update as smoother
from monitor.smoother.paper_filter import paper_filter
from sensors.arrays import FloatArray
from sensors.recordings.recording import Recording

RECORDS = 40
# ES-MDA needs a Gaussian prior: of log stiffness, α, β, and each element's damage.
PRIOR_MEAN, PRIOR_SD, DAMAGE_SD = (0.0, 0.1, 1e-5), (0.01, 0.1, 1e-5), 0.02

Problem = tuple[Comparison, smoother.DecayRates]


def first_window(beam: Subject, recording: Recording) -> Step:
    """All that the monitor does with it: onset, sensor check, modal fit, alarm rule and smoother."""
    samples = recording.runs[0].samples[: samples_wanted(beam.drawing, Cursor())]
    step = advance(beam.drawing, beam.baseline, Progress(), Block(samples, recording.rate))
    if not (step.reading and step.reading.estimate):
        raise RuntimeError("the window gave no estimate, so its time means nothing")
    return step


def rows(seed: int) -> Iterator[Figure]:
    beam = subject(seed, RECORDS)
    config, window = beam.drawing, lengths(beam.drawing).window
    ours, steps = timed(lambda recording: first_window(beam, recording), beam.recordings)
    yield amount("a whole live window", 1000 * ours, "ms")
    yield amount("  against real time", window / config.sample_rate / ours, "x", at_least=100)

    samples = beam.recordings[0].runs[0].samples[: window + 1]
    started = paper_filter(config.beam, config.sensors, samples, config.sample_rate)
    papers, _ = timed(next, [started], warm_up=False)
    yield amount("the paper's time-stepped smoother, without its start", 1000 * papers, "ms")
    yield amount("  ours is faster by", papers / ours, "x", at_least=20)
    yield from _beside_esmda(beam, [_problem(beam, step) for step in steps], seed)


def _beside_esmda(beam: Subject, problems: list[Problem], seed: int) -> Iterator[Figure]:
    from iterative_ensemble_smoother import ESMDA

    elements, count = beam.drawing.smoother_elements, beam.drawing.smoother_members
    random = np.random.default_rng(seed)

    def ours(problem: Problem) -> FloatArray:
        return smoother.smooth(None, *problem, elements, count, random)

    def peer(problem: Problem) -> FloatArray:
        observed = _observed(problem)
        esmda = ESMDA(np.ones_like(observed), observed, seed=random)
        mean, sd = np.append(PRIOR_MEAN, [0] * elements), np.append(PRIOR_SD, [DAMAGE_SD] * elements)
        members = random.normal(mean, sd, (count, len(mean))).T
        for _ in range(esmda.num_assimilations()):
            esmda.prepare_assimilation(Y=smoother.predict(members.T, *problem).T)
            members = esmda.assimilate_batch(X=members)
        return members.T

    def misfit(ensembles: list[FloatArray], later: int = 0) -> float:
        """On each one's own record, or on a later one of the same damage, which it has not seen."""
        pairs = zip(ensembles, problems[later:] + problems[:later], strict=True)
        return float(np.median([_chi_square(members.mean(axis=0), problem) for members, problem in pairs]))

    def misplaced(ensembles: list[FloatArray]) -> float:
        """The share of the estimated damage that lies more than one element from the truth."""
        is_far = np.abs(np.arange(elements) - int(POSITION / beam.drawing.length * elements)) > 1
        sizes = [np.abs(members.mean(axis=0)[smoother.DAMAGE]) for members in ensembles]
        return 100 * float(np.median([size[is_far].sum() / size.sum() for size in sizes]))

    (our_time, our_members), (peer_time, peer_members) = timed_in_turn(ours, peer, problems)
    yield amount("our ensemble update alone", 1000 * our_time, "ms")
    yield amount("ES-MDA on the same forward model", 1000 * peer_time, "ms")
    yield amount("  ours is faster by", peer_time / our_time, "x", at_least=1)
    for record, later in (("its own record", 0), ("the next record", 1)):
        to_match = misfit(peer_members, later)
        yield amount(f"  χ² of ES-MDA's mean on {record}", to_match)
        yield amount("  and of ours", misfit(our_members, later), at_most=round(to_match, 1))
    yield amount("  damage that ES-MDA misplaces", misplaced(peer_members), "%")
    yield amount("  damage that ours misplaces", misplaced(our_members), "%")


def _problem(beam: Subject, step: Step) -> Problem:
    """What the live path hands to its smoother."""
    reference = beam.baseline.reference
    assert step.progress.evidence
    found = assess(beam.drawing, reference, step.progress.evidence)
    assert found.change
    return observations(beam.drawing, reference, found.change, found.modes)


def _chi_square(member: FloatArray, problem: Problem) -> float:
    """With the overall stiffness left free, since each record has its own weather."""
    residual = smoother.predict(member, *problem) - _observed(problem)
    weather = smoother.tangent(member, *problem)[smoother.STIFFNESS]
    return float(residual @ residual - (residual @ weather) ** 2 / (weather @ weather))


def _observed(problem: Problem) -> FloatArray:
    comparison, decays = problem
    return np.append(comparison.measured, decays.rate / decays.sd)
