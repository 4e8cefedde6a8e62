"""python -m benchmarks.service.cost --release FOLDER [--beams 100] [--records 6] [--transport zmq|mqtt]

The processor time that a frame costs intake and the store, beside another release's. Both monitors run at
once and get the same frames, so whatever else the machine does falls on both alike. The beams ring down as in
`fleet`. Their baseline is one record, which is not counted, and what is counted includes every reading.
"""

import argparse
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from benchmarks.figures import Figure, amount, report
from benchmarks.reference import BEAM
from benchmarks.running import positive, study_options
from benchmarks.service import load, records
from benchmarks.service.rig import ROOMY_BROKER, Site, release_option, transport, wait_for

DISTINCT_RECORDS = 8
WARM_UP_RECORDS = 1.3  # by then every beam is sending


def measure(folder: Path, name: str, beams: int, count: int, seed: int, release: Path) -> list[Figure]:
    load.allow_many_sockets()
    sound = list(map(load.encoded, records.healthy(DISTINCT_RECORDS, seed)))
    with ExitStack() as stack, ThreadPoolExecutor(1) as thread:
        sites, is_stopped = [], False
        for label, source_folder in (("ours", None), ("theirs", release)):
            source, _ = stack.enter_context(transport(name, folder / label, ROOMY_BROKER))
            keys = BEAM | {"source": source, "baseline_records": 1}
            tables = [keys | {"name": f"beam-{n}"} for n in range(beams)]
            sites.append(stack.enter_context(Site(folder / label, tables, source_folder)))
            sites[-1].beams()  # once the pages have loaded
        sources = [site.config.beams[0].source for site in sites]
        sending = thread.submit(
            load.publish, sources, beams, lambda b, n: sound[(b + n) % len(sound)], count, lambda: is_stopped
        )
        try:
            time.sleep(WARM_UP_RECORDS * records.RECORD_SECONDS)
            before = [_used(site) for site in sites]
            sent, _ = sending.result()
        finally:
            is_stopped = True
        costs = []
        for site, start in zip(sites, before, strict=True):
            wait_for(lambda site=site: _used(site)[0] * load.FRAME_ROWS == sent and site.is_done(), 1800, 1.0)
            costs.append(_used(site) - start)
    ours, theirs = (1e6 * cost[1:3] / cost[0] for cost in costs)
    return [
        Figure("frames counted: this release; the other", f"{costs[0][0]:.0f}; {costs[1][0]:.0f}"),
        Figure("readings counted", f"{costs[0][3]:.0f}; {costs[1][3]:.0f}"),
        Figure("intake and store, a frame", f"{ours[0]:.0f}; {theirs[0]:.0f} µs"),
        amount("their ratio", ours[0] / theirs[0], at_most=0.5),
        Figure("workers, a frame", f"{ours[1]:.0f}; {theirs[1]:.0f} µs"),
    ]


def _used(site: Site) -> np.ndarray:
    """Frames stored, the two processor times, and readings."""
    samples, readings = site.rows("SELECT sum(samples_stored), (SELECT count(*) FROM readings) FROM beams")[0]
    return np.array([samples / load.FRAME_ROWS, *site.cpu_seconds(), readings])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(usage=__doc__, parents=[study_options(jobs=False), release_option()])
    parser.add_argument("--beams", type=positive(int), default=100)
    parser.add_argument("--records", type=int, choices=range(2, 100), metavar="N", default=6)
    parser.add_argument("--transport", choices=["zmq", "mqtt"], default="zmq")
    given = parser.parse_args()
    if given.release is None:
        parser.error("name the other release's checkout with --release")
    report(
        f"{given.beams} beams over {given.transport}",
        lambda folder: measure(
            folder, given.transport, given.beams, given.records, given.seed, given.release
        ),
    )
