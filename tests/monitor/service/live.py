"""A real monitor in a thread of the test. Its jobs run in threads too, so that they can be patched."""

import asyncio
import json
from contextlib import contextmanager
from functools import cache
from unittest.mock import patch

import zmq

from benchmarks.service.rig import Site
from monitor.service.monitor import Monitor
from sensors.publisher import Publisher
from simulator.records import simulate_record
from tests.sensors.listener import in_thread
from tests.support import REFERENCE_BEAM, beam_config, free_port, wait_for

START = 1.8e9
CRACK = {"position": 0.259, "loss": 0.25}


class Threads:
    def __init__(self, size):
        self._size = size

    async def start(self, offer):
        offer(self._size)

    async def run(self, job):
        return await asyncio.to_thread(job.do)

    async def close(self):
        pass


def new_site(folder, names=("lab",), beam=None, **service):
    keys = REFERENCE_BEAM | {"source": f"zmq://127.0.0.1:{free_port()}", "baseline_records": 3} | (beam or {})
    return Site(folder, [keys | {"name": name} for name in names], **service)


@contextmanager
def monitoring(site):
    async def work(ready):
        async with Monitor(site.config) as monitor:
            ready.set_result(monitor)
            await monitor.run()

    with patch("monitor.service.workers.pool.LocalPool", Threads), in_thread(work) as monitor:
        yield monitor


@cache
def record(number, cracked=False):
    """One window long, which is enough for a verdict."""
    truth = {"record_seconds": 8, "damage": [CRACK] if cracked else []}
    return simulate_record(beam_config(simulation=truth), number).samples


def send(site, numbers, cracked=False, beam=None):
    chosen = site.config.beam(beam)
    with Publisher(chosen.source, chosen.name, chosen.sample_rate, block=True, patience=120) as publisher:
        for number in numbers:
            publisher.send(record(number, cracked), time=START + 30 * number, last=True)


def state(site, beam="lab"):
    return site.rows("SELECT state FROM beams WHERE name = ?", beam)[0][0]


def settled_state(site, beam="lab"):
    wait_for(site.is_done, 120)
    return state(site, beam)


def json_frame(samples, index=0, **keys):
    fields = {"beam": "lab", "stream": "boot", "index": index, "time": START + index / 512, "rate": 512}
    return json.dumps(fields | {"samples": samples.tolist()} | keys).encode()


@contextmanager
def dealer(site):
    with zmq.Context() as context, context.socket(zmq.DEALER) as socket:
        socket.linger, socket.rcvtimeo = 0, 60_000
        socket.connect(site.config.beams[0].source.replace("zmq", "tcp"))
        yield socket


def answers(site, payloads):
    """As a user's own publisher would, which sends all before it reads."""
    with dealer(site) as socket:
        for payload in payloads:
            socket.send(payload)
        return [json.loads(socket.recv()) for _ in payloads]
