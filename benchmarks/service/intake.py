"""python -m benchmarks.service.intake [--seconds 10] [--release FOLDER]

The limit of one intake process: four publishers send seven channels as fast as they are stored, to beams
whose window is too long ever to be judged. The publishers share the machine, so the figure by processor time
is the limit with a core to itself.
"""

import argparse
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from benchmarks.figures import Figure, report
from benchmarks.reference import BEAM
from benchmarks.running import positive
from benchmarks.service.records import NEVER_JUDGED
from benchmarks.service.rig import Site, release_option, transport
from sensors.publisher import Publisher

PUBLISHERS = 4


def measure(folder: Path, name: str, seconds: float, release: Path | None) -> list[Figure]:
    figures = []
    with transport(name, folder) as (source, _):
        beams = [BEAM | NEVER_JUDGED | {"name": f"beam-{n}", "source": source} for n in range(PUBLISHERS)]
        with Site(folder, beams, release, workers=1) as site:
            site.beams()  # once the pages have loaded
            for rows in (1, 128, 4096):
                frames, wall, processor = _flood(
                    site, np.random.default_rng(0).normal(size=(rows, 7)), seconds
                )
                figures.append(
                    Figure(
                        f"{name}, {rows} rows a frame",
                        f"{frames / wall:,.0f} frames/s, {frames * rows * 7 / wall:,.0f} values/s; "
                        f"by processor time {frames / processor:,.0f} frames/s",
                    )
                )
    return figures


def _flood(site: Site, rows: np.ndarray, seconds: float) -> tuple[int, float, float]:
    monitor, frames = site.processes()[0], 0
    began, used = time.monotonic(), sum(monitor.cpu_times()[:2])
    with ExitStack() as stack:
        publishers = [
            stack.enter_context(Publisher(b.source, b.name, b.sample_rate, block=True))
            for b in site.config.beams
        ]
        while time.monotonic() < began + seconds:
            for publisher in publishers:
                publisher.send(rows)
            frames += len(publishers)
    return frames, time.monotonic() - began, sum(monitor.cpu_times()[:2]) - used


if __name__ == "__main__":
    parser = argparse.ArgumentParser(usage=__doc__, parents=[release_option()])
    parser.add_argument("--seconds", type=positive(float), default=10)
    given = parser.parse_args()
    report(
        "Frames stored and answered by one monitor",
        lambda folder: [
            f for name in ("zmq", "mqtt") for f in measure(folder / name, name, given.seconds, given.release)
        ],
    )
