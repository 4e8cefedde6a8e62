"""`replay` and `inspect`, as a user runs them."""

import json
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

from sensors.pacing import Pacer
from tests.beamwatch.command import command
from tests.sensors.collector import by_index, collector, write_config
from tests.support import wait_for

START = 1.7e9


def record(path, index, rate=200, header="time,a,b,temperature"):
    samples = np.random.default_rng(len(index)).normal(size=(len(index), 2))
    table = np.c_[START + index / rate, samples, np.full(len(index), 21.0)]
    np.savetxt(path, table, "%.6f", ",", header=header, comments="")
    return samples


def streams(frames):
    return [[f for f in frames if f.stream == name] for name in dict.fromkeys(f.stream for f in list(frames))]


def test_a_folder_is_sent_in_order_with_its_own_times_and_its_gaps(tmp_path):
    indices = {"run2.csv": np.r_[:300, 350:500], "run10.csv": np.arange(400)}
    written = [record(tmp_path / name, index) for name, index in indices.items()]
    with collector() as (source, frames):
        done = command(tmp_path, "replay", "-c", write_config(tmp_path, source), "--speed", 0, tmp_path)
    assert done.returncode == 0, done.stderr
    assert "1 gap" in done.stderr
    for own, index, samples in zip(streams(frames), indices.values(), written, strict=True):
        np.testing.assert_array_equal(by_index(own)[0], index)
        np.testing.assert_allclose(by_index(own)[1], samples, atol=1e-6)
        np.testing.assert_allclose([f.time - f.index / 200 for f in own], START, atol=1e-5, rtol=0)
        assert own[-1].last and own[0].temperature == 21


def test_a_stream_starts_at_the_first_usable_row_so_that_nothing_is_waited_for(tmp_path):
    table = np.c_[START + np.arange(400) / 200, np.random.default_rng(0).normal(size=(400, 2))]
    table[:50, 1] = table[200:210, 1] = np.nan
    np.savetxt(tmp_path / "a.csv", table, "%.6f", ",", header="time,a,b", comments="")
    with collector() as (source, frames):
        command(tmp_path, "replay", "-c", write_config(tmp_path, source), "--speed", 0, "a.csv")
    np.testing.assert_array_equal(by_index(frames)[0], np.r_[:150, 160:350])
    np.testing.assert_allclose([f.time - f.index / 200 for f in frames], START + 0.25, atol=1e-5, rtol=0)


@pytest.mark.parametrize(
    ("keys", "words"),
    [({"rate": 400}, ["400 Hz", "200 Hz"]), ({"header": "time,a,b,c"}, ["3 channel", "2 sensor"])],
)
def test_a_file_that_does_not_fit_the_beam_is_refused_before_any_is_sent(tmp_path, keys, words):
    record(tmp_path / "1.csv", np.arange(300))
    record(tmp_path / "2.csv", np.arange(300), **keys)
    with collector() as (source, frames):
        done = command(tmp_path, "replay", "-c", write_config(tmp_path, source), "--speed", 0, tmp_path)
    assert (done.returncode, frames) == (2, [])
    assert all(word in done.stderr for word in ["2.csv", *words])


def test_what_a_frame_cannot_carry_is_said(tmp_path):
    record(tmp_path / "a.csv", np.arange(300), header="time,a (mm),b (mm),hammer (N)")
    with collector() as (source, frames):
        done = command(tmp_path, "replay", "-c", write_config(tmp_path, source), "--speed", 0, "a.csv")
    assert by_index(frames)[1].shape == (300, 2)
    assert "force is not sent" in done.stderr and "as acceleration" in done.stderr


def test_a_loop_moves_on_in_time_and_stops_cleanly(tmp_path):
    record(tmp_path / "a.csv", np.arange(300))
    with collector() as (source, frames):
        write_config(tmp_path, source)
        looping = [sys.executable, "-m", "beamwatch", "replay", "--speed", "20", "--loop", "."]
        with subprocess.Popen(looping, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as process:
            try:
                wait_for(lambda: len(streams(frames)) > 3)
            finally:
                process.send_signal(signal.SIGINT)
            assert "Traceback" not in process.stderr.read()
    assert np.diff([own[0].time for own in streams(frames)]).min() > 1.499


def test_no_block_is_sent_before_it_is_due():
    began = time.monotonic()
    assert sum(map(len, Pacer(1000, speed=10).blocks(np.zeros((3000, 1))))) == 3000
    assert time.monotonic() - began >= 0.299


def test_a_speed_beyond_all_reason_is_just_fast():
    assert sum(map(len, Pacer(1000, speed=1e308).blocks(np.zeros((3000, 1))))) == 3000


def test_inspect_shows_units_rate_gaps_and_clipping(tmp_path):
    times = np.r_[:1000, 1100:2000] / 500
    wave = 3 * np.exp(-times) * np.sin(40 * times)
    header = "Time (s),whole (g),clipped \x1b[2J[red]"
    np.savetxt(path := tmp_path / "a.csv", np.c_[times, wave, wave.clip(-2, 2)], "%.5f", ",", header=header)
    facts = json.loads(command(tmp_path, "inspect", "--json", path).stdout)
    assert (facts["rate_hz"], facts["samples"], facts["gaps"]) == (500, 1900, [{"at_s": 2.0, "samples": 100}])
    assert [(c["unit"], c["clipped"]) for c in facts["channels"]] == [
        ("g", 0),
        (None, (np.abs(wave) >= 2).sum()),
    ]
    shown = command(tmp_path, "inspect", path).stdout
    assert "100 samples at 2 s" in shown and "[red]" in shown and "\x1b" not in shown


def test_a_wrong_flag_is_named(tmp_path):
    done = command(tmp_path, "inspect", "--time-unit", "days", tmp_path / "a.csv")
    assert done.returncode == 2 and "--time-unit" in done.stderr
