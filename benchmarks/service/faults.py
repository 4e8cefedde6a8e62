"""python -m benchmarks.service.faults [--kills 50] [--transport zmq|mqtt] [--seed N]

Streams to a monitor that is killed again and again, and compares its store with an undisturbed monitor's.
Each fault comes at a random moment while frames are arriving. The disk is "full" through a limit on the size
of the monitor's files, which makes every write fail (Linux only).
"""

import argparse
import logging
import random
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path

import numpy as np
import psutil

from beamwatch.commands.terminal import progress_bar
from benchmarks.figures import Figure, none, report
from benchmarks.reference import BEAM, LOSSES, POSITION, Keys
from benchmarks.running import positive, study_options
from benchmarks.service.records import FRAME_ROWS, RECORD_SECONDS
from benchmarks.service.rig import Broker, Site, Webhook, has_ended, transport, wait_for
from sensors.arrays import FloatArray
from sensors.publisher import Publisher
from simulator.records import simulate_record

START_TIME = 1.8e9
SHARE_SECONDS = 1.5  # over which the frames around one fault are sent
START_UP_SECONDS = 1.5
BASELINE_RECORDS = 3


class Campaign:
    def __init__(self, site: Site, broker: Broker | None, seed: int) -> None:
        self._site, self._broker, self._random = site, broker, random.Random(seed)
        self.unnoticed = 0
        self.has_struck = threading.Event()

    def faults(self, kills: int) -> list[Callable[[], None]]:
        faults = [self.kill_monitor] * kills + [self.kill_workers, self.fill_disk]
        faults += [self.restart_broker] if self._broker else []
        self._random.shuffle(faults)
        return faults

    def strike(self, fault: Callable[[], None]) -> None:
        try:
            time.sleep(self._random.uniform(0, SHARE_SECONDS))
            fault()
        finally:
            self.has_struck.set()

    def kill_monitor(self) -> None:
        self._site.kill()
        if self._random.random() < 0.2:  # and once more, while it starts
            self._site.start(wait=False)
            time.sleep(self._random.uniform(0, START_UP_SECONDS))
            self._site.kill()
        self._site.start()

    def kill_workers(self) -> None:
        for child in self._site.processes()[1:]:
            with suppress(psutil.NoSuchProcess):
                if "spawn_main" in " ".join(child.cmdline()):
                    child.kill()  # the dashboard's process too
                    wait_for(partial(has_ended, child))

    def fill_disk(self) -> None:
        monitor = self._site.processes()[0]
        before = monitor.rlimit(psutil.RLIMIT_FSIZE)
        monitor.rlimit(psutil.RLIMIT_FSIZE, (0, before[1]))
        self._expect_failing_health("store cannot be written")
        monitor.rlimit(psutil.RLIMIT_FSIZE, before)

    def restart_broker(self) -> None:
        assert self._broker
        self._broker.kill()
        self._expect_failing_health("broker")
        self._broker.start()

    def _expect_failing_health(self, cause: str) -> None:
        self.has_struck.set()
        try:
            wait_for(lambda: (answer := self._site.get("/healthz"))[0] != 200 and cause in answer[1], 30)
        except TimeoutError:
            self.unnoticed += 1


def campaign(folder: Path, name: str, kills: int, seed: int, beams: int = 3) -> list[Figure]:
    records = BASELINE_RECORDS + 4 + kills // 2
    with transport(name, folder) as (source, broker), Webhook() as webhook:
        tables = [_beam(number, source, seed, records, beams) for number in range(beams)]
        calm = Site(folder / "calm", tables)
        site = Site(folder / "stormy", tables, notify={"webhook": webhook.url})
        sent = {
            beam.name: np.vstack([simulate_record(beam, n).samples for n in range(records)])
            for beam in site.config.beams
        }
        frames = records * round(RECORD_SECONDS * BEAM["sample_rate"]) // FRAME_ROWS
        storm = Campaign(site, broker, seed)
        with site:
            _stream(site, sent, frames, storm, storm.faults(kills))
            wait_for(lambda: site.rows("SELECT sent FROM outbox WHERE receiver = 'webhook'") == site.rows(
                "SELECT max(id) FROM events WHERE notice NOT NULL"))  # fmt: skip
        with calm:
            _stream(calm, sent, frames, storm, [])

    lost, doubled = np.sum([_count_samples(site, beam, samples) for beam, samples in sent.items()], axis=0)
    alarms = "SELECT beam, time FROM alarms"
    expected, told = set(calm.rows(alarms)), {n["beam"] for n in webhook.notices if n["kind"] == "alarm"}
    raised = {alarm for alarm in site.rows(alarms) if alarm[0] in told}
    verdicts = [
        (set(calm.rows(query)), site.rows(query))
        for query in (f"SELECT beam, body FROM {table}" for table in ("readings", "diagnoses", "baselines"))
    ]
    differing = sum(len(ours ^ set(theirs)) + len(theirs) - len(set(theirs)) for ours, theirs in verdicts)
    return [
        none(f"{name}: samples lost, of {sum(map(len, sent.values()))}", int(lost)),
        none(f"{name}: samples doubled", int(doubled)),
        none(f"{name}: alarms missed or untold, of {beams}", beams - len(expected & raised)),
        none(
            f"{name}: verdicts unlike the calm run's, of {sum(len(ours) for ours, _ in verdicts)}", differing
        ),
        none(f"{name}: outages that /healthz did not show", storm.unnoticed),
    ]


