"""A device that prints one sample a line: with scripted arrivals, on a pseudo-terminal and through a pipe."""

import os
import signal
import subprocess
import sys
import time
from functools import partial
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sensors.devices.adapter import publish_lines
from sensors.devices.ports import Arrival, LineSplitter
from sensors.devices.rate_meter import RateMeter
from sensors.errors import InputError
from sensors.publisher import Publisher
from sensors.recordings.options import ReadOptions
from sensors.transports.delivery import Expected
from tests.beamwatch.command import command
from tests.sensors.collector import by_index, collector, write_config
from tests.support import free_port

BOOT = ["\x00ÿþ¿", "ets Jun  8 2016 00:22:57", "rst:0x1 (POWERON_RESET),boot:0x13", "115200", "MPU6050 ready"]
PUBLISH = [sys.executable, "-m", "beamwatch", "publish"]


def line(n):
    """The first value tells which sample it is, without looking like a counter."""
    return f"{n * (-1) ** n}.5,{n % 7}.25"


def numbers(rows):
    return np.abs(rows[:, 0]).astype(int)


def script(lines, rate, start=0.0):
    """Ten lines at a time, each batch a little late."""
    random = np.random.default_rng(0)
    for first in range(0, len(lines), 10):
        batch = lines[first : first + 10]
        arrived = start + (first + len(batch)) / rate + random.exponential(0.004)
        yield Arrival(arrived, [own for own in batch if own is not None])


def published(arrivals, channels=None, **options):
    with collector() as (source, frames):
        beam = Expected("lab", 200, 2, channels)
        publish_lines(iter(arrivals), beam, ReadOptions(**options), partial(Publisher, source, "lab"), False)
    return frames


def assert_nothing_is_bridged(frames):
    index, rows = by_index(frames)
    assert (np.diff(numbers(rows))[np.diff(index) == 1] == 1).all()


def test_boot_noise_is_passed_over_and_the_true_rate_is_measured():
    frames = published([Arrival(-9.0, BOOT), *script(list(map(line, range(6000))), 203)])
    np.testing.assert_array_equal(numbers(by_index(frames)[1]), np.arange(6000))
    assert frames[0].rate == pytest.approx(203, rel=2e-3)
    assert frames[-1].rate == pytest.approx(203, rel=5e-5)


def test_a_device_at_another_rate_is_refused_with_both():
    with pytest.raises(InputError, match=r"at (99|100)[.\d]* Hz.*200 Hz"):
        published(script(list(map(line, range(1000))), 100))


def test_garbled_lines_a_pause_and_a_restart_all_leave_gaps():
    lines = list(map(line, range(4000)))
    lines[900], lines[1200] = "3.25", lines[1200] + lines[1201]
    arrivals = [
        *script(lines[:2000], 200),
        *script(lines[2400:3000], 200, start=12),
        *script(BOOT + lines[3100:], 200, start=15.2),
    ]
    frames = published(arrivals)
    assert_nothing_is_bridged(frames)
    assert len(by_index(frames)[0]) == 3498
    np.testing.assert_allclose([frame.rate for frame in frames], 200, rtol=2e-3)


@pytest.mark.parametrize(
    ("header", "stamp"), [([], lambda n: 70 + 5 * n), (["counter,a,b"], lambda n: n % 256), ([], lambda n: n)]
)
def test_a_time_or_a_counter_shows_exactly_what_was_lost(header, stamp):
    lines = [None if n in (300, 1500, 1501) else f"{stamp(n)},{line(n)}" for n in range(2000)]
    index, rows = by_index(published([Arrival(0.0, header), *script(lines, 200)]))
    np.testing.assert_array_equal(index, numbers(rows))
    assert len(index) == 1997


def test_labelled_values_are_chosen_by_name_and_scaled():
    lines = [f"x:{n % 9} y:{n % 5} z:{n % 3} temp:21.5" for n in range(1000)]
    frames = published(script(lines, 200), ("z", "x"), sensitivity="2 counts/(m/s2)", sign=(1, -1))
    np.testing.assert_allclose(by_index(frames)[1], [[n % 3 / 2, -(n % 9) / 2] for n in range(1000)])
    assert frames[0].temperature == 21.5


