"""python -m benchmarks.service.memory [--hours 24] [--seed N]

One beam rings down every 30 s, as fast as the monitor can follow. Each hour has an alarm, its diagnoses and
an acknowledgement, and the store is held to a size that makes samples expire.
"""

import argparse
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


def measure(folder: Path, hours: int, seed: int) -> list[Figure]:
    sound = records.healthy(3600 // records.RECORD_SECONDS - 2, seed)
    hour = sound[:60] + records.damaged(2, seed) + sound[60:]
    megabytes = []
    with (
        transport("zmq", folder) as (source, _),
        Site(folder, [BEAM | {"source": source}], raw_gigabytes=RAW_GIGABYTES) as site,
        progress_bar() as bar,
    ):
        with Publisher(source, BEAM["name"], BEAM["sample_rate"], block=True) as publisher:
            for _ in bar.track(range(hours), description="Hours"):
                for record in hour:
                    for start in range(0, len(record), FRAME_ROWS):
                        publisher.send(
                            record[start : start + FRAME_ROWS], last=start + FRAME_ROWS >= len(record)
                        )
                    site.beams(), site.get("/metrics")
                publisher.flush()
                wait_for(site.is_done, 3600, pause=0.5)
                megabytes.append(site.megabytes())
                with site.store() as store:
                    request(store, BEAM["name"], "acknowledge")
        alarms = len(site.rows("SELECT id FROM alarms"))
        raw = site.rows("SELECT sum(length(samples)) FROM frames")[0][0] / 1e9
    return [
        Figure("memory after the first hour, all processes", f"{megabytes[0]:.0f} MB"),
        under("its greatest growth since", 100 * (max(megabytes) / megabytes[0] - 1), 10, "%"),
        Figure("alarms", str(alarms), str(hours), alarms == hours),
        under("raw samples in the store at the end", raw, 1.05 * RAW_GIGABYTES, "GB"),
    ]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(usage=__doc__, parents=[study_options(jobs=False)])
    parser.add_argument("--hours", type=positive(int), default=24)
    given = parser.parse_args()
    report(f"{given.hours} simulated hours", lambda folder: measure(folder, given.hours, given.seed))