def _beam(number: int, source: str, seed: int, records: int, beams: int) -> Keys:
    cracks_at = BASELINE_RECORDS + 1 + (records - BASELINE_RECORDS - 2) * number // beams
    damage = {"position": POSITION, "loss": LOSSES["case 2"], "from_record": cracks_at}
    return BEAM | {
        "name": f"beam-{number}",
        "source": source,
        "baseline_records": BASELINE_RECORDS,
        "simulation": {"seed": seed + number, "record_seconds": RECORD_SECONDS, "damage": [damage]},
    }


def _stream(
    site: Site, sent: dict[str, FloatArray], frames: int, storm: Campaign, faults: list[Callable[[], None]]
) -> None:
    """A share of the frames around each fault. The last quarter goes far faster than it can be judged."""

    def send(share: np.ndarray, seconds: float) -> None:
        for number in share:
            for publisher in publishers:
                rows = sent[publisher.beam][number * FRAME_ROWS :][:FRAME_ROWS]
                publisher.send(rows, time=START_TIME + publisher.index / publisher.rate)
            time.sleep(seconds / len(share))

    def send_around_fault(share: np.ndarray) -> None:
        send(share[:-1], SHARE_SECONDS)
        storm.has_struck.wait()  # so that a full disk always has a frame to fail on
        send(share[-1:], 0.0)

    steady, flood = np.split(np.arange(frames), [frames * 3 // 4 if faults else 0])
    with ExitStack() as stack, ThreadPoolExecutor(1) as sender, progress_bar() as bar:
        publishers = [
            stack.enter_context(Publisher(b.source, b.name, b.sample_rate, patience=300))
            for b in site.config.beams
        ]
        shares = np.array_split(steady, len(faults)) if faults else []
        for fault, share in bar.track(list(zip(faults, shares, strict=True)), description="Faults"):
            storm.has_struck.clear()
            sending = sender.submit(send_around_fault, share)
            storm.strike(fault)
            _wait_until_at_work(site)
            sending.result()
        send(flood, 0.0)
    wait_for(site.is_done, 1800)


def _wait_until_at_work(site: Site) -> None:
    """Or else the next kill would find it still starting, with nothing to lose."""
    query = "SELECT total(position) FROM streams"
    before = site.rows(query)
    with suppress(TimeoutError):  # there may be no whole window to judge
        wait_for(lambda: site.rows(query) != before, 3)


def _count_samples(site: Site, beam: str, sent: FloatArray) -> tuple[int, int]:
    """Lost and doubled. A sample that is stored with another value is lost."""
    times_stored = np.zeros(len(sent), int)
    query = "SELECT frames.position, samples FROM frames JOIN streams ON id = stream WHERE beam = ?"
    for position, content in site.rows(query, beam):
        rows = np.frombuffer(content, "<f4").reshape(-1, sent.shape[1])
        place = slice(position, position + len(rows))
        times_stored[place] += (rows == sent[place].astype("<f4")).all(axis=1)
    counted = site.rows("SELECT samples_stored FROM beams WHERE name = ?", beam)[0][0]
    return int((times_stored == 0).sum()), max(int((times_stored > 1).sum()), counted - len(sent))


if __name__ == "__main__":
    logging.getLogger("sensors").setLevel(logging.ERROR)  # each kill would have every publisher complain
    parser = argparse.ArgumentParser(usage=__doc__, parents=[study_options(jobs=False)])
    parser.add_argument("--kills", type=positive(int), default=50)
    parser.add_argument("--transport", choices=["zmq", "mqtt"])
    given = parser.parse_args()
    report(
        f"{given.kills} kills, killed workers, a full disk, a broker restart and a flood",
        lambda folder: [
            figure
            for name in ([given.transport] if given.transport else ["zmq", "mqtt"])
            for figure in campaign(folder / name, name, given.kills, given.seed)
        ],
    )
