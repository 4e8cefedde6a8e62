from dataclasses import replace

import numpy as np
import pytest

from monitor.beam.mesh import Mesh
from monitor.beam.modes import natural_modes
from monitor.beam.stepping import decay_rates, modal_motion, poles
from monitor.pipeline.batch import follow
from sensors.recordings.recording import Run
from simulator.records import simulate_recording
from tests.support import beam_config

BEAM = beam_config()
CRACKED = beam_config(
    simulation={"damage": [{"position": 0.259, "loss": 0.125, "from_record": 6, "until_record": 8}]}
)


@pytest.fixture(scope="module")
def steps():
    """Nine ring-downs in one unbroken stream; the seventh and eighth are of case 1."""
    recordings = [simulate_recording(CRACKED, number) for number in range(9)]
    stream = replace(recordings[0], runs=(Run(0, np.vstack([r.runs[0].samples for r in recordings])),))
    return list(follow(BEAM, None, [stream]))


def readings(steps, record):
    return [step.reading for step in steps if step.reading and step.reading.record == record]


def test_it_learns_watches_trips_and_recovers(steps):
    states = [{reading.state for reading in readings(steps, record)} for record in range(1, 10)]
    assert states == [{"learning"}] * 4 + [{"healthy"}] * 2 + [{"changed"}] * 2 + [{"healthy"}]
    assert [mode.number for mode in readings(steps, 1)[0].modes] == [1, 2, 3, 4, 5, 6]


def test_a_tripped_record_is_diagnosed_at_once_and_again_when_it_is_over(steps):
    sent = [(case.record.record, len(case.record.windows)) for step in steps if (case := step.to_diagnose)]
    assert sent == [(7, 1), (7, 4), (8, 1), (8, 4)]


def test_the_smoother_puts_case_1_in_its_element_and_nothing_at_the_free_end(steps):
    first = readings(steps, 7)[0].estimate
    assert np.argmax(first.loss) == 4
    assert max(first.loss[-5:]) < 0.001
    assert (first.alpha, first.beta) == pytest.approx((0.15, 2e-5), rel=0.03)
    assert max(readings(steps, 9)[0].estimate.loss) < 0.002


def test_what_one_record_showed_narrows_the_next(steps):
    assert readings(steps, 8)[0].estimate.loss_sd[4] < readings(steps, 7)[0].estimate.loss_sd[4]


def test_the_smoothers_estimate_stepped_exactly_fits_the_samples_to_the_noise():
    truth = beam_config(
        simulation={"damage": [{"position": 0.252, "length": 0.056, "loss": 0.2, "from_record": 5}]}
    )
    recordings = [simulate_recording(truth, number) for number in range(6)]
    steps = list(follow(BEAM, None, recordings))
    summary = [step.baseline.summary for step in steps if step.baseline][-1]
    estimate, samples = readings(steps, 6)[0].estimate, recordings[5].runs[0].samples[:4096]

    mesh = Mesh(BEAM.beam.stiffened(summary.stiffness_factor * estimate.stiffness), 100)
    modes = natural_modes(mesh.stiffness(np.repeat(estimate.loss, 4)), mesh.mass, 6)
    pole, times = (
        poles(modes.omega, decay_rates(modes.omega, estimate.alpha, estimate.beta)),
        np.arange(4096) / 512,
    )
    motions = [modal_motion(pole, np.full(6, a), np.full(6, b), times) for a, b in ((1, 0), (0, 1))]
    shapes = mesh.observation(BEAM.sensors) @ modes.vectors
    terms = np.hstack([(motion[:, None, :] * shapes).reshape(-1, 6) for motion in motions])
    left = np.sqrt(np.linalg.lstsq(terms, samples.ravel())[1][0] / samples.size)
    assert left < 1.3 * 0.002 * np.abs(samples).max()


def test_a_wrong_configuration_is_said_and_the_beam_is_watched_without_it():
    wrong = beam_config(flexural_rigidity=1312.5, baseline_records=1)
    steps = list(follow(wrong, None, [simulate_recording(BEAM, number) for number in range(2)]))
    assert {(r.state, "times the stiffness" in r.warnings[0]) for r in readings(steps, 2)} == {
        ("healthy", True)
    }
    assert readings(steps, 2)[0].estimate.loss == []
