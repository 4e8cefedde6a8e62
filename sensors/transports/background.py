"""The one thread, with its event loop, on which all publishers of a process run."""

import asyncio
import os
import selectors
import threading
import time
from collections.abc import Coroutine
from concurrent.futures import Future
from functools import cache
from typing import Any

# Waking up costs more than sending a frame. So with many publishers, the loop lets work gather for a moment.
NAP_SECONDS_A_PUBLISHER = 0.0005
MAX_NAP_SECONDS = 0.025

_starting = threading.Lock()


class Background(selectors.DefaultSelector):
    def __init__(self) -> None:
        super().__init__()
        self._jobs = 0
        self.loop = asyncio.SelectorEventLoop(self)  # Windows' default loop cannot watch our sockets
        threading.Thread(target=self.loop.run_forever, name="publishers", daemon=True).start()

    def start(self, job: Coroutine[Any, Any, None]) -> Future[None]:
        async def counted() -> None:
            self._jobs += 1
            try:
                await job
            finally:
                self._jobs -= 1

        return asyncio.run_coroutine_threadsafe(counted(), self.loop)

    def select(self, timeout: float | None = None) -> list[tuple[selectors.SelectorKey, int]]:
        if timeout != 0 and self._jobs > 1:
            if ready := super().select(0):
                return ready
            time.sleep(min(NAP_SECONDS_A_PUBLISHER * self._jobs, MAX_NAP_SECONDS))
        return super().select(timeout)


def background() -> Background:
    with _starting:
        return _background_of(os.getpid())


@cache
def _background_of(_process: int) -> Background:
    """A forked process has none of its parent's threads."""
    return Background()
