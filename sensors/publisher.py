"""Sends a beam's samples to a monitor."""

import asyncio
import secrets
import time as clock

import numpy as np
from numpy.typing import ArrayLike

from sensors.frame import Frame
from sensors.transports import mqtt, zeromq
from sensors.transports.address import Address


class Publisher:
    """One stream of one beam. Use it in a `with` block, and call `send` with each block of samples."""

    def __init__(self, source: str, beam: str, rate: float) -> None:
        self.beam, self.rate = beam, rate
        self.stream, self.index = secrets.token_hex(6), 0
        self._address = Address.parse(source)
        self._start: float | None = None

    def __enter__(self) -> "Publisher":
        async def connect() -> None:
            self._sender = (
                await {"zmq": zeromq, "mqtt": mqtt}[self._address.scheme].Sender(self._address).__aenter__()
            )

        self._loop = asyncio.Runner()
        self._loop.run(connect())
        return self

    def __exit__(self, *_: object) -> None:
        self._loop.run(self._sender.__aexit__())
        self._loop.close()

    def send(
        self,
        samples: ArrayLike,
        *,
        time: float | None = None,
        temperature: float | None = None,
        last: bool = False,
    ) -> None:
        """`samples` is (time, sensor). `time` is the first sample's; by default it follows from the one before."""
        if time is not None or self._start is None:
            self._start = (clock.time() if time is None else time) - self.index / self.rate
        rows = np.asarray(samples, dtype=float)
        at = self._start + self.index / self.rate
        frame = Frame(self.beam, self.stream, self.index, at, self.rate, rows, temperature, last)
        self._loop.run(self._sender.send(frame))
        self.index = frame.end

    def skip(self, samples: int) -> None:
        """Say that so many samples were lost, so that the monitor does not bridge them."""
        self.index += samples
