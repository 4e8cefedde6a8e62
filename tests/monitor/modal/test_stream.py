"""What is heard where the configuration says little, or is wrong."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from msgspec.structs import replace as with_keys

from monitor.modal.estimates import mac
from monitor.modal.listing import described
from monitor.modal.survey import survey
from monitor.pipeline.listening import records_in
from sensors.recordings.recording import FrequencyResponse, Run
from simulator.records import simulate_recording, vibration
from tests.monitor.modal.signals import NO_MODEL, decay, driven, errors, hz, recording, streamed, times
from tests.support import beam_config

BEAM = beam_config()
RING_DOWN = simulate_recording(BEAM, 0)
TRUE_HZ = np.abs(vibration(BEAM, 0).pole) / (2 * np.pi)


def both_ways(config, measured):
    return records_in(config, None, measured), streamed(config, [measured])


@pytest.mark.parametrize("factor", [1 / 30, 1 / 3, 3, 30])
def test_a_wrong_drawing_does_not_stop_a_record(factor):
    for (found,) in both_ways(beam_config(flexural_rigidity=131.25 * factor**2), RING_DOWN):
        assert hz(found) == pytest.approx(TRUE_HZ, rel=1e-3)


@pytest.mark.parametrize(
    ("first_hz", "rate"), [(0.3, 200), (2, 5000), (30, 25_600), (900, 25_600), (20, 100)]
)
def test_without_a_model_each_pluck_is_a_record_at_any_rate(first_hz, rate):
    t = times(max(250 / first_hz, 12 if rate < 1000 else 1), rate)[:300_000]
    starts = np.array([0.1, 0.55]) * t[-1]
    motion = sum(decay(t - start, first_hz, 0.015, np.pi / 2) for start in starts)
    for found in both_ways(NO_MODEL, recording(motion, rate, 0.01)):
        assert [hz(record) for record in found if len(record.modes)] == [
            pytest.approx([first_hz], rel=3e-3)
        ] * 2


def test_a_scrap_of_a_ring_down_is_no_record():
    assert both_ways(BEAM, replace(RING_DOWN, runs=(Run(0, RING_DOWN.runs[0].samples[:600]),))) == ([], [])


def test_a_lone_sensor_that_clips_at_the_pluck_is_used_from_where_it_stops():
    measured = recording(decay(times(6, 500) - 0.5, 58, 0.004), 500, 0.004)
    measured.runs[0].samples.clip(-0.5, 0.5, out=measured.runs[0].samples)
    for (found,) in ([survey(measured)], *both_ways(NO_MODEL, measured)):
        assert (hz(found), found.faults, found.other_peaks) == (pytest.approx([58], rel=1e-4), {}, ())
        assert "clipped" in found.warnings[0]


def test_a_rattle_starts_no_record():
    t = times(8, 2000)
    knocks = sum(np.exp(-0.3 * at) * decay(t - at, 600, 0.03) for at in np.arange(0.25, 8, 1 / 7))
    motion = 2 * decay(t - 0.1, 7, 0.007) + 8 * decay(t - 0.1, 600, 0.03) + knocks
    for (found,) in both_ways(NO_MODEL, recording(motion, 2000)):
        assert hz(found) == pytest.approx([7, 600], rel=0.005)


@pytest.mark.parametrize("seed", range(3))
def test_ambient_vibration_is_heard_though_ring_downs_were_expected(seed):
    loads = np.random.default_rng(seed).normal(size=(2, 30_000))
    motion = driven(loads[0], 3, 0.01, 100) * [1, 0.5] + driven(loads[1], 17, 0.01, 100) * [0.6, -1]
    for found in both_ways(NO_MODEL, recording(motion, 100, 0.05)):
        assert hz(found[-1]) == pytest.approx([3, 17], rel=0.01)
        assert found[-1].windows[0].seconds == 0
        assert 'excitation = "ambient"' in found[-1].warnings[-1]


def test_the_background_between_plucks_is_not_held_against_their_baseline():
    background = driven(np.random.default_rng(0).normal(size=70_000), 3, 0.01, 100)
    assert not any(
        len(r.modes) for r in streamed(NO_MODEL, [recording(background, 100, 0.05)], np.array([0.05]))
    )


def test_a_pluck_is_heard_at_once_after_a_long_background():
    t = times(300, 100)
    motion = 0.01 * driven(np.random.default_rng(0).normal(size=len(t)), 3, 0.01, 100) + decay(
        t - 200, 3, 0.01
    )
    (found,) = [record for record in streamed(NO_MODEL, [recording(motion, 100)]) if len(record.modes)]
    assert found.windows[0].modes.amplitude == pytest.approx([1], abs=0.1)


def test_a_ring_down_is_heard_though_ambient_vibration_was_expected():
    for (found,) in both_ways(beam_config(excitation="ambient"), RING_DOWN):
        assert hz(found) == pytest.approx(TRUE_HZ, rel=1e-4)


@pytest.mark.parametrize("is_ambient", [False, True])
def test_shapes_in_velocity_displacement_and_strain_are_given_as_acceleration(is_ambient):
    wanted, shapes, t = [4.0, 25.0], np.array([[0.2, 0.6, 1, 1e-4], [0.9, 0.5, -1, -6e-4]]), times(200, 200)
    laplace, loads = (
        2j * np.pi * np.fft.rfftfreq(len(t), 1 / 200)[:, None],
        np.random.default_rng(0).normal(size=(2, len(t))),
    )
    motion = 0
    for f, shape, load in zip(wanted, shapes, loads, strict=True):
        pole = 2 * np.pi * f * (1j - 0.01)
        if is_ambient:
            moved = np.fft.irfft(
                np.fft.rfft(driven(load, f, 0.01, 200), axis=0) * laplace ** [2, 1, 0, 0], axis=0
            )
        else:
            moved = (np.exp(pole * t[:4000]) * pole ** np.array([2, 1, 0, 0])).real
        motion = motion + moved * shape / f**1.5
    quantities = ("acceleration", "velocity", "displacement", "strain")
    (found,) = records_in(
        NO_MODEL, None, recording(motion, 200, 0.003 * motion.std(axis=0), quantities=quantities)
    )
    assert (hz(found), found.quantities) == (pytest.approx(wanted, rel=0.005), quantities)
    assert np.diag(mac(found.modes.shapes, shapes)) == pytest.approx(1, abs=0.002)
    assert found.modes.shapes[:, 3] / found.modes.shapes[:, 0] == pytest.approx(
        shapes[:, 3] / shapes[:, 0], rel=0.1
    )


def test_a_stream_measures_what_the_configured_unit_says():
    (found,) = streamed(beam_config(recording={"unit": "mm/s"}), [RING_DOWN])
    assert found.quantities == ("velocity",) * 7


@pytest.mark.parametrize("number", range(3))
def test_heavy_vehicles_do_not_decide_a_bridges_frequencies(number):
    deck = {"length": 30, "flexural_rigidity": 2e10, "mass_per_length": 9000, "supports": "pinned-pinned"}
    traffic = {"alpha": 0.5, "beta": 2e-4, "traffic": {}}
    bridge = beam_config(
        **deck, sensors=[4, 9, 13, 19, 25], sample_rate=100, excitation="ambient", simulation=traffic
    )
    (found,) = records_in(bridge, None, simulate_recording(bridge, number))
    assert found.modes.omega[[0, 2]] == pytest.approx(np.abs(vibration(bridge, number).pole[:2]), rel=0.003)
    assert found.warnings == ()


def anything(random):
    """Any number of sensors and modes, any load, and any faults."""
    sensors, length = random.integers(1, 7), int(np.exp(random.uniform(0, np.log(9000))))
    t, samples = times(length, 1), np.zeros((length, sensors))
    for _ in range(random.integers(0, 6)):
        f, damping_ratio = np.exp(random.uniform(np.log([3e-4, 1e-5]), np.log([0.5, 0.3])))
        motion = decay(t - random.integers(length) * random.integers(2), f, damping_ratio)
        if random.random() < 0.3 and length > 1:
            motion = driven(random.normal(size=length), f, damping_ratio, 1)
        samples += motion * random.normal(size=sensors)
    samples += random.choice([0, 1e-6, 1e-2, 1]) * random.normal(size=samples.shape)
    for signal in samples.T[random.random(sensors) < 0.4]:
        at = random.integers(length)
        samples[:, random.integers(sensors)] = [
            0 * signal,
            signal * (t[:, 0] < at),
            signal.clip(-0.2, 0.2),
            signal.round(1),
            signal + 1e3 * (t[:, 0] == at),
            signal + 50 * (t[:, 0] > at),
            signal + t[:, 0],
            signal**2,
            0 * signal + 3,
        ][random.integers(9)]
    return samples * 10.0 ** random.integers(-9, 7)


def assert_sound(record):
    modes = record.modes
    assert np.all(np.diff(modes.omega) > 0)
    assert np.all((errors(record) > 0) & (errors(record) < 0.2) & (modes.decay > 0) & (modes.amplitude > 0))
    assert np.isfinite([modes.omega, modes.decay_sd, modes.amplitude]).all()
    assert all(any(value is not None for value in mode.shape) for mode in described(modes))
    assert record.spectrum is None or np.isfinite(record.spectrum.measured + record.spectrum.fitted).all()


def hear_anything(seed):
    random = np.random.default_rng(seed)
    samples = anything(random)
    force = anything(np.random.default_rng(seed))[:, 0] ** 9 if random.random() < 0.15 else None
    measured = recording(samples, random.choice([10, 500, 50_000]), 0, force=force)
    config = with_keys(NO_MODEL, excitation=random.choice(["free-decay", "ambient"]))
    lines = np.fft.rfft(samples, axis=0)
    response = FrequencyResponse("test", measured.channels, np.arange(len(lines)) * 0.5, lines)
    found = records_in(config, None, measured) + streamed(
        config, [measured] * 2, random.choice([None, 1]) and np.ones(2)
    )
    for record in [*found, survey(measured)] if len(samples) >= 128 else found:
        assert_sound(record)
    assert_sound(survey(response))


@pytest.mark.filterwarnings("error")
@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.integers(0, 2**30))
@example(1028)
@example(1068)
def test_no_record_raises_or_gives_an_absurd_mode(seed):
    hear_anything(seed)
