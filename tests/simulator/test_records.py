import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import expm

from monitor.beam.cracks import crack_compliance
from monitor.beam.mesh import Mesh
from sensors.errors import InputError
from simulator import motion
from simulator.records import simulate_record, vibration
from simulator.settings import settings as simulation_settings
from tests.support import beam_config

RATE = 512
TABLE_HZ = {
    0.0: [2.156754, 13.51615, 37.84560, 74.16227, 122.5956, 183.1366],
    0.125: [2.153333, 13.51544, 37.83456, 74.08497, 122.4503, 183.0311],
    0.5: [2.133145, 13.51127, 37.76951, 73.63345, 121.6227, 182.4397],
}


def still_air(beam=None, **simulation):
    return beam_config(**beam or {}, simulation={"temperature_sd": 0} | simulation)


def frequencies(number=0, beam=None, **simulation):
    return np.abs(vibration(still_air(beam, **simulation), number).pole) / (2 * np.pi)


def samples(number=0, beam=None, **simulation):
    return simulate_record(still_air(beam, **simulation), number).samples


def peak_hz(signal, near):
    spectrum = np.abs(np.fft.rfft(signal * np.hanning(len(signal)), 2**20))
    hz = np.fft.rfftfreq(2**20, 1 / RATE)
    return hz[np.where(np.abs(hz / near - 1) < 0.05, spectrum, 0).argmax()]


@pytest.mark.parametrize("loss", TABLE_HZ)
def test_the_default_beam_has_the_reference_studys_six_frequencies(loss):
    assert frequencies(damage=[{"position": 0.259, "loss": loss}]) == pytest.approx(TABLE_HZ[loss], rel=1e-6)


def test_a_default_record_is_thirty_seconds_with_noise_of_two_thousandths_of_its_peak():
    clean, noisy = samples(noise=0), samples()
    assert noisy.shape == (30 * RATE, 7)
    assert (noisy - clean).std() == pytest.approx(0.002 * np.abs(clean).max(), rel=0.01)


def test_the_hand_bends_the_tip_by_ten_millimetres_and_twists_it_by_half_a_newton_metre():
    config = still_air()
    modes, random = vibration(config, 0).modes, np.random.default_rng(0)
    held = np.array([motion.release(config.beam, modes, random)[0] for _ in range(2000)])
    tip, slope = held @ modes.deflections[-1], held @ modes.slopes[-1]
    torque = (slope - 1.5 * tip / 1.4) * 4 * 131.25 / 1.4  # from the cantilever's closed form
    assert (tip.mean(), tip.std(), torque.std()) == pytest.approx((0.010, 0.001, 0.5), rel=0.07)


def test_a_ring_down_obeys_the_equation_of_motion():
    config = still_air(noise=0)
    state, record = vibration(config, 3), simulate_record(config, 3)
    expected = np.zeros(7)
    for omega, start, shape in zip(np.abs(state.pole), state.start, state.shapes.T, strict=True):
        system = np.array([[0, 1], [-(omega**2), -0.15 - 2e-5 * omega**2]])
        expected += shape * (system @ expm(system * 150 / RATE) @ [start, 0])[1]
    assert record.samples[150] == pytest.approx(expected, rel=1e-6)


def test_a_record_follows_from_its_seed_and_number():
    assert np.array_equal(samples(2, seed=1), samples(2, seed=1))
    assert not np.allclose(samples(2, seed=1), samples(2, seed=2))
    assert not np.allclose(samples(2, seed=1), samples(3, seed=1))


def test_five_kelvin_lower_every_frequency_by_a_thousandth():
    assert frequencies(temperature=25) / frequencies() - 1 == pytest.approx([-0.00102] * 6, rel=0.01)


def test_the_thermometer_follows_the_season():
    config = still_air(season_kelvin=25, season_records=4, thermometer=True, record_seconds=1)
    readings = [simulate_record(config, number).temperature for number in range(4)]
    assert readings == pytest.approx([20, 45, 20, -5], abs=1)
    assert simulate_record(still_air(), 0).temperature is None


@pytest.mark.parametrize(
    "damage", [{"compliance": 0.002}, {"loss": 0.125, "length": 0.014}, {"loss": 0.25, "length": 0.006}]
)
def test_damage_of_equal_compliance_shifts_the_frequencies_alike(damage):
    shifts = frequencies(damage=[{"position": 0.259} | damage]) / TABLE_HZ[0.0] - 1
    assert shifts == pytest.approx(np.divide(TABLE_HZ[0.125], TABLE_HZ[0.0]) - 1, abs=1e-5)


