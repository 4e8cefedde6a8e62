"""No record stops the rest: whatever its sensors, modes and faults, it comes through to a result."""

import json
from dataclasses import asdict, replace

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from monitor.beam.damage import Crack
from monitor.beam.mesh import Mesh
from monitor.beam.modes import natural_modes
from monitor.modal.estimates import ModalEstimates, unit
from monitor.modal.record import RecordModes, WindowFit
from monitor.modal.sensor_check import without
from monitor.pipeline.batch import learn_records
from monitor.pipeline.series import Series
from tests.support import beam_config

SUPPORTS = ["clamped-free", "pinned-pinned", "clamped-clamped", "free-free"]


def record(config, number, modes, random, cracks=(), wildness=0.0):
    mesh = Mesh(config.beam, 30)
    exact = natural_modes(mesh.stiffness(cracks=cracks), mesh.mass, modes)
    shapes = unit((mesh.observation(config.sensors) @ exact.vectors).T)
    shapes = unit(shapes + random.normal(0, 1e-3 + wildness, shapes.shape))
    faults = {s: "dead" for s in range(len(config.sensors)) if random.random() < 3 * wildness}
    omega, small = exact.omega * np.exp(random.normal(0, 1e-4 + wildness, modes)), np.full(modes, 1e-4)
    found = ModalEstimates(
        omega,
        small,
        small,
        0.01 * omega,
        1e-4 * omega,
        np.ones(modes),
        without(faults, shapes),
        0 * shapes + 1e-3,
    ).take(np.flatnonzero((random.random(modes) > 3 * wildness) & (len(faults) < len(config.sensors))))
    window = WindowFit(found.take(np.argsort(found.omega)), np.arange(len(found)), 4.0)
    return RecordModes(number, 60.0 * number, (window,), faults, np.ones(len(config.sensors)), None, None)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(
    st.integers(0, 2**30), st.integers(1, 4), st.integers(1, 5), st.integers(1, 3), st.sampled_from(SUPPORTS)
)
def test_any_number_of_sensors_modes_and_faults_comes_to_a_result(seed, sensors, modes, learned, supports):
    random = np.random.default_rng(seed)
    truth = beam_config(supports=supports, sensors=np.sort(random.uniform(0, 1.4, sensors)).tolist())
    drawn = {
        "supports": random.choice([supports] * 3 + SUPPORTS),
        "model": random.choice(["beam"] * 4 + ["none"]),
    }
    config = beam_config(sensors=truth.sensors, **{key: str(value) for key, value in drawn.items()})
    baseline = learn_records(config, [record(truth, k, modes, random) for k in range(learned)])
    cracks = [Crack(random.uniform(0, 1.4), 10 ** random.uniform(-2.5, 0))]
    later = [record(truth, 0, modes, random, cracks), record(truth, 0, modes, random, wildness=0.1)]
    series = Series(config, baseline)
    for result in (series.take(replace(each, time=1e3), "a record") for each in later):
        json.dumps(asdict(result), allow_nan=False)
        assert result.reason
        assert bool(result.causes) == (result.state in ("damaged", "changed"))
        assert not result.causes or abs(sum(cause.probability for cause in result.causes) - 1) < 1e-9
        assert result.state != "damaged" or result.damage
