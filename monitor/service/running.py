"""Running the service as a program: its log, its loop, and a clean end on Ctrl-C or SIGTERM."""

import asyncio
import logging
import signal
from collections.abc import Coroutine
from contextlib import suppress
from typing import Any


class _Plain(logging.Formatter):
    """Notes, and names in frames, are other people's text. They must not steer the terminal."""

    def formatMessage(self, record: logging.LogRecord) -> str:
        return "".join(c if c.isprintable() else repr(c)[1:-1] for c in super().formatMessage(record))


def run_until_stopped(main: Coroutine[Any, Any, None]) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_Plain("%(asctime)s %(levelname)s %(message)s", "%Y-%m-%d %H:%M:%S"))
    logging.basicConfig(handlers=[handler])
    logging.getLogger("monitor").setLevel(logging.INFO)
    logging.raiseExceptions = False  # the log may be on the disk that is full

    # Neither pyzmq nor aiomqtt runs on Windows' default loop.
    with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
        loop = runner.get_loop()
        task = loop.create_task(main)

        def stop(*_: object) -> None:
            if not task.cancelling():
                loop.call_soon_threadsafe(task.cancel)

        before = {number: signal.signal(number, stop) for number in (signal.SIGINT, signal.SIGTERM)}
        try:
            with suppress(asyncio.CancelledError):
                loop.run_until_complete(task)
        finally:
            for number, handling in before.items():
                signal.signal(number, handling)