def test_a_crack_given_by_depth_has_that_depths_compliance():
    beam = {"section": {"width": 0.06, "height": 0.005}}
    compliance = float(crack_compliance(0.3, 0.005))
    by_compliance = frequencies(0, beam, damage=[{"position": 0.3, "compliance": compliance}])
    assert frequencies(0, beam, damage=[{"position": 0.3, "depth_ratio": 0.3}]) == pytest.approx(
        by_compliance
    )


def test_damage_appears_grows_and_is_mended_on_schedule():
    damage = [{"position": 0.259, "loss": 0.5, "from_record": 2, "grows_over": 4, "until_record": 7}]
    first = [frequencies(number, damage=damage)[0] for number in (1, 2, 5, 6, 7)]
    assert first == pytest.approx([TABLE_HZ[loss][0] for loss in (0.0, 0.125, 0.5, 0.5, 0.0)], rel=1e-6)


@pytest.mark.parametrize(
    ("change", "factor"),
    [
        ({"stiffness_factor": 0.81}, 0.9),
        ({"added_masses": [{"mass": 0.21 * 3.22}]}, 1 / 1.1),
        ({"added_masses": [{"mass": 0.003, "position": 1.4}]}, 1 - 2 * 0.003 / 3.22),  # Rayleigh's quotient
        ({"clamp_compliance": 0.001}, 1 - 2 * 0.001 / 1.4),
        ({"sensor_mass": 0.001}, 1 - 0.001 / 3.22 / 2 * 9.16),  # the first mode's Σφ² at the sensors
    ],
)
def test_the_beam_as_built_has_the_first_frequency_that_theory_gives(change, factor):
    assert frequencies(**change)[0] / TABLE_HZ[0.0][0] - 1 == pytest.approx(factor - 1, rel=0.02)


@pytest.mark.parametrize(("softened_by", "follows_the_first"), [("mode", False), ("overall", True)])
def test_frequencies_rise_as_the_motion_dies(softened_by, follows_the_first):
    config = still_air(noise=0, amplitude_softening=0.003, softened_by=softened_by)
    state, tip = vibration(config, 0), simulate_record(config, 0).samples[:, -1]
    late = tip[10 * RATE : 14 * RATE]
    first, third = (1 - peak_hz(late, hz) / hz for hz in state.pole.imag[[0, 2]] / (2 * np.pi))
    assert first == pytest.approx(0.003 * state.start[0] / 0.00897 * np.exp(-0.0768 * 12), rel=0.15)
    assert third == pytest.approx(first * follows_the_first, abs=2e-4)


def test_plucks_vary_over_the_range_asked_for():
    strengths = [vibration(still_air(pluck_variation=0.5), number).strength for number in range(100)]
    assert 0.5 <= min(strengths) < 0.6 < 1.4 < max(strengths) <= 1.5


def test_ambient_motion_has_the_correlation_of_a_damped_oscillator():
    pole, lags = -2 + 60j, np.arange(4, 200)
    signal = motion.ambient(np.array([pole]), 2**19, RATE, np.random.default_rng(0))[:, 0]
    measured = np.fft.irfft(np.abs(np.fft.rfft(signal)) ** 2)[lags]
    theory = (pole**3 * np.exp(pole * lags / RATE)).imag
    assert abs(np.corrcoef(measured, theory)[0, 1]) > 0.998


