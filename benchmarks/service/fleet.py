"""python -m benchmarks.service.fleet [--beams 100] [--minutes 10] [--cracked 5] [--transport zmq|mqtt]

Beams like the paper's ring down every 30 s, out of step, and each sends four frames a second, in real time.
They start with no baseline. Some crack for the last quarter of the run. The publishers share the machine.
"""

import argparse
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import psutil

from beamwatch.commands.terminal import progress_bar
from benchmarks.figures import Figure, none, report, under
from benchmarks.reference import BEAM
from benchmarks.running import positive, study_options
from benchmarks.service import records
from benchmarks.service.records import FRAME_ROWS
from benchmarks.service.rig import Site, transport, wait_for
from sensors.arrays import FloatArray
from sensors.publisher import Publisher

FRAME_SECONDS = FRAME_ROWS / BEAM["sample_rate"]
RECORD_FRAMES = round(records.RECORD_SECONDS / FRAME_SECONDS)
LOOK_SECONDS = 2.0
DISTINCT_RECORDS = 40


def measure(folder: Path, name: str, beams: int, minutes: float, cracked: int, seed: int) -> list[Figure]:
    count = round(60 * minutes / records.RECORD_SECONDS)
    sound, unsound = records.healthy(DISTINCT_RECORDS, seed), records.damaged(DISTINCT_RECORDS, seed)
    cracks_at = max(5, count * 3 // 4)
    cracked = min(cracked, beams) if cracks_at < count else 0

    def record(beam: int, number: int) -> FloatArray:
        return (unsound if beam < cracked and number >= cracks_at else sound)[
            (beam + number) % DISTINCT_RECORDS
        ]

    lags, megabytes = [], []
    with (
        transport(name, folder) as (source, _),
        Site(folder, [BEAM | {"name": f"beam-{n}", "source": source} for n in range(beams)]) as site,
        ThreadPoolExecutor(1) as thread,
        progress_bar() as bar,
    ):
        site.beams()  # once the pages have loaded
        began, is_stopped = time.monotonic(), False
        used_before = _cpu_seconds(site)
        sending = thread.submit(publish, site, record, count, lambda: is_stopped)
        task = bar.add_task("Seconds", total=(count + 1) * records.RECORD_SECONDS)
        try:
            while not sending.done():
                time.sleep(LOOK_SECONDS)
                lags.append(max(site.metric("beamwatch_lag_seconds")))
                megabytes.append(site.megabytes())
                bar.update(task, completed=time.monotonic() - began)
        finally:
            is_stopped = True
        sent, sender_lag = sending.result()
        cores = (_cpu_seconds(site) - used_before) / (count * records.RECORD_SECONDS)
        wait_for(site.is_done, 3600, pause=0.5)
        shown = {beam["name"]: beam for beam in site.beams()}
        judged = site.rows("SELECT count(*) FROM records")[0][0]
    middle, last = (float(np.median(third)) for third in np.array_split(lags, 3)[1:])
    states = [shown[f"beam-{n}"]["state"] for n in range(beams)]
    return [
        none(f"samples lost, of {sent}", sent - sum(beam["samples_stored"] for beam in shown.values())),
        none(f"ring-downs not judged, of {beams * count}", max(0, beams * count - judged)),
        Figure("the worst beam's lag: median of the middle third", f"{middle:.2f} s"),
        Figure("and of the last third", f"{last:.2f} s", "not growing (within 1 s)", last < middle + 1),
        under("the greatest lag", max(lags), site.config.service.max_lag_seconds, "s"),
        under("the publishers' greatest delay", sender_lag, 5, "s"),
        under("memory, all processes, at its peak", max(megabytes) / 1000, 2, "GB"),
        Figure("cores used: intake and store; workers and pages", f"{cores[0]:.2f}; {cores[1]:.2f}"),
        none(f"cracked beams not `damaged`, of {cracked}", sum(s != "damaged" for s in states[:cracked])),
        none(
            f"sound beams in alarm, of {beams - cracked}",
            sum(s in ("damaged", "changed") for s in states[cracked:]),
        ),
    ]


def publish(
    site: Site, record: Callable[[int, int], FloatArray], count: int, is_stopped: Callable[[], bool]
) -> tuple[int, float]:
    """The samples sent, and how far the sending fell behind its clock."""
    beams, delay = site.config.beams, 0.0
    with ExitStack() as stack:
        publishers = [stack.enter_context(Publisher(b.source, b.name, b.sample_rate)) for b in beams]
        began = time.monotonic()
        for tick in range((count + 1) * RECORD_FRAMES):
            for beam, publisher in enumerate(publishers):
                early = began + (tick + beam / len(beams)) * FRAME_SECONDS - time.monotonic()
                time.sleep(max(0.0, early))
                delay = max(delay, -early)
                number, frame = divmod(tick - beam * RECORD_FRAMES // len(beams), RECORD_FRAMES)
                if 0 <= number < count:
                    is_last = (number, frame) == (count - 1, RECORD_FRAMES - 1)
                    publisher.send(record(beam, number)[frame * FRAME_ROWS :][:FRAME_ROWS], last=is_last)
            if is_stopped():
                raise InterruptedError
    return sum(publisher.index for publisher in publishers), delay


def _cpu_seconds(site: Site) -> FloatArray:
    def used(process: psutil.Process) -> float:
        return float(sum(process.cpu_times()[:2]))

    monitor, *children = site.processes()
    return np.array([used(monitor), sum(map(used, children))])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(usage=__doc__, parents=[study_options(jobs=False)])
    parser.add_argument("--beams", type=positive(int), default=100)
    parser.add_argument("--minutes", type=positive(float), default=10)
    parser.add_argument("--cracked", type=int, default=5)
    parser.add_argument("--transport", choices=["zmq", "mqtt"], default="zmq")
    given = parser.parse_args()
    report(
        f"{given.beams} beams for {given.minutes:g} minutes over {given.transport}",
        lambda folder: measure(
            folder, given.transport, given.beams, given.minutes, given.cracked, given.seed
        ),
    )
