import numpy as np
import pytest

from sensors.errors import InputError
from simulator import breathing, motion
from simulator.records import vibration
from tests.simulator.test_records import RATE, frequencies, peak_hz, samples, still_air

CRACK = {"position": 0.259, "compliance": 0.05}
BREATHING = CRACK | {"breathing": True}


def test_a_breathing_crack_rings_at_the_bilinear_frequency_with_a_second_harmonic():
    closed, opened = frequencies()[0], frequencies(damage=[CRACK])[0]
    tip = samples(noise=0, damage=[BREATHING])[10 * RATE :, -1]
    first = peak_hz(tip, closed)
    assert first == pytest.approx(2 * closed * opened / (closed + opened), abs=0.03 * (closed - opened))
    assert peak_hz(tip, 2 * first) == pytest.approx(2 * first, rel=1e-3)


def test_the_higher_modes_gain_side_bands_one_first_mode_apart():
    tip = samples(noise=0, damage=[BREATHING])[: 4 * RATE, -1]
    first, fourth = peak_hz(tip, 2.12), (frequencies()[3] + frequencies(damage=[CRACK])[3]) / 2
    spectrum = np.abs(np.fft.rfft(tip * np.hanning(len(tip)), 100 * RATE))
    below, between, middle = (spectrum[round(100 * (fourth - k * first))] for k in (1, 0.5, 0))
    assert below > 0.1 * middle
    assert below > 3 * between


def test_without_damping_opening_and_closing_keep_the_energy():
    tip = samples(noise=0, alpha=0, beta=0, damage=[BREATHING | {"compliance": 0.014}], record_seconds=20)
    early, late = (np.abs(np.fft.rfft(part[:, -1] * np.hanning(len(part)))) for part in np.split(tip, 2))
    assert np.linalg.norm(late[15:30]) == pytest.approx(np.linalg.norm(early[15:30]), rel=0.01)


def test_a_breathing_crack_of_no_size_leaves_the_free_and_the_forced_motion_alone():
    nothing = [BREATHING | {"compliance": 0.0}]
    plain = samples(noise=0, record_seconds=2)
    assert samples(noise=0, record_seconds=2, damage=nothing) == pytest.approx(plain, abs=1e-6)
    config = still_air(damage=nothing, alpha=10)
    state, force = vibration(config, 0), np.random.default_rng(0).normal(size=(4 * RATE, 6))
    stepped = breathing.accelerations(
        state.beam, config.sensors, state.pole_of, np.zeros(6), len(force), RATE, force
    )
    exact = motion.steady(state.pole, force, RATE) @ state.shapes.T
    assert (stepped - exact)[2 * RATE :].std() < 0.02 * exact.std()


def test_only_a_sharp_crack_breathes():
    with pytest.raises(InputError, match="only a sharp crack"):
        samples(damage=[{"position": 0.2, "loss": 0.1, "breathing": True}])