def test_an_ambient_record_is_ten_steady_minutes_with_five_percent_noise():
    beam = {"excitation": "ambient", "sample_rate": 64}
    clean, noisy = samples(0, beam, noise=0), samples(0, beam)
    assert len(noisy) == 600 * 64
    assert (noisy - clean).std() == pytest.approx(0.05 * clean.std(), rel=0.02)
    assert clean[: len(clean) // 2].std() == pytest.approx(clean[len(clean) // 2 :].std(), rel=0.3)


@pytest.mark.parametrize(("key", "hz"), [("hum", 60.0), ("foreign_peak", 29.0)])
def test_hum_and_a_foreign_peak_lie_where_they_are_put(key, hz):
    added = samples(**{key: 0.1, f"{key}_hz": hz}) - samples()
    assert peak_hz(added[:, 3], hz) == pytest.approx(hz, abs=0.01)


def test_gravity_offset_drift_and_gains_leave_the_vibration_in_place():
    plain = samples(noise=0)
    peak = np.abs(plain).max()
    assert np.allclose(samples(noise=0, gravity=True) - plain, 9.80665)
    offset, drift = samples(noise=0, offset=1) - plain, samples(noise=0, drift=1) - plain
    assert np.ptp(offset, axis=0).max() < 1e-9 < np.abs(offset).min()
    assert np.abs(np.diff(drift, axis=0)).max() < peak / 1000 < np.ptp(drift, axis=0).min()
    gains = [samples(n, noise=0, gain_error=0.05)[9] / samples(n, noise=0)[9] for n in (0, 1)]
    assert gains[0] == pytest.approx(gains[1])
    assert 0.01 < np.abs(gains[0] - 1).max() <= 0.05


def test_a_lead_in_comes_before_the_release_and_a_second_hit_after_it():
    plain, peak = samples(noise=0), np.abs(samples(noise=0)).max()
    assert np.array_equal(samples(noise=0, lead_in_seconds=2), np.vstack([np.zeros((2 * RATE, 7)), plain]))
    added = np.abs(samples(noise=0, second_hit_seconds=5) - plain)
    assert added[: 5 * RATE].max() == 0
    assert added.max() == pytest.approx(peak)


def test_a_beam_at_rest_gives_only_noise():
    assert np.allclose(samples(at_rest=True), samples() - samples(noise=0))


@pytest.mark.parametrize(
    ("kind", "is_so"),
    [
        ("dead", lambda was, now: abs(np.corrcoef(was[:, 2], now)[0, 1]) < 0.05),
        ("stuck", lambda was, now: np.all(now == was[0, 2])),
        (
            "clipped",
            lambda was, now: np.abs(now).max() < 0.31 * np.abs(was[:, 2]).max() and now[-1] == was[-1, 2],
        ),
        ("noisy", lambda was, now: 0.035 < (now - was[:, 2]).std() / np.abs(was).max() < 0.045),
        ("reversed", lambda was, now: np.array_equal(now, -was[:, 2])),
        ("swapped", lambda was, now: np.array_equal(now, was[:, 3])),
        ("gain", lambda was, now: np.allclose(now, 1.2 * was[:, 2])),
    ],
)
def test_a_fault_strikes_its_sensor_from_its_record_on(kind, is_so):
    faults = [{"position": 0.6, "kind": kind, "from_record": 1}]
    assert np.array_equal(samples(0, faults=faults), samples(0))
    was, now = samples(1), samples(1, faults=faults)
    assert is_so(was, now[:, 2])
    assert np.array_equal(now[:, [0, 1, 4, 5, 6]], was[:, [0, 1, 4, 5, 6]])


@settings(max_examples=15, derandomize=True, deadline=None)
@given(
    length=st.floats(0.1, 50),
    rigidity=st.floats(1, 1e9),
    supports=st.sampled_from(["clamped-free", "pinned-pinned", "clamped-clamped", "clamped-pinned"]),
)
def test_any_beam_is_damped_as_lightly_and_rings_as_many_periods_as_the_papers(length, rigidity, supports):
    keys = {"length": length, "flexural_rigidity": rigidity, "supports": supports, "sensors": [0.3 * length]}
    mesh = Mesh(beam_config(**keys).beam, 10)
    first_hz = np.sqrt(np.linalg.eigvals(np.linalg.solve(mesh.mass, mesh.stiffness())).real.min()) / (
        2 * np.pi
    )
    config = still_air(keys | {"sample_rate": float(100 * first_hz)})
    state = vibration(config, 0)
    assert -state.pole[0].real / abs(state.pole[0]) == pytest.approx(0.0057, rel=0.06)
    assert simulation_settings(config).samples / 100 == pytest.approx(64.7, rel=0.06)
    assert np.all(state.start != 0)
    assert np.isfinite(simulate_record(config, 0).samples).all()


@pytest.mark.parametrize(
    ("beam", "simulation", "words"),
    [
        ({}, {"damage": [{"position": 259, "loss": 0.1, "from_record": 9}]}, "past the end"),
        ({}, {"damage": [{"position": 0.2}]}, "exactly one of"),
        ({}, {"damage": [{"position": 0.2, "loss": 1.0}]}, "loss"),
        ({}, {"damage": [{"position": 0.2, "depth_ratio": 0.3, "from_record": 9}]}, "no section"),
        ({}, {"faults": [{"position": 0.5, "kind": "dead"}]}, "the sensors are at 0.2, 0.4"),
        ({"sensors": [1.4]}, {"faults": [{"position": 1.4, "kind": "swapped"}]}, "only sensor"),
        ({}, {"record_seconds": 1e300}, "Lower record_seconds"),
        ({}, {"second_hit_seconds": 40}, "within the record"),
        ({"excitation": "ambient"}, {"lead_in_seconds": 1}, "belong to ring-downs"),
        ({"sample_rate": 4}, {}, "no mode would be recorded"),
    ],
)
def test_what_cannot_be_simulated_is_refused_from_the_first_record(beam, simulation, words):
    with pytest.raises(InputError, match=words):
        samples(0, beam, **simulation)
