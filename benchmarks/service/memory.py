"""python -m benchmarks.service.memory [--days 30] [--every 600] [--seed N]

One beam rings down every so many seconds, played as fast as the monitor can follow. Each day has an alarm,
its diagnoses and an acknowledgement, and the store is held to a size that makes samples expire.
"""

import argparse
import time
from pathlib import Path

from beamwatch.commands.terminal import progress_bar
from benchmarks.figures import Figure, report, under
from benchmarks.reference import BEAM
from benchmarks.running import positive, study_options
from benchmarks.service import records
from benchmarks.service.records import FRAME_ROWS
from benchmarks.service.rig import Site, transport, wait_for
from monitor.store.actions import request
from sensors.publisher import Publisher

RAW_GIGABYTES = 0.2
DAY = 86_400
DISTINCT_RECORDS = 118


def measure(folder: Path, days: int, every: int, seed: int) -> list[Figure]:
    sound = records.healthy(DISTINCT_RECORDS, seed)
    day = [sound[number % len(sound)] for number in range(DAY // every)]
    day[len(day) // 2 : len(day) // 2 + 2] = records.damaged(2, seed)
    megabytes, clock = [], time.time() - days * DAY
    with (
        transport("zmq", folder) as (source, _),
        Site(folder, [BEAM | {"source": source}], raw_gigabytes=RAW_GIGABYTES) as site,
        progress_bar() as bar,
    ):
        with Publisher(source, BEAM["name"], BEAM["sample_rate"], block=True) as publisher:
            for _ in bar.track(range(days), description="Days"):
                for record in day:
                    for start in range(0, len(record), FRAME_ROWS):
                        publisher.send(
                            record[start : start + FRAME_ROWS],
                            time=clock + start / publisher.rate,
                            last=start + FRAME_ROWS >= len(record),
                        )
                    clock += every
                    site.beams(), site.get("/metrics")
                publisher.flush()
                wait_for(site.is_done, 3600, pause=0.5)
                megabytes.append(site.megabytes())
                with site.store() as store:
                    request(store, BEAM["name"], "acknowledge")
        alarms = len(site.rows("SELECT id FROM alarms"))
        raw = site.rows("SELECT sum(length(samples)) FROM frames")[0][0] / 1e9
    return [
        Figure("memory after the first day, all processes", f"{megabytes[0]:.0f} MB"),
        under("its greatest growth since", 100 * (max(megabytes) / megabytes[0] - 1), 10, "%"),
        Figure("alarms", str(alarms), str(days), alarms == days),
        under("raw samples in the store at the end", raw, 1.05 * RAW_GIGABYTES, "GB"),
    ]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(usage=__doc__, parents=[study_options(jobs=False)])
    parser.add_argument("--days", type=positive(int), default=30)
    parser.add_argument("--every", type=int, choices=range(30, 3601), metavar="SECONDS", default=600)
    given = parser.parse_args()
    report(
        f"{given.days} simulated days", lambda folder: measure(folder, given.days, given.every, given.seed)
    )
