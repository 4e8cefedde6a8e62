import json

import numpy as np
import pytest

from sensors.errors import InputError
from simulator.records import simulate_record
from simulator.steerable import SteerableBeam
from tests.beamwatch.command import command
from tests.sensors.collector import by_index, collector
from tests.support import REFERENCE_BEAM, beam_config, wait_for

SECTION = {"width": 0.06, "height": 0.005}


@pytest.fixture
def listener():
    with collector() as (source, frames):
        yield source, frames


def received(frames):
    return by_index(frames)[1]


def simulate(folder, simulation, *flags, **beam):
    keys = "\n".join(f"{key} = {json.dumps(value)}" for key, value in (REFERENCE_BEAM | beam).items())
    (folder / "config.toml").write_text(f"[[beam]]\n{keys}\n[beam.simulation]\n{simulation}\n")
    return command(folder, "simulate", *flags)


def test_the_command_publishes_the_records_of_the_seed_given(tmp_path, listener):
    source, frames = listener
    done = simulate(
        tmp_path, "record_seconds = 2", "--records", "2", "--speed", "0", "--seed", "7", source=source
    )
    assert done.returncode == 0, done.stderr
    config = beam_config(simulation={"record_seconds": 2, "seed": 7})
    expected = np.vstack([simulate_record(config, number).samples for number in range(2)])
    assert np.allclose(received(frames), expected, atol=1e-5)


def test_files_sort_in_order_and_go_on_past_the_last_change(tmp_path):
    table = (
        "record_seconds = 0.5\nthermometer = true\ndamage = [{position = 0.3, loss = 0.2, from_record = 7}]"
    )
    assert simulate(tmp_path, table, "--out", tmp_path / "out").returncode == 0
    paths = sorted((tmp_path / "out").iterdir())
    assert len(paths) == 12
    damage = [{"position": 0.3, "loss": 0.2}]
    last = simulate_record(
        beam_config(simulation={"record_seconds": 0.5, "thermometer": True, "damage": damage}), 11
    )
    assert paths[-1].read_text().startswith("time,a1,a2,a3,a4,a5,a6,a7,temperature\n")
    expected = np.column_stack([np.arange(256) / 512, last.samples, np.full(256, last.temperature)])
    assert np.allclose(np.loadtxt(paths[-1], delimiter=",", skiprows=1), expected)


def test_a_folder_that_cannot_be_written_is_bad_input(tmp_path):
    done = simulate(tmp_path, "", "--out", tmp_path / "config.toml")
    assert done.returncode == 2
    assert "--out" in done.stderr


def test_steering_shows_in_the_next_record_and_a_repair_undoes_it(listener):
    source, frames = listener
    keys = {"source": source, "section": SECTION}
    harmed = {
        "damage": [{"position": 0.3, "depth_ratio": 0.5}],
        "faults": [{"position": 0.6, "kind": "reversed"}],
        "temperature": 30,
    }

    def next_record_is(beam, simulation):
        wait_for(lambda: not beam.truth.pending)
        number = beam.truth.record
        wait_for(lambda: len(received(frames)) >= 512 * (number + 1))
        expected = simulate_record(beam_config(**keys, simulation={"record_seconds": 1} | simulation), number)
        return np.allclose(received(frames)[512 * number :][:512], expected.samples, atol=1e-5)

    with SteerableBeam(beam_config(**keys, simulation={"record_seconds": 1}), speed=0.01) as beam:
        wait_for(lambda: frames)
        beam.cut(0.3, 0.2)
        beam.cut(0.3, 0.5)
        beam.warm(10)
        beam.break_sensor(0.6, "reversed")
        assert beam.truth.pending
        assert [damage.depth_ratio for damage in beam.truth.damage] == [0.5]
        beam.speed = 10  # at the first speed, the record would outlast the test
        assert next_record_is(beam, harmed)
        beam.repair()
        assert next_record_is(beam, {"temperature": 30})
    assert beam.error is None


@pytest.mark.parametrize(
    "steer",
    [
        lambda beam: beam.cut(2.0, 0.3),
        lambda beam: beam.cut(float("nan"), 0.3),
        lambda beam: beam.cut(0.3, 1.0),
        lambda beam: beam.warm(1000),
        lambda beam: beam.break_sensor(0.5),
        lambda beam: beam.break_sensor(0.6, "on fire"),
    ],
)
def test_impossible_steering_is_refused_and_changes_nothing(steer):
    beam = SteerableBeam(beam_config(section=SECTION))
    with pytest.raises(InputError):
        steer(beam)
    assert not beam.truth.pending


def test_the_true_temperature_follows_the_weather(listener):
    source, frames = listener
    simulation = {"record_seconds": 1, "thermometer": True, "weather": {}}  # on a night in January
    with SteerableBeam(beam_config(source=source, simulation=simulation), speed=0.05) as beam:
        wait_for(lambda: frames)
        assert abs(frames[0].temperature - 20) > 2
        assert beam.truth.temperature == pytest.approx(frames[0].temperature, abs=0.01)
