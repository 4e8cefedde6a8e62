"""The receiving end of a transport, in a thread, with no monitor behind it."""

import asyncio
import threading
from concurrent.futures import Future
from contextlib import contextmanager, suppress

import numpy as np

from sensors.frame import Frame
from sensors.transports.address import Address
from sensors.transports.credentials import ANONYMOUS
from sensors.transports.delivery import Source
from sensors.transports.schemes import listen


@contextmanager
def in_thread(work):
    """Runs `work(ready)` on a loop of its own, and yields what it sets `ready` to."""
    ready, loop = Future(), asyncio.new_event_loop()
    task = loop.create_task(work(ready))

    def run():
        with asyncio.Runner(loop_factory=lambda: loop), suppress(asyncio.CancelledError):
            try:
                loop.run_until_complete(task)
            except Exception as error:
                ready.set_exception(error)

    thread = threading.Thread(target=run, daemon=True)
    thread.start()
    try:
        yield ready.result(120)
    finally:
        with suppress(RuntimeError):
            loop.call_soon_threadsafe(task.cancel)
        thread.join(120)
        assert not thread.is_alive()


def listening(source, credentials=ANONYMOUS, settles=True, refusal=None):
    """Yields the list of what has arrived."""

    async def work(ready):
        arrived = []
        async with listen(Source(Address.parse(source), credentials, (), "test-session")) as deliveries:
            ready.set_result(arrived)
            async for delivery in deliveries:
                arrived.append(delivery.frame)
                if settles:
                    await delivery.settle(refusal if isinstance(delivery.frame, Frame) else delivery.frame)

    return in_thread(work)


def ramp(start, stop):
    """Samples that equal their own index."""
    return np.arange(start, stop, dtype=float)[:, None]


def values(frames):
    """Each once, however often it came."""
    return sorted({value for frame in frames for value in frame.samples[:, 0].tolist()})
