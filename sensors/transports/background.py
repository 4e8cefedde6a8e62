"""The one thread, with its event loop, on which all publishers of a process run."""

import asyncio
import os
import selectors
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cache

NAP_SECONDS_A_SOCKET = 0.0005
MAX_NAP_SECONDS = 0.025
FEW_SOCKETS = 3  # the loop's own, and a publisher's
HURRY_SECONDS = 0.5
MAX_CONNECTING = 1024  # each in a thread, so that a broker that hangs keeps no other waiting

_starting = threading.Lock()


class NappingSelector(selectors.DefaultSelector):
    """Waking up costs more than sending a frame. So with many publishers, work gathers for a moment."""

    _naps_from = 0.0

    def hurry(self) -> None:
        """Someone is waiting for an answer."""
        self._naps_from = time.monotonic() + HURRY_SECONDS

    def select(self, timeout: float | None = None) -> list[tuple[selectors.SelectorKey, int]]:
        sockets = len(self.get_map())
        if timeout != 0 and sockets > FEW_SOCKETS and time.monotonic() > self._naps_from:
            if ready := super().select(0):
                return ready
            time.sleep(min(NAP_SECONDS_A_SOCKET * sockets, MAX_NAP_SECONDS))
        return super().select(timeout)


@dataclass(frozen=True)
class Background:
    loop: asyncio.AbstractEventLoop
    selector: NappingSelector


def background() -> Background:
    with _starting:
        return _background_of(os.getpid())


@cache
def _background_of(_process: int) -> Background:
    """A forked process has none of its parent's threads."""
    selector = NappingSelector()
    loop = asyncio.SelectorEventLoop(selector)  # Windows' default loop cannot watch our sockets
    loop.set_default_executor(ThreadPoolExecutor(MAX_CONNECTING))
    threading.Thread(target=loop.run_forever, name="publishers", daemon=True).start()
    return Background(loop, selector)
