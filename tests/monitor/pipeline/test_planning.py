import json

import numpy as np
import pytest

from monitor.beam.reduced import ReducedModel
from monitor.config.beam import Drawing
from monitor.config.file import convert
from monitor.pipeline.batch import learn
from monitor.pipeline.listening import lengths, records_in
from monitor.pipeline.planning.experiment import Experiment
from monitor.pipeline.planning.layout import Layouts, candidate_places
from monitor.pipeline.planning.planner import plan, planned_config
from monitor.pipeline.stages import weather_of
from sensors.errors import InputError
from sensors.recordings.recording import Recording, Run
from simulator import motion
from simulator.records import simulate_recording
from tests.beamwatch.command import command
from tests.support import beam_config

STRIP = {"name": "lab", "length": 1.4, "flexural_rigidity": 131.25, "mass_per_length": 2.3}
TABLE_HZ = [2.156754, 13.51615, 37.84560, 74.16227, 122.5956, 183.1366]


def drawing(**keys):
    return convert(STRIP | keys, Drawing, "test")


def experiment_on(config, count, noise):
    omega, seconds = ReducedModel(config.beam, (), count).omega[:count], lengths(config).window / 512
    return Experiment(omega, 0.005 * omega, config.excitation == "ambient", noise, 512, seconds, 1)


@pytest.fixture(scope="module")
def planned():
    return plan(drawing(exposure="indoor"), 3)


def test_a_drawing_alone_gives_the_frequencies_and_a_rate_that_holds_them(planned):
    assert len(planned.frequencies_hz) >= 5
    assert planned.frequencies_hz == pytest.approx(TABLE_HZ[: len(planned.frequencies_hz)], rel=1e-4)
    assert 2.5 < planned.sample_rate / planned.frequencies_hz[-1] < 5
    assert len(set(planned.sensors)) == 3


def test_the_forecast_is_what_a_baseline_of_simulated_records_then_reports(planned):
    config = planned_config(drawing(exposure="indoor"), planned)
    learned = learn(config, [simulate_recording(config, k) for k in range(5)]).summary.sensitivity
    assert 1 / 1.5 < np.median(np.divide(learned.compliance_m, planned.sensitivity.compliance_m)) < 1.5
    assert planned.sensitivity.blind_spots_m[-1][1] == 1.4  # a cantilever's tip does not bend


def test_more_noise_hides_more(planned):
    noisy = plan(planned_config(drawing(exposure="indoor"), planned), noise=0.02)
    assert (noisy.sensors, noisy.is_layout_proposed) == (planned.sensors, False)
    assert np.median(noisy.sensitivity.compliance_m) > 1.5 * np.median(planned.sensitivity.compliance_m)


@pytest.mark.parametrize(("excitation", "noise"), [("free-decay", 0.002), ("ambient", 0.05)])
def test_the_expected_errors_are_those_that_the_fits_report(excitation, noise):
    keys = {"window_seconds": 200} if excitation == "ambient" else {}
    config = beam_config(sensors=[0.5, 1.0, 1.4], excitation=excitation, **keys)
    test, random = experiment_on(config, 4, noise), np.random.default_rng(0)
    amplitudes = test.motion(ReducedModel(config.beam, config.sensors, 4).intact[0].shapes)
    pole, count = 1j * test.omega - test.decay, lengths(config).window
    if test.is_ambient:
        waves = motion.ambient(pole, count, 512, random)
        waves /= waves.std(axis=0)
    else:
        waves = np.exp(np.outer(np.arange(count) / 512, pole)).real
    recording = Recording("test", ("a", "b", "c"), 512, (Run(0, random.normal(waves @ amplitudes)),))
    (record,) = records_in(config, None, recording)
    assert record.modes.log_omega_sd == pytest.approx(test.fitted(amplitudes)[0].log_omega_sd, rel=0.35)


def test_a_sensor_in_the_middle_of_a_symmetric_beam_is_worse_than_the_proposed_one():
    config = beam_config(supports="pinned-pinned")
    places = candidate_places(config.beam, 2, 5)
    layouts = Layouts(config.beam, places, experiment_on(config, 5, 0.002), weather_of(config))
    middle = np.abs(places - 0.7).argmin()
    best, centred = layouts.sizes(layouts.best(2)), layouts.sizes(np.array([middle, middle]))
    assert np.median(centred.placed) > 10 * np.median(best.placed)
    assert places.min() > 0 and places.max() < 1.4


def test_one_sensor_is_said_not_to_tell_a_crack_from_a_mass():
    assert "added mass" in " ".join(plan(drawing(), 1).warnings)


def test_a_mode_that_stands_still_at_every_sensor_is_named():
    found = plan(drawing(supports="pinned-pinned", sensors=[0.7], sample_rate=512))
    assert "Modes 2, 4 would not stand out" in found.warnings[0]


def test_a_low_rate_is_raised_unless_it_is_asked_for():
    config = drawing(sensors=[1.4], sample_rate=100)
    raised, kept = plan(config), plan(config, rate=100)
    assert (raised.sample_rate, kept.sample_rate, len(kept.frequencies_hz)) == (400, 100, 3)
    assert "holds only 3" in raised.warnings[0]
    assert "400 Hz would be enough" in kept.warnings[0]


@pytest.mark.parametrize(
    ("keys", "arguments", "message"),
    [
        ({"model": "none"}, {}, "a plan is made from the drawing"),
        ({}, {"sensors": 0}, "from 1 to 256"),
        ({}, {"rate": 4}, "Plan for 400 Hz"),
        ({}, {"noise": float("nan")}, "noise is nan"),
        ({}, {"damping": 2}, "write 0.02 for 2 %"),
        ({"sensors": [0.0]}, {}, "away from the supports"),
    ],
)
def test_a_plan_that_cannot_be_made_says_why(keys, arguments, message):
    with pytest.raises(InputError, match=message):
        plan(drawing(**keys), **arguments)


def test_the_command_needs_no_sensors_and_prints_lines_that_complete_the_configuration(tmp_path):
    text = "[[beam]]\n" + "".join(f"{key} = {json.dumps(value)}\n" for key, value in STRIP.items())
    (tmp_path / "config.toml").write_text(text)
    printed = command(tmp_path, "plan", "--sensors", 2).stdout
    lines = [line for line in printed.splitlines() if line.startswith(("  sensors = ", "  sample_rate = "))]
    (tmp_path / "config.toml").write_text(text + "\n".join(lines))
    again = json.loads(command(tmp_path, "plan", "--json").stdout)
    assert lines == [f"  sensors = {again['sensors']}", f"  sample_rate = {again['sample_rate']:g}"]
    assert not again["is_layout_proposed"]
