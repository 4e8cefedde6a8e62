"""Worker processes on this machine. Unlike in the standard library's pool, one's death harms no other."""

import asyncio
import os
import pickle
import socket
import struct
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar, cast

from monitor.service.children import start_child
from monitor.service.jobs import warm_up
from monitor.service.workers.executor import JOB_SECONDS, Failure, Job, NoWorkerError, WorkerLostError

T = TypeVar("T")

LENGTH = struct.Struct("<Q")  # of the pickle that follows
BUFFER_BYTES = 2**21  # so that a job passes in one piece, where the system allows it


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class LocalPool:
    def __init__(self, size: int) -> None:
        self._size = size
        self._idle: list[_Worker] = []

    async def start(self, offer: Callable[[int], None]) -> None:
        with suppress(NoWorkerError):  # the first job tries again, and says why not
            self._idle.extend(_Worker() for _ in range(self._size))
        offer(self._size)

    async def run(self, job: Job[T]) -> T | Failure:
        worker = self._next_worker()
        try:
            result = await worker.do(job)
        except TimeoutError:
            worker.kill()
            return Failure(f"no result after {JOB_SECONDS:.0f} s")
        except BaseException:
            worker.kill()
            raise
        self._idle.append(worker)
        return result

    async def close(self) -> None:
        while self._idle:
            self._idle.pop().kill()

    def _next_worker(self) -> "_Worker":
        while self._idle:
            if (worker := self._idle.pop(0)).is_alive():  # in turn, so that all stay warm
                return worker
            worker.kill()
        return _Worker()


class _Worker:
    """The loop itself speaks with it: a thread in between would cost the monitor half as much again."""

    def __init__(self) -> None:
        self._is_ready = False
        try:
            self._socket, its_socket = socket.socketpair()
            with its_socket:
                for end in (self._socket, its_socket):
                    with suppress(OSError):
                        end.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, BUFFER_BYTES)
                self._process = start_child("worker", _work, its_socket)
        except OSError as error:
            raise NoWorkerError(f"no worker process can be started: {error}") from None
        self._socket.setblocking(False)

    async def do(self, job: Job[T]) -> T | Failure:
        async with asyncio.timeout(JOB_SECONDS):
            try:
                self._is_ready = self._is_ready or bool(await self._receive())
                await asyncio.get_running_loop().sock_sendall(self._socket, _packed(job))
                return cast(T | Failure, await self._receive())
            except (EOFError, OSError):
                if self._is_ready:
                    raise WorkerLostError("a worker process died") from None
                raise NoWorkerError("a worker process died as it started") from None

    def is_alive(self) -> bool:
        return self._process.is_alive()

    def kill(self) -> None:
        self._process.kill()
        self._process.join()
        self._socket.close()

    async def _receive(self) -> object:
        (length,) = LENGTH.unpack(await self._read(LENGTH.size))
        return pickle.loads(await self._read(length))

    async def _read(self, count: int) -> bytes:
        chunks = []
        while count:
            chunks.append(await asyncio.get_running_loop().sock_recv(self._socket, count))
            if not chunks[-1]:
                raise EOFError
            count -= len(chunks[-1])
        return b"".join(chunks)


def _packed(value: object) -> bytes:
    pickled = pickle.dumps(value, pickle.HIGHEST_PROTOCOL)
    return LENGTH.pack(len(pickled)) + pickled


def _work(monitor: socket.socket) -> None:
    warm_up()
    with suppress(ConnectionError), monitor.makefile("rb") as jobs:
        monitor.sendall(_packed(True))
        while len(head := jobs.read(LENGTH.size)) == LENGTH.size:
            (length,) = LENGTH.unpack(head)
            if len(pickled := jobs.read(length)) == length:  # or the monitor has died
                monitor.sendall(_packed(pickle.loads(pickled).do()))
