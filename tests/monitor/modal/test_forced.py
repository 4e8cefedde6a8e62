import numpy as np
import pytest

from monitor.modal.estimates import mac
from monitor.modal.survey import survey
from monitor.pipeline.listening import records_in, too_short
from sensors.recordings.recording import FrequencyResponse
from tests.monitor.modal.signals import NO_MODEL, driven, errors, hz, recording

HZ, DAMPING = np.array([20.0, 130, 137, 410]), np.array([0.015, 0.004, 0.006, 0.02])
SHAPES = np.array([[0.3, 1.0], [1.0, -0.6], [0.5, 0.9], [-0.9, 0.4]])
LINES = np.arange(0, 600, 0.25)


def response(seed=0, noise=0.02, power=2, change=lambda values: values):
    """With the first mode 50 dB below the others, and noise in proportion."""
    f = LINES[:, None]
    values = (1j * f) ** power * [0.003, 0.3, 0.4, 1] / (HZ**2 - f**2 + 2j * DAMPING * HZ * f) @ SHAPES
    values *= 1 + noise * np.random.default_rng(seed).normal(size=(*values.shape, 2)) @ [1, 1j]
    return FrequencyResponse("test", ("a", "b"), LINES, change(values))


def delayed(values):
    return values * np.exp(-2j * np.pi * LINES[:, None] * 1e-3)


@pytest.mark.parametrize("change", [np.asarray, np.conj, delayed])
@pytest.mark.parametrize("power", [0, 2])
def test_a_response_gives_its_modes_whatever_its_quantity_or_phase(power, change):
    (found,) = records_in(NO_MODEL, None, response(power=power, change=change))
    assert hz(found) == pytest.approx(HZ, rel=2e-3)
    assert found.modes.decay / found.modes.omega == pytest.approx(DAMPING, rel=0.15)
    assert np.diag(mac(found.modes.shapes, SHAPES)) == pytest.approx(1, abs=0.01)


def test_a_responses_stated_errors_are_the_true_ones():
    scores = [
        np.log(hz(found) / HZ) / errors(found) for found in (survey(response(seed)) for seed in range(12))
    ]
    assert np.sqrt(np.mean(np.square(scores))) == pytest.approx(1, abs=0.35)


def test_a_response_of_noise_holds_no_mode_and_a_short_one_says_so():
    values = np.random.default_rng(0).normal(size=(len(LINES), 1, 2)) @ [1, 1j]
    assert len(survey(FrequencyResponse("noise", ("a",), LINES, values)).modes) == 0
    assert "5 lines" in too_short(NO_MODEL, FrequencyResponse("short", ("a",), LINES[:5], values[:5]))


def forced(force):
    motion = driven(force, 40, 0.005, 2000) * [1, 0.4] + driven(force, 230, 0.005, 2000) * [0.5, -1]
    return recording(motion, 2000, force=force + np.random.default_rng(1).normal(0, 1e-3, len(force)))


@pytest.mark.parametrize("again", [None, 60, 900])
def test_a_hammers_second_hit_adds_no_mode_and_is_told(again):
    force = np.zeros(12_000)
    for start, size in [(500, 1.0)] + [(500 + (again or 0), 0.5)] * bool(again):
        force[start : start + 9] += size * np.hanning(9)
    for found in (survey(forced(force)), *records_in(NO_MODEL, None, forced(force))):
        assert hz(found) == pytest.approx([40, 230], rel=1e-4)
        assert ["hit 2 times" in warning for warning in found.warnings] == [True] * bool(again)


def test_each_blow_of_a_hammer_is_a_record():
    force = np.zeros(24_000)
    force[[300, 8000, 17_000]] = 1, 0.3, 0.8
    assert [record.record for record in records_in(NO_MODEL, None, forced(force))] == [1, 2, 3]


def test_a_peak_in_a_shakers_force_is_no_mode():
    random = np.random.default_rng(0)
    force = driven(random.normal(size=60_000), 110, 0.01, 2000)[:, 0] + 0.3 * random.normal(size=60_000)
    (found,) = records_in(NO_MODEL, None, forced(force))
    assert hz(found) == pytest.approx([40, 230], rel=2e-3)