@settings(derandomize=True, deadline=None, database=None, max_examples=50)
@given(st.lists(st.integers(0, 400), max_size=12), st.sampled_from([b"\n", b"\r\n", b"\r"]))
def test_lines_are_the_same_however_the_bytes_are_cut(cuts, ending):
    data, splitter = b"".join(line(n).encode() + ending for n in range(30)), LineSplitter()
    edges = [0, *sorted(cuts), len(data)]
    found = [own for a, b in pairwise(edges) for own in splitter.feed(data[a:b])]
    assert found == list(map(line, range(30)))


def test_a_short_unseen_loss_does_not_bend_the_rate():
    lines = list(map(line, range(6000)))
    frames = published([*script(lines[:3000], 200), *script(lines[3040:], 200, start=15.2)])
    np.testing.assert_allclose([frame.rate for frame in frames], 200, rtol=1e-3)
    assert np.diff(by_index(frames)[0]).max() > 1


def test_lines_that_come_in_rare_small_bursts_are_taken():
    bursts = script(list(map(line, range(1000))), 200)
    frames = published(own for burst in bursts for own in (burst, Arrival(burst.time + 0.02, [])))
    assert len(by_index(frames)[0]) == 1000


def test_late_arrivals_do_not_move_the_measured_rate():
    meter, random = RateMeter(3.0), np.random.default_rng(0)
    for index in range(25, 60_000, 25):
        meter.add(index, index / 498.7 + random.exponential(0.01) + 0.3 * (random.random() < 0.02))
    assert meter.rate == pytest.approx(498.7, rel=5e-6)


def test_a_serial_device_survives_boot_noise_and_unplugging(tmp_path):
    def plug_in():
        master, slave = pty.openpty()
        tty.setraw(slave)
        port.unlink(missing_ok=True)
        port.symlink_to(os.ttyname(slave))
        os.write(master, b"\xff\xfe\x00" + "\r\n".join(BOOT).encode() + b"\r\n")
        return master, slave

    def print_then_unplug(master, slave):
        first = sent = int((time.monotonic() - began) * 202)
        while not frames or numbers(frames[-1].samples)[-1] < first + 100:
            assert time.monotonic() - began < 90 and process.poll() is None
            due = int((time.monotonic() - began) * 202)
            os.write(master, "".join(line(n) + "\r\n" for n in range(sent, due)).encode())
            sent = due
            time.sleep(0.01)
        os.write(master, b"12")  # the plug is pulled in the middle of a line
        os.close(master)
        os.close(slave)

    pty, tty = pytest.importorskip("pty"), pytest.importorskip("tty")
    port, began = tmp_path / "ttyUSB0", time.monotonic()
    with collector() as (source, frames):
        device = plug_in()
        arguments = [*PUBLISH, port, "-c", write_config(tmp_path, source)]
        with subprocess.Popen(arguments, stderr=subprocess.PIPE, text=True) as process:
            try:
                print_then_unplug(*device)
                print_then_unplug(*plug_in())
            finally:
                process.send_signal(signal.SIGINT)
                try:
                    said = process.communicate(timeout=60)[1]
                finally:
                    process.kill()
    assert "has gone" in said and "is back" in said and "Traceback" not in said
    assert_nothing_is_bridged(frames)
    assert frames[-1].rate == pytest.approx(202, rel=0.03)


def test_a_file_through_a_pipe_keeps_its_own_rate_and_loses_nothing(tmp_path):
    text = "time,a,b\n" + "".join(f"{n / 204:.6f},{line(n)}\n" for n in range(30_000) if n != 20_000)
    with collector() as (source, frames):
        done = subprocess.run(
            [*PUBLISH, "-c", write_config(tmp_path, source)], input=text.encode(), timeout=120
        )
    index, rows = by_index(frames)
    assert (done.returncode, len(index), frames[0].rate, frames[-1].last) == (0, 29_999, 204, True)
    np.testing.assert_array_equal(index, numbers(rows))


def test_an_absent_port_is_named(tmp_path):
    write_config(tmp_path, f"zmq://127.0.0.1:{free_port()}")
    done = command(tmp_path, "publish", tmp_path / "ttyUSB9")
    assert done.returncode == 2 and "ttyUSB9 cannot be opened" in done.stderr
