"""Replays a large text file, and reports the peak memory of `beamwatch replay`. Linux and macOS."""

import argparse
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import zmq

from benchmarks.figures import Figure, amount, none, report, under
from benchmarks.running import peak_megabytes, positive
from sensors.frame import decode
from sensors.transports.answer import encode_answer

TARGET_MEGABYTES = 400
RATE = 512


def write_file(path: Path, size: float, channels: int) -> int:
    """A CSV with a time column. Returns its number of samples."""
    seconds = 0
    noise = np.random.default_rng(0).normal(size=(RATE, channels))
    tails = [f"{n / RATE:.6f}"[1:] + "".join(f",{v:.6f}" for v in row) + "\n" for n, row in enumerate(noise)]
    with path.open("w") as file:
        written = file.write("time" + "".join(f",a{n + 1}" for n in range(channels)) + "\n")
        while written < size:
            written += file.write(str(seconds) + str(seconds).join(tails))
            seconds += 1
    return seconds * RATE


def replay(path: Path, channels: int) -> tuple[int, float, float]:
    """To a socket that answers as the monitor does. Returns the samples received, peak MB and CPU seconds."""
    with zmq.Context() as context, context.socket(zmq.ROUTER) as socket:
        port, config = socket.bind_to_random_port("tcp://127.0.0.1"), path.with_suffix(".toml")
        config.write_text(
            '[[beam]]\nname = "large"\nlength = 1\nflexural_rigidity = 100\nmass_per_length = 2\n'
            f"sensors = {np.linspace(1, 0.1, channels).tolist()}\nsample_rate = {RATE}\n"
            f'source = "zmq://127.0.0.1:{port}"\n'
        )
        command = [sys.executable, "-m", "beamwatch", "replay", "-c", str(config), "--speed", "0", str(path)]
        received = 0
        with subprocess.Popen(command) as process:
            while not (ended := os.wait4(process.pid, os.WNOHANG))[0]:
                while socket.poll(100):
                    peer, payload = socket.recv_multipart()
                    frame = decode(payload)
                    received = frame.end if frame.index <= received < frame.end else received
                    socket.send_multipart([peer, encode_answer(frame, None)])
    usage = ended[2]
    return received, peak_megabytes(usage), usage.ru_utime + usage.ru_stime


def measure(folder: Path, gigabytes: float, channels: int) -> list[Figure]:
    path = folder / "large.csv"
    samples = write_file(path, gigabytes * 1e9, channels)
    received, megabytes, seconds = replay(path, channels)
    return [
        none(f"samples lost or added, of {samples}", abs(samples - received)),
        amount("processor time", seconds, "s"),
        under("peak memory", megabytes, TARGET_MEGABYTES, "MB"),
    ]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--gigabytes", type=positive(float), default=1.0)
    parser.add_argument("--channels", type=positive(int), default=7)
    given = parser.parse_args()
    report(
        f"Replaying {given.gigabytes:g} GB, {given.channels} channel(s)",
        lambda folder: measure(folder, given.gigabytes, given.channels),
    )
