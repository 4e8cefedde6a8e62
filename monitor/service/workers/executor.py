"""What the local pool and the cluster have in common."""

from collections.abc import Callable
from typing import Any, Protocol, TypeVar

T = TypeVar("T")


class WorkerLostError(Exception):
    """The worker went before the job was done. Jobs change nothing, so it can be tried again."""


class Executor(Protocol):
    async def start(self) -> int:
        """How many jobs it can run at once. It is never given more."""

    async def run(self, job: Callable[..., T], *args: Any) -> T: ...

    async def close(self) -> None: ...
