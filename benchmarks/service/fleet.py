"""python -m benchmarks.service.fleet [--beams 100] [--minutes 10] [--cracked 5] [--transport zmq|mqtt]
                                   [--release FOLDER]

Beams like the paper's ring down every 30 s, out of step, and each sends four frames a second, in real time.
They start with no baseline. Some crack for the last quarter of the run. The load shares the machine.
With --release, the monitor is that of another checkout.
"""

import argparse
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import numpy as np

from beamwatch.commands.terminal import progress_bar
from benchmarks.figures import Figure, none, report, under
from benchmarks.reference import BEAM
from benchmarks.running import positive, study_options
from benchmarks.service import load, records
from benchmarks.service.rig import ROOMY_BROKER, Site, release_option, transport, wait_for

LOOK_SECONDS = 5.0
DISTINCT_RECORDS = 40


def measure(
    folder: Path, name: str, beams: int, minutes: float, cracked: int, seed: int, release: Path | None
) -> list[Figure]:
    load.allow_many_sockets()
    count = round(60 * minutes / records.RECORD_SECONDS)
    sound, unsound = (
        list(map(load.encoded, made(DISTINCT_RECORDS, seed))) for made in (records.healthy, records.damaged)
    )
    cracks_at = max(5, count * 3 // 4)
    cracked = min(cracked, beams) if cracks_at < count else 0

    def record(beam: int, number: int) -> list[bytes]:
        return (unsound if beam < cracked and number >= cracks_at else sound)[
            (beam + number) % DISTINCT_RECORDS
        ]

    lags, megabytes = [], []
    with (
        transport(name, folder, ROOMY_BROKER) as (source, _),
        Site(folder, [BEAM | {"name": f"beam-{n}", "source": source} for n in range(beams)], release) as site,
        ThreadPoolExecutor(1) as thread,
        progress_bar() as bar,
    ):
        site.beams()  # once the pages have loaded
        began, is_stopped = time.monotonic(), False
        used_before = np.array(site.cpu_seconds())
        sending = thread.submit(load.publish, [source], beams, record, count, lambda: is_stopped)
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
        cores = (np.array(site.cpu_seconds()) - used_before) / (count * records.RECORD_SECONDS)
        with suppress(TimeoutError):  # what is on its way is not lost
            wait_for(lambda: site.rows("SELECT sum(samples_stored) FROM beams") == [(sent,)], 120, pause=0.5)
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
        under("the load's greatest delay", sender_lag, 5, "s"),
        under("memory, all processes, at its peak", max(megabytes) / 1000, 2, "GB"),
        Figure("cores used: intake and store; workers and pages", f"{cores[0]:.2f}; {cores[1]:.2f}"),
        Figure("intake and store, a frame", f"{1e6 * cores[0] * load.FRAME_SECONDS / beams:.0f} µs"),
        none(f"cracked beams not `damaged`, of {cracked}", sum(s != "damaged" for s in states[:cracked])),
        none(
            f"sound beams in alarm, of {beams - cracked}",
            sum(s in ("damaged", "changed") for s in states[cracked:]),
        ),
    ]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(usage=__doc__, parents=[study_options(jobs=False), release_option()])
    parser.add_argument("--beams", type=positive(int), default=100)
    parser.add_argument("--minutes", type=positive(float), default=10)
    parser.add_argument("--cracked", type=int, default=5)
    parser.add_argument("--transport", choices=["zmq", "mqtt"], default="zmq")
    given = parser.parse_args()
    report(
        f"{given.beams} beams for {given.minutes:g} minutes over {given.transport}",
        lambda folder: measure(
            folder, given.transport, given.beams, given.minutes, given.cracked, given.seed, given.release
        ),
    )
