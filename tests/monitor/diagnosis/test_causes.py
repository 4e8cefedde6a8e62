"""Causes and their sentences, on changes that a fine mesh gives."""

from dataclasses import replace

import numpy as np
import pytest

from monitor.beam.damage import Crack
from monitor.beam.geometry import PointMass, Support
from monitor.beam.mesh import Mesh
from monitor.beam.modes import natural_modes
from monitor.modal.estimates import ModalEstimates, unit
from monitor.modal.record import RecordModes, WindowFit
from monitor.pipeline.batch import judge_record, learn_records
from monitor.pipeline.frequencies import diagnose_frequencies
from sensors.errors import InputError
from tests.support import beam_config

SEVEN, ONE = beam_config(), beam_config(sensors=[1.4])
BEAM = SEVEN.beam
LOADED = replace(BEAM, masses=(PointMass(0.9, 0.04),))


def record(sensors, beam=BEAM, cracks=(), modes=6):
    mesh = Mesh(beam, 70)
    exact = natural_modes(mesh.stiffness(cracks=cracks), mesh.mass, modes)
    shapes, small = unit((mesh.observation(sensors) @ exact.vectors).T), np.full(modes, 2e-5)
    found = ModalEstimates(
        exact.omega,
        small,
        0 * small,
        0.01 * exact.omega,
        1e-4 * exact.omega,
        small,
        shapes,
        0 * shapes + 5e-4,
    )
    return RecordModes(
        1, 0.0, (WindowFit(found, np.arange(modes), 8.0),), {}, np.ones(len(sensors)), None, None
    )


def result(config, before=BEAM, after=BEAM, cracks=(), sensors=None, modes=6):
    sensors = sensors or config.sensors
    baseline = learn_records(config, [record(sensors, before, modes=modes)] * 5)
    return judge_record(config, baseline, record(sensors, after, cracks, modes)).result


def odds(found):
    return {cause.cause: cause.probability for cause in found.causes}


@pytest.mark.parametrize(
    ("change", "cause", "words"),
    [
        ({"cracks": [Crack(0.5, 0.017)]}, "lost-stiffness", "Crack at 50"),
        ({"after": LOADED}, "mass", "40 g added near 90"),
        (
            {"before": LOADED, "config": beam_config(masses=[{"position": 0.9, "mass": 0.04}])},
            "mass",
            "taken off",
        ),
        ({"after": replace(BEAM, supports=(Support(0.0, np.inf, 2e6),))}, "support", "softer under load"),
    ],
)
def test_with_shapes_each_cause_is_told_from_the_others(change, cause, words):
    found = result(**{"config": SEVEN} | change)
    assert odds(found)[cause] > 0.9
    assert words in found.reason
    assert bool(found.damage) == (found.state == "damaged") == (cause == "lost-stiffness")


def test_one_sensor_cannot_tell_a_mass_from_its_mirror_crack_and_says_so():
    found = result(ONE, after=LOADED)
    assert 0.1 < odds(found)["mass"] < 0.9 > odds(found)["lost-stiffness"] > 0.1
    assert found.reason.startswith("Either ")
    assert "a second near" in found.reason
    assert found.damage[0].position_m == pytest.approx(0.5, abs=0.02)


def test_where_every_frequency_rose_no_crack_is_offered():
    found = result(ONE, before=LOADED)
    assert (found.state, found.damage) == ("changed", [])


def test_one_mode_raises_the_alarm_and_gives_no_position():
    found = result(ONE, cracks=[Crack(0.2, 0.05)], modes=1)
    assert "at a place that these modes cannot tell" in found.reason
    assert odds(found)["lost-stiffness"] < 0.9


def test_a_mistyped_length_is_a_warning_and_the_interval_reaches_the_crack():
    found = result(beam_config(length=1.56, sensors=[1.4]), cracks=[Crack(0.5, 0.017)])
    assert "A length of 1.4 m in place of 1.56 m" in found.warnings[0]
    assert any(low <= 0.5 <= high for low, high in found.damage[0].position_intervals_m)


def test_a_mistyped_sensor_is_named_and_left_out_of_the_diagnosis():
    found = result(
        beam_config(sensors=[0.3, 0.75, 1.0, 1.4]), cracks=[Crack(0.5, 0.017)], sensors=(0.3, 0.6, 1.0, 1.4)
    )
    assert "sensor 2 (750 mm) near 60" in found.warnings[0]
    assert (found.state, found.damage[0].position_m) == ("damaged", pytest.approx(0.5, abs=0.01))


def test_frequencies_may_each_have_their_own_error_or_a_relative_one():
    before, after = (
        record((1.4,), cracks=cracks).modes.omega / (2 * np.pi) for cracks in ((), [Crack(0.5, 0.01)])
    )
    relative = diagnose_frequencies(ONE, before, after, sd_percent=0.01)
    each = diagnose_frequencies(ONE, before, after, sd_hz=1e-4 * before)
    assert each.damage[0].position_intervals_m[0] == pytest.approx(
        relative.damage[0].position_intervals_m[0], abs=1e-3
    )
    assert diagnose_frequencies(ONE, before, after, sd_percent=1).state == "healthy"
    with pytest.raises(InputError, match="2 errors were given for 6 frequencies"):
        diagnose_frequencies(ONE, before, after, sd_hz=[0.1, 0.2])


@pytest.mark.parametrize("records", [1, 2, 3])
def test_a_baseline_of_very_few_records_still_shows_a_crack(records):
    baseline = learn_records(SEVEN, [record(SEVEN.sensors)] * records)
    found = judge_record(SEVEN, baseline, record(SEVEN.sensors, cracks=[Crack(0.259, 0.005)])).result
    assert (found.state, found.damage[0].position_m) == ("damaged", pytest.approx(0.259, abs=0.02))
