"""One live window: 8 s, 7 sensors, 100 members, 25 elements."""

import statistics
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.figures import Figure, amount
from benchmarks.reference import POSITION
from benchmarks.speed.timing import Subject, subject, timed, timed_in_turn
from monitor.baseline.departure import Departure, depart
from monitor.modal.record import RecordModes
from monitor.modal.windows import Block, Cursor
from monitor.pipeline.follow import Progress, Step, advance
from monitor.pipeline.listening import lengths, samples_wanted
from monitor.pipeline.stages import smoother_settings
from monitor.smoother.paper_filter import paper_filter
from monitor.smoother.state import Tracking
from monitor.smoother.update import smooth
from sensors.arrays import FloatArray
from sensors.recordings.recording import Recording

RECORDS = 40
DAMAGE_SD = 0.02  # ES-MDA needs a Gaussian prior on each element
TURNS = 3
HERE = Path(__file__).resolve().parents[2]
# Run in each release's own checkout, so it uses only what both of them have.
WINDOW_COST = """
import sys
from threadpoolctl import threadpool_limits
from benchmarks.reference import configure
from benchmarks.speed.smoother import first_window
from benchmarks.speed.timing import subject, timed
from simulator.records import simulate_recording
seed = int(sys.argv[1])
with threadpool_limits(1):
    beam = subject(seed, 20)
    healthy = [simulate_recording(configure(seed=seed), 100 + k) for k in range(20)]
    for recordings in (healthy, beam.recordings):
        print(timed(lambda recording: first_window(beam, recording), recordings)[0])
"""

Problem = tuple[RecordModes, Departure]


def first_window(beam: Subject, recording: Recording) -> Step:
    """All that the monitor does with it: onset, sensor check, modal fit, smoother and alarm rule."""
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
    records = [step.record for step in steps if step.record]
    yield from _beside_esmda(beam, [(r, depart(beam.baseline.reference, r)) for r in records], seed)


def beside_release(release: Path, seed: int) -> Iterator[Figure]:
    """A cracked record's first window is the dearest: the smoother has yet to find the crack."""

    def costs(folder: Path) -> list[float]:
        command = [sys.executable, "-c", WINDOW_COST, str(seed)]
        printed = subprocess.run(command, cwd=folder, check=True, capture_output=True, text=True).stdout
        return [float(line) for line in printed.split()]

    turns = [(costs(HERE), costs(release)) for _ in range(TURNS)]
    for k, state in enumerate(("healthy", "newly cracked")):
        ours, theirs = (statistics.median(turn[side][k] for turn in turns) for side in (0, 1))
        yield amount(f"a whole live window, {state}", 1000 * ours, "ms")
        yield amount("  against the other release", ours / theirs, "x", at_most=1.25)


def _beside_esmda(beam: Subject, problems: list[Problem], seed: int) -> Iterator[Figure]:
    """Both take every member through the same model, and allow for the same weather."""
    from iterative_ensemble_smoother import ESMDA

    reference, settings = beam.baseline.reference, smoother_settings(beam.drawing)
    forward, random = reference.forward, np.random.default_rng(seed)
    elements, passing = forward.elements, len(forward.is_daily)

    def data(problem: Problem) -> tuple[FloatArray, FloatArray, FloatArray, float]:
        """The shifts, their covariance without the weather of physics and with it, and its common part."""
        record, departure = problem
        shifts, physical = departure.shifts, forward.uneven_covariance[np.ix_(*[departure.tracks] * 2)]
        assert shifts
        expected = reference.climate.expect(departure.tracks, shifts, record.temperature, physical)
        noise = shifts.noise + shifts.doubt + expected.covariance
        whole = noise + physical + expected.common_sd**2
        return shifts.values - expected.mean, (noise + noise.T) / 2, whole, expected.common_sd

    def predicted(damage: FloatArray, weather: FloatArray, common_sd: float) -> FloatArray:
        return forward(np.pad(damage, ((0, 0), (0, forward.modes))), weather, common_sd)

    def ours(problem: Problem) -> FloatArray:
        finding = smooth(reference, settings, Tracking(), *problem).finding
        assert finding and finding.posterior
        return finding.posterior.damage.mean

    def peer(problem: Problem) -> FloatArray:
        shifts, noise, _, common_sd = data(problem)
        esmda = ESMDA(noise, shifts, seed=random)
        sd = np.repeat([DAMAGE_SD, 1.0], [elements, passing])
        members = random.normal(0, sd, (settings.members, len(sd))).T
        for _ in range(esmda.num_assimilations()):
            answers = predicted(*np.hsplit(members.T, [elements]), common_sd)[:, problem[1].tracks]
            esmda.prepare_assimilation(Y=answers.T)
            members = esmda.assimilate_batch(X=members)
        return members[:elements].mean(axis=1)

    def chi_square(damage: FloatArray, problem: Problem) -> float:
        shifts, _, covariance, _ = data(problem)
        left = shifts - predicted(damage[None], np.zeros((1, passing)), 0.0)[0, problem[1].tracks]
        return float(left @ np.linalg.solve(covariance, left))

    def misfit(estimates: list[FloatArray], later: int) -> float:
        """On each one's own record, or on a later one of the same damage, which it has not seen."""
        pairs = zip(estimates, problems[later:] + problems[:later], strict=True)
        return float(np.median([chi_square(*pair) for pair in pairs]))

    def misplaced(estimates: list[FloatArray]) -> float:
        """The share of the estimated damage that lies more than one element from the truth."""
        is_far = np.abs(np.arange(elements) - int(POSITION / beam.drawing.length * elements)) > 1
        return 100 * float(np.median([size[is_far].sum() / size.sum() for size in np.abs(estimates)]))

    (our_time, our_damage), (peer_time, peer_damage) = timed_in_turn(ours, peer, problems)
    yield amount("our ensemble update alone", 1000 * our_time, "ms")
    yield amount("ES-MDA on the same forward model", 1000 * peer_time, "ms")
    yield amount("  ours is faster by", peer_time / our_time, "x", at_least=1)
    for record, later in (("its own record", 0), ("the next record", 1)):
        yield amount(f"  χ² of ES-MDA's mean on {record}", misfit(peer_damage, later))
        yield amount("  and of ours", misfit(our_damage, later))
    yield amount("  damage that ES-MDA misplaces", misplaced(peer_damage), "%")
    yield amount("  damage that ours misplaces", misplaced(our_damage), "%")
