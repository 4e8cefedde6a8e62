import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import lfilter

from monitor.modal.ambient_fit import fit_ambient
from monitor.modal.power import sensor_noise
from monitor.modal.ringdown_fit import fit_ringdown

RATE = 400.0
HZ = np.array([3.1, 19.0, 54.0, 131.0])
DECAY = np.array([0.05, 0.3, 1.5, 9.0])
SHAPES = np.array([[0.1, 0.5, 1.0], [0.6, 0.4, -1.0], [0.8, -0.7, 0.9], [-0.3, 0.9, 0.5]])
SHAPES /= np.linalg.norm(SHAPES, axis=1, keepdims=True)
OMEGA = np.hypot(2 * np.pi * HZ, DECAY)


def ring_down(seed, noise=0.01, seconds=10):
    random, times = np.random.default_rng(seed), np.arange(int(seconds * RATE))[:, None] / RATE
    motion = np.exp(-DECAY * times) * np.cos(2 * np.pi * HZ * times + random.uniform(0, 6, 4))
    return motion @ SHAPES + random.normal(0, noise, (len(times), 3))


def ambient(seed, seconds=400):
    """Each mode is white noise through its own two-pole filter."""
    random, poles = np.random.default_rng(seed), np.exp((-DECAY + 2j * np.pi * HZ) / RATE)
    loads = random.normal(size=(4, int(seconds * RATE)))
    motion = np.array(
        [lfilter([1], np.poly([z, z.conj()]).real, load) for z, load in zip(poles, loads, strict=True)]
    )
    return (motion.T / motion.std(axis=1)) @ SHAPES + random.normal(0, 0.05, (loads.shape[1], 3))


def modes_of(samples, fit=fit_ringdown):
    return fit(samples, RATE, sensor_noise(samples)).modes


def test_a_ring_down_gives_back_its_oscillators():
    modes = modes_of(ring_down(0))
    assert modes.omega == pytest.approx(OMEGA, rel=2e-4)
    assert modes.decay == pytest.approx(DECAY, rel=0.02)
    assert modes.amplitude == pytest.approx(1, rel=0.02)
    assert np.abs(np.sum(modes.shapes * SHAPES, axis=1)) == pytest.approx(1, abs=1e-4)


def test_a_fast_modes_error_is_the_cramer_rao_bound_of_a_decaying_sinusoid():
    bound = 0.01 * np.sqrt(16 * DECAY[2] ** 3 / RATE)
    assert modes_of(ring_down(1)).log_omega_sd[2] * OMEGA[2] == pytest.approx(bound, rel=0.15)


@pytest.mark.parametrize(
    ("record", "fit", "count"), [(ring_down, fit_ringdown, 25), (ambient, fit_ambient, 12)]
)
def test_the_stated_errors_are_the_true_ones(record, fit, count):
    fits = [modes_of(record(seed), fit) for seed in range(count)]
    scores = [np.log(modes.omega / OMEGA) / modes.log_omega_sd for modes in fits]
    assert np.sqrt(np.mean(np.square(scores))) == pytest.approx(1, abs=0.25)


@pytest.mark.parametrize("seed", range(4))
def test_a_clean_record_of_slow_modes_has_no_glitches_taken_out_of_its_spectrum(seed):
    times = np.arange(4000)[:, None] / RATE
    samples = np.exp(-DECAY[:2] * times) * np.cos(2 * np.pi * HZ[:2] * times) @ SHAPES[:2]
    samples += np.random.default_rng(seed).normal(0, 0.01, samples.shape)
    periodogram = np.mean(np.abs(np.fft.rfft(samples, axis=0)) ** 2, axis=1) / len(samples)
    assert fit_ringdown(samples, RATE, sensor_noise(samples)).measured[1:] == pytest.approx(periodogram[1:])


def test_offset_drift_and_hum_are_not_modes_and_move_none():
    samples = ring_down(2)
    times = np.arange(len(samples))[:, None] / RATE
    modes = modes_of(samples + 9.81 + 0.2 * times + 0.3 * np.sin(2 * np.pi * 50.03 * times))
    assert modes.omega == pytest.approx(modes_of(samples).omega, rel=2e-5)


def test_hum_in_ambient_vibration_is_not_a_mode():
    samples = ambient(3)
    hum = 0.3 * np.sin(2 * np.pi * 60.01 * np.arange(len(samples))[:, None] / RATE)
    assert modes_of(samples + hum, fit_ambient).omega == pytest.approx(OMEGA, rel=0.005)


def test_well_damped_modes_under_one_load_are_all_found_with_honest_errors():
    """The third is barely driven, and its neighbours' skirts are coherent with it."""
    poles = 2 * np.pi * HZ * (-0.02 + 1j)
    frequencies = 2j * np.pi * np.fft.rfftfreq(120_000, 1 / RATE)[:, None]
    response = [1, 1, 0.08, 1] * frequencies**2 / ((frequencies - poles) * (frequencies - poles.conj()))
    for seed in range(5):
        random = np.random.default_rng(seed)
        samples = (
            np.fft.irfft(np.fft.rfft(random.normal(size=(120_000, 1)), axis=0) * response, axis=0) @ SHAPES
        )
        modes = modes_of(samples + random.normal(0, 0.02 * samples.std(), samples.shape), fit_ambient)
        assert np.log(modes.omega / np.abs(poles)) / modes.log_omega_sd == pytest.approx([0] * 4, abs=4)


def test_a_record_without_noise_has_no_extra_modes():
    assert modes_of(ring_down(4, noise=0)).omega == pytest.approx(OMEGA, rel=1e-5)


def test_a_second_hit_shows_as_misfit_that_covers_the_error():
    samples = ring_down(5)
    samples[1700:] += 0.3 * ring_down(6, noise=0)[:-1700]
    modes = modes_of(samples)
    first = np.abs(modes.omega - OMEGA[0]).argmin()
    error = abs(np.log(modes.omega[first] / OMEGA[0]))
    assert 10 * modes.log_omega_sd[first] < error < 4 * modes.log_omega_misfit[first]


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    st.integers(0, 2**30),
    st.integers(1, 8),
    st.integers(130, 9000),
    st.sampled_from([fit_ringdown, fit_ambient]),
)
def test_noise_alone_holds_no_mode(seed, sensors, length, fit):
    assert len(modes_of(np.random.default_rng(seed).normal(size=(length, sensors)), fit)) == 0


@pytest.mark.parametrize("seed", range(2, 5))
def test_the_flanks_of_modes_that_one_load_drives_are_no_modes(seed):
    random, count = np.random.default_rng(seed), 307_200
    hz, modes_hz = np.fft.rfftfreq(count, 1 / 512)[:, None], np.array([2.1, 13.3, 37.2, 73, 120, 180])
    load = (
        random.normal(size=(len(hz), 2)) @ [[1], [1j]] / np.hypot(1, hz / 16) / np.hypot(1, (hz / 110) ** 2)
    )
    response = hz**2 / (hz**2 - modes_hz**2 - 0.008j * modes_hz * hz) * [1, -0.8, 0.5, 0.9, -0.6, 0.7]
    shapes = np.sin(np.outer(np.arange(6) + 0.5, np.pi * np.arange(1, 8) / 7))
    samples = np.fft.irfft(load * response, axis=0) @ shapes
    samples += random.normal(0, 0.05 * samples.std(), samples.shape)
    found = fit_ambient(samples, 512, sensor_noise(samples)).modes
    assert found.omega / (2 * np.pi) == pytest.approx(modes_hz, rel=0.005)
