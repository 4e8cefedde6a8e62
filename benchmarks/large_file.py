"""Replays a large text file, and reports the peak memory of `beamwatch replay`. Linux and macOS."""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import zmq

from benchmarks.running import positive, run
from sensors.frame import decode
from sensors.transports.answer import encode_answer

TARGET_MEGABYTES = 400
RATE = 512
RSS_UNIT = 1 if sys.platform == "darwin" else 1024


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
    return received, usage.ru_maxrss * RSS_UNIT / 1e6, usage.ru_utime + usage.ru_stime


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--gigabytes", type=positive(float), default=1.0)
    parser.add_argument("--channels", type=positive(int), default=7)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        samples = write_file(
            path := Path(folder) / "large.csv", arguments.gigabytes * 1e9, arguments.channels
        )
        received, megabytes, seconds = replay(path, arguments.channels)
    print(
        f"{arguments.gigabytes:g} GB, {arguments.channels} channel(s): {received} of {samples} samples in "
        f"{seconds:.0f} s of processor time, peak {megabytes:.0f} MB (target: under {TARGET_MEGABYTES})"
    )
    return int(received != samples or megabytes >= TARGET_MEGABYTES)


if __name__ == "__main__":
    sys.exit(run(main))
