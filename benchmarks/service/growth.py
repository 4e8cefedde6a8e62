"""python -m benchmarks.service.growth [--beams 10] [--days 2] [--seed N]

The processor time that a ring-down costs the whole service, with ten times the beams, and with ten times the
stored history (readings, and raw frames of one sample each, which fill the indices but not the disk).
"""

import argparse
import time
from contextlib import ExitStack, closing
from pathlib import Path

import numpy as np

from benchmarks.figures import Figure, report, under
from benchmarks.reference import BEAM
from benchmarks.running import positive, study_options
from benchmarks.service import records
from benchmarks.service.records import FRAME_ROWS
from benchmarks.service.rig import Site, transport, wait_for
from monitor.pipeline.results import Mode, Reading
from monitor.store.database import open_store
from monitor.store.frames import add_frames
from monitor.store.history import add_reading
from sensors.arrays import FloatArray
from sensors.frame import Frame
from sensors.publisher import Publisher

RING_DOWNS = 100  # that are timed, among all the beams
FLAT = 1.5  # a ratio under this is not growth


def measure(folder: Path, beams: int, days: float, seed: int) -> list[Figure]:
    sound = records.healthy(20, seed)
    figures = []
    for what, sizes in {
        f"{beams} and {10 * beams} beams": [(beams, 0.0), (10 * beams, 0.0)],
        f"{days:g} and {10 * days:g} days stored": [(1, days), (1, 10 * days)],
    }.items():
        (small, start_small), (large, start_large) = (
            _cost(folder / str(size), *size, sound) for size in sizes
        )
        figures += [
            Figure(f"{what}: a ring-down", f"{1000 * small:.0f} and {1000 * large:.0f} ms"),
            under(f"{what}: their ratio", large / small, FLAT, "times"),
            Figure(f"{what}: starting", f"{start_small:.1f} and {start_large:.1f} s"),
        ]
    return figures


def _cost(folder: Path, beams: int, days: float, sound: list[FloatArray]) -> tuple[float, float]:
    """Processor seconds a ring-down once the baselines stand, and seconds to start."""
    with transport("zmq", folder) as (source, _):
        tables = [BEAM | {"name": f"beam-{n}", "source": source, "baseline_records": 2} for n in range(beams)]
        site = Site(folder, tables, raw_days=1000)
        _fill(site, days)
        began = time.monotonic()
        with site:
            starting = time.monotonic() - began
            site.beams()  # once the pages have loaded
            _send(site, sound[:2])
            each = max(1, RING_DOWNS // beams)
            before = sum(site.cpu_seconds())
            _send(site, [sound[2 + number % (len(sound) - 2)] for number in range(each)])
            return (sum(site.cpu_seconds()) - before) / (each * beams), starting


def _fill(site: Site, days: float) -> None:
    modes = [Mode(2.0 * number**2, 1e-4, 0.005, [0.378] * 7, number) for number in range(1, 7)]
    rate, start, row = BEAM["sample_rate"], time.time() - days * 86_400, np.zeros((1, 7))
    with closing(open_store(site.config.service.data_dir, create=True)) as store, store:
        for number in range(round(days * 86_400 / records.RECORD_SECONDS)):
            when = start + number * records.RECORD_SECONDS
            add_frames(
                store, [Frame("beam-0", "past", 120 * number + n, when, rate, row) for n in range(120)]
            )
            for window in range(4):
                add_reading(store, "beam-0", Reading(when + 8 * window, number, window, "healthy", "", modes))
        store.execute("UPDATE streams SET position = stop")


def _send(site: Site, ring_downs: list[FloatArray]) -> None:
    with ExitStack() as stack:
        publishers = [
            stack.enter_context(Publisher(b.source, b.name, b.sample_rate, block=True))
            for b in site.config.beams
        ]
        for record in ring_downs:
            for start in range(0, len(record), FRAME_ROWS):
                for publisher in publishers:
                    publisher.send(record[start : start + FRAME_ROWS])
    wait_for(site.is_done, 3600, pause=0.5)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(usage=__doc__, parents=[study_options(jobs=False)])
    parser.add_argument("--beams", type=positive(int), default=10)
    parser.add_argument("--days", type=positive(float), default=2)
    given = parser.parse_args()
    report("Growth", lambda folder: measure(folder, given.beams, given.days, given.seed))
