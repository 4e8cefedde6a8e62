"""Whose turn it is to have a worker."""

import asyncio
import heapq
import itertools
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from enum import IntEnum


class Urgency(IntEnum):
    WINDOW = 0
    FIRST_DIAGNOSIS = 1  # of an alarm that has none yet
    DIAGNOSIS = 2


class Turns:
    """The most urgent first, and otherwise in order. Diagnoses leave a worker free for the next window."""

    def __init__(self) -> None:
        self._workers = 0
        self._running: list[Urgency] = []
        self._waiting: list[tuple[Urgency, int, asyncio.Future[None]]] = []
        self._tickets = itertools.count()

    def open(self, workers: int) -> None:
        self._workers = workers
        self._hand_out()

    @asynccontextmanager
    async def turn(self, urgency: Urgency) -> AsyncIterator[None]:
        granted = asyncio.get_running_loop().create_future()
        heapq.heappush(self._waiting, (urgency, next(self._tickets), granted))
        self._hand_out()
        try:
            await granted
            yield
        finally:
            if not granted.cancelled():
                self._running.remove(urgency)
                self._hand_out()

    def _hand_out(self) -> None:
        while self._waiting and len(self._running) < self._workers:
            urgency, _, granted = self._waiting[0]
            diagnosing = sum(running != Urgency.WINDOW for running in self._running)
            if urgency != Urgency.WINDOW and diagnosing >= max(1, self._workers - 1):
                return
            heapq.heappop(self._waiting)
            if not granted.cancelled():
                self._running.append(urgency)
                granted.set_result(None)
