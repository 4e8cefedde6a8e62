"""The running monitor: frames into the store, blocks through the core, verdicts back into the store."""

import asyncio
import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import msgspec

from monitor.config.beam import BeamConfig
from monitor.config.file import Config
from monitor.pipeline.diagnosis import diagnose
from monitor.pipeline.follow import Progress, advance
from monitor.pipeline.windows import samples_wanted
from monitor.store.database import open_store
from monitor.store.frames import add_frame, next_block
from monitor.store.packing import pack
from sensors.frame import FrameError
from sensors.transports import mqtt, zeromq
from sensors.transports.address import Address


class Monitor:
    def __init__(self, config: Config) -> None:
        self._beams = {beam.name: beam for beam in config.beams}
        self._store = open_store(config.service.data_dir, create=True)
        self._workers = ProcessPoolExecutor(config.service.workers, multiprocessing.get_context("spawn"))

    async def __aenter__(self) -> "Monitor":
        with self._store:
            self._store.executemany(
                "INSERT OR IGNORE INTO beams (name) VALUES (?)", [(n,) for n in self._beams]
            )
        return self

    async def __aexit__(self, *_: object) -> None:
        self._workers.shutdown(cancel_futures=True)
        self._store.close()

    def problems(self) -> list[str]:
        """Why `/healthz` should fail; empty while all is well."""
        return []

    def metrics(self) -> bytes:
        """Prometheus text."""
        return b""

    async def run(self) -> None:
        sources = {beam.source for beam in self._beams.values()}
        await asyncio.gather(*map(self._take, sources), *map(self._follow, self._beams.values()))

    async def _take(self, source: str) -> None:
        address = Address.parse(source)
        async for delivery in {"zmq": zeromq, "mqtt": mqtt}[address.scheme].receive(address):
            if isinstance(delivery.frame, FrameError):
                await delivery.settle(delivery.frame)
                continue
            with self._store:
                add_frame(self._store, delivery.frame)
            await delivery.settle(None)

    async def _follow(self, beam: BeamConfig) -> None:
        store, work = self._store, asyncio.get_running_loop().run_in_executor
        stream, position, progress, baseline, baseline_id = 0, 0, Progress(), None, None
        while True:
            if (
                found := next_block(store, beam.name, stream, position, samples_wanted(beam, progress.cursor))
            ) is None:
                await asyncio.sleep(0.05)
                continue
            stream, position, block = found
            step = await work(self._workers, advance, beam, baseline, progress, block)
            position, progress = position + step.consumed, step.progress
            with store:
                if baseline := step.baseline or baseline:
                    baseline_id = store.execute(
                        "INSERT OR REPLACE INTO baselines VALUES (?, ?, ?, ?, ?)",
                        (
                            baseline_id,
                            beam.name,
                            baseline.summary.time,
                            _json(baseline.summary),
                            pack(baseline),
                        ),
                    ).lastrowid
                    store.execute("UPDATE beams SET baseline = ? WHERE name = ?", (baseline_id, beam.name))
                if reading := step.reading:
                    store.execute(
                        "INSERT INTO readings VALUES (NULL, ?, ?, ?)",
                        (beam.name, reading.time, _json(reading)),
                    )
                    store.execute(
                        "UPDATE beams SET state = ?, reason = ? WHERE name = ?",
                        (reading.state, reading.reason, beam.name),
                    )
            if step.to_diagnose and baseline:
                diagnosis = await work(self._workers, diagnose, beam, baseline, step.to_diagnose)
                with store:
                    store.execute(
                        "INSERT INTO diagnoses VALUES (NULL, ?, ?, ?, NULL, ?)",
                        (beam.name, diagnosis.time, baseline_id, _json(diagnosis)),
                    )
                    store.execute(
                        "UPDATE beams SET state = ?, reason = ? WHERE name = ?",
                        (diagnosis.result.state, diagnosis.result.reason, beam.name),
                    )


def _json(value: object) -> str:
    return msgspec.json.encode(value).decode()
