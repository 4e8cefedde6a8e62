"""On other people's measurements; ../shared/data/README.md names them."""

from dataclasses import replace

import numpy as np
import pytest

from monitor.modal.survey import find_modes
from monitor.pipeline.batch import follow, learn
from monitor.pipeline.frequencies import diagnose_frequencies
from sensors.recordings import read_recording
from sensors.recordings.recording import Recording, Run
from tests.support import beam_config

STEEL = {"flexural_rigidity": None, "mass_per_length": None, "material": "steel"}
CANTILEVER = beam_config(
    **STEEL, length=0.759, section={"width": 0.05066, "height": 0.00514}, sensors=[0.759], sample_rate=1651.6
)
BAR = beam_config(
    **STEEL | {"material": {"youngs_modulus": 206e9, "density": 7750}},
    length=0.3, section={"width": 0.02, "height": 0.02}, sensors=[0.3],
)  # fmt: skip


@pytest.fixture
def impulse(shared_data):
    return read_recording(shared_data / "cantilever" / "impulse.lvm")


def test_the_cantilevers_modes_are_found(impulse):
    wanted = [6.62, 41.4, 116.9]
    assert [mode.frequency_hz for mode in find_modes(impulse)][:3] == pytest.approx(wanted, rel=0.005)


def test_the_cantilever_is_calibrated_and_no_window_of_it_raises_an_alarm(impulse):
    baseline = learn(CANTILEVER, [impulse])
    assert baseline.summary.model_frequencies_hz[:5] == pytest.approx(
        [6.62, 41.38, 116.9, 229.8, 380.5], rel=0.01
    )
    later = replace(impulse, runs=(Run(0, impulse.runs[0].samples[round(8 * impulse.rate) :]),))
    states = [step.reading.state for step in follow(CANTILEVER, baseline, [impulse, later]) if step.reading]
    assert "healthy" in states
    assert set(states) <= {"healthy", "inconclusive"}


def test_the_frames_peaks_are_found_and_no_others(shared_data):
    samples = np.load(shared_data / "ambient-frame" / "frame.npy").astype(float)
    found = [mode.frequency_hz for mode in find_modes(Recording("frame", (), 256.0, (Run(0, samples),)))]
    listed = [1.25, 1.44, 2.12, 4.00, 4.75, 6.69, 7.62, 9.69, 12.19, 12.6, 13.88]
    assert [f for f in found if f < 15] == pytest.approx(listed, rel=0.02, abs=0.06)


@pytest.mark.parametrize(("position", "places"), [(80, 2), (140, 1)])
def test_the_bars_deep_cuts_are_placed_from_two_frequencies(shared_data, position, places):
    rows = np.genfromtxt(shared_data / "cracked-bar" / "frequencies.csv", delimiter=",", skip_header=1)
    (cut,) = rows[(rows[:, 0] == position) & (rows[:, 1] == 6)]
    (site,) = diagnose_frequencies(BAR, rows[0, 2:], cut[2:]).damage
    assert len(site.position_intervals_m) == places
    assert any(low - 0.015 <= position / 1000 <= high + 0.015 for low, high in site.position_intervals_m)
    assert site.depth.crack_ratio_interval[0] < 0.3 < site.depth.crack_ratio_interval[1]
