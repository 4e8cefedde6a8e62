import numpy as np
import pytest

from monitor.modal.survey import survey
from monitor.pipeline.listening import records_in
from simulator.records import simulate_recording, vibration
from tests.monitor.modal.signals import NO_MODEL, decay, driven, errors, hz, kinds, recording, times
from tests.support import beam_config

RATE = 400
T = times(10, RATE)


@pytest.mark.parametrize("seed", range(6))
def test_a_sensors_distortion_adds_no_mode(seed):
    random = np.random.default_rng(seed)
    wanted = [random.uniform(5, 12), random.uniform(40, 90)]
    clean = sum(
        decay(T, f, random.uniform(0.003, 0.01), random.uniform(0, 6)) * [1, s]
        for f, s in zip(wanted, (0.5, -0.8), strict=True)
    )
    found = survey(recording(clean + 0.03 * clean**2 + 0.02 * clean**3, RATE, 2e-4))
    assert hz(found) == pytest.approx(wanted, rel=1e-3)
    assert kinds(found)[round(2 * wanted[0])] == "harmonic"


@pytest.mark.parametrize(
    "second",
    [
        0.8 * decay(T, 20, 0.01),  # too strong
        0.1 * decay(T, 20, 0.04),  # dies too fast
        0.1 * decay(T, 20, 0.002),  # too slowly
        0.1 * decay(T, 20, 0.01, phase=1.5),
        0.1 * decay(T, 20.1, 0.01),
        0.1 * decay(T, 20, 0.01) * [1, -0.05],  # another shape
    ],
)
def test_a_true_mode_at_twice_another_stays_a_mode(second):
    first = decay(T, 10, 0.01) * ([0.3, 1] if second.shape[1] > 1 else 1)
    assert len(survey(recording(first + second, RATE)).modes) == 2


def test_a_pinned_beams_modes_are_not_each_others_sums():
    wanted = 3.0 * np.arange(1, 8) ** 2
    motion = sum(decay(T, f, 0.005) * 0.25**k for k, f in enumerate(wanted))
    assert hz(survey(recording(motion, RATE, 2e-6))) == pytest.approx(wanted, rel=1e-3)


def test_under_a_random_load_a_harmonic_is_told_from_a_mode_by_its_phase():
    loads = np.random.default_rng(0).normal(size=(2, 60_000))
    first, second = driven(loads[0], 20, 0.01, RATE), driven(loads[1], 40, 0.01, RATE)
    distorted = survey(recording(first + 0.1 * first**2, RATE, 0.02))
    assert (hz(distorted), kinds(distorted)) == (pytest.approx([20], rel=0.01), {40: "harmonic"})
    assert hz(survey(recording(first + 0.14 * second, RATE, 0.02))) == pytest.approx([20, 40], rel=0.01)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("is_ambient", [False, True])
def test_a_wandering_tone_is_no_mode(seed, is_ambient):
    random = np.random.default_rng(seed)
    motion = driven(random.normal(size=len(T)), 27, 0.01, RATE) if is_ambient else 5 * decay(T, 27, 0.004)
    tone = 0.3 * np.cos(2 * np.pi * 100 * T + np.cumsum(random.normal(0, 0.02, T.shape), axis=0))
    found = survey(recording(motion * [1, -0.6] + tone * [0, 1], RATE, 0.01))
    assert hz(found) == pytest.approx([27], rel=0.01)
    assert kinds(found)[100] == "tone"


@pytest.mark.parametrize("fall", [0.01, 0.03, -0.02, 0.06])
@pytest.mark.parametrize("noise", [1e-4, 1e-2])
def test_a_mode_that_glides_is_kept_once_with_the_glide_in_its_error(fall, noise):
    rate_of_decay = 2 * np.pi * 12 * 0.008
    phase = 2 * np.pi * 12 * (T + fall * np.expm1(-rate_of_decay * T) / rate_of_decay)
    found = survey(recording(np.exp(-rate_of_decay * T) * np.cos(phase), RATE, noise))
    assert hz(found) == pytest.approx([12 * (1 - fall / 2)], abs=12 * abs(fall) / 2)
    assert abs(fall) / 6 < errors(found)[0] < abs(fall)
    assert "glides" in found.warnings[0]


@pytest.mark.parametrize("seed", range(3))
def test_a_mode_that_steps_is_listed_once_with_a_warning(seed):
    loads = np.random.default_rng(seed).normal(size=(2, 12_000))
    motion = np.vstack([driven(load, f, 0.01, RATE) for load, f in zip(loads, (30, 38), strict=True)])
    found = survey(recording(motion * [1, 0.5], RATE, 0.02))
    assert hz(found) == pytest.approx([34], abs=1)
    assert "not steady" in found.warnings[0]
    both = survey(recording(driven(loads[0], 30, 0.01, RATE) + driven(loads[1], 38, 0.01, RATE), RATE, 0.02))
    assert (hz(both), both.warnings) == (pytest.approx([30, 38], rel=0.01), ())


@pytest.mark.parametrize("index", [0.3, 1.0, 1.8])
def test_a_side_band_is_not_taken_for_its_mode_though_it_is_taller(index):
    carrier = np.exp(-0.5 * T) * np.cos(2 * np.pi * 80 * T + index * np.sin(2 * np.pi * 3 * T))
    found = survey(recording(decay(T, 3, 0.003) * [0.4, 1] + carrier * [1, -0.7], RATE))
    assert hz(found) == pytest.approx([3, 80], rel=1e-3)
    assert "opens and closes" in found.warnings[0]


@pytest.mark.parametrize(("seed", "number"), [(0, 0), (0, 1), (0, 2), (34, 20)])  # the last has a wide hump
def test_under_a_crack_that_opens_and_closes_each_mode_is_at_its_mean_within_its_error(seed, number):
    crack = {"position": 0.259, "compliance": 0.014}
    closed, opened, breathing = (
        beam_config(simulation={"damage": damage, "seed": seed})
        for damage in ([], [crack], [crack | {"breathing": True}])
    )
    mean = (np.abs(vibration(closed, number).pole) + np.abs(vibration(opened, number).pole)) / 2
    (found,) = records_in(NO_MODEL, None, simulate_recording(breathing, number))
    assert np.all(np.abs(np.log(found.modes.omega / mean)) < 3 * errors(found) + 3e-5)
