"""python -m benchmarks.service.latency [--trials 10] [--seed N]

From a window's last sample to the alarm on /api/beams. The core looks a few samples past a window for the
next impact; the time that those take to be sampled is included.
"""

import argparse
import time
from pathlib import Path

import numpy as np

from beamwatch.commands.terminal import progress_bar
from benchmarks.figures import Figure, report, under
from benchmarks.reference import BEAM
from benchmarks.running import positive, study_options
from benchmarks.service import records
from benchmarks.service.rig import Site, transport, wait_for
from monitor.pipeline.listening import lengths
from monitor.store.actions import request
from sensors.arrays import FloatArray
from sensors.publisher import Publisher

POLL_SECONDS = 0.01


def measure(folder: Path, name: str, trials: int, seed: int) -> list[Figure]:
    sound = iter(records.healthy(5 + 2 * trials, seed))
    delays = []
    with (
        transport(name, folder) as (source, _),
        Site(folder, [BEAM | {"source": source}]) as site,
        Publisher(source, BEAM["name"], BEAM["sample_rate"], block=True) as publisher,
        progress_bar() as bar,
    ):
        for number, record in enumerate(bar.track(records.damaged(trials, seed), description=name)):
            for _ in range(2 if number else 7):
                publisher.send(next(sound), last=True)
            wait_for(lambda: _is_calm(site, publisher))
            delays.append(_time_alarm(site, publisher, record))
    alarm, diagnosis = np.transpose(delays)
    return [
        Figure(f"{name}: to the alarm, median", f"{np.median(alarm):.3g} s"),
        under(f"{name}: to the alarm, worst of {trials}", alarm.max(), 0.5, "s"),
        Figure(f"{name}: to the first diagnosis, median", f"{np.median(diagnosis):.3g} s"),
    ]


def _is_calm(site: Site, publisher: Publisher) -> bool:
    publisher.flush()
    if not site.is_done():
        return False
    with site.store() as store:
        request(store, publisher.beam, "acknowledge")
    return bool(site.beams()[0]["state"] == "healthy")


def _time_alarm(site: Site, publisher: Publisher, record: FloatArray) -> tuple[float, float]:
    size = lengths(site.config.beams[0])
    publisher.send(record[: size.window - 1])
    publisher.flush()
    time.sleep(0.3)
    began = time.perf_counter()
    time.sleep(size.guard / publisher.rate)
    publisher.send(record[size.window - 1 : size.window + size.guard])
    wait_for(lambda: site.beams()[0]["state"] in ("changed", "damaged"), pause=POLL_SECONDS)
    alarmed = time.perf_counter()
    wait_for(lambda: site.beams()[0]["state"] == "damaged", pause=POLL_SECONDS)
    diagnosed = time.perf_counter()
    publisher.send(record[size.window + size.guard :], last=True)
    return alarmed - began, diagnosed - began


if __name__ == "__main__":
    parser = argparse.ArgumentParser(usage=__doc__, parents=[study_options(jobs=False)])
    parser.add_argument("--trials", type=positive(int), default=10)
    given = parser.parse_args()
    report(
        "From a window's last sample",
        lambda folder: [
            f for name in ("zmq", "mqtt") for f in measure(folder / name, name, given.trials, given.seed)
        ],
    )
