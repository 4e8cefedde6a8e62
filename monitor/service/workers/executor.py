"""What the local pool and the cluster have in common."""

import traceback
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, Protocol, TypeVar

from sensors.errors import InputError

T = TypeVar("T")

JOB_SECONDS = 600.0  # no estimate takes a hundredth of this, unless it will never end


class WorkerLostError(Exception):
    """The worker went before the job was done. Jobs change nothing, so it can be tried again."""


class NoWorkerError(Exception):
    """No worker can take a job now. That is no fault of the job's."""


@dataclass(frozen=True)
class Failure:
    why: str
    traceback: str = ""


@dataclass(frozen=True)
class Job(Generic[T]):
    """It returns its failure, so that any error from an executor is the executor's own."""

    function: Callable[..., T]
    arguments: tuple[Any, ...]

    def do(self) -> T | Failure:
        try:
            return self.function(*self.arguments)
        except InputError as error:
            return Failure(str(error))
        except Exception as error:
            return Failure(f"{type(error).__name__}: {error}", traceback.format_exc())


class Executor(Protocol):
    async def start(self, offer: Callable[[int], None]) -> None:
        """It calls `offer`, now and whenever that changes, with how many jobs it can run at once."""

    async def run(self, job: Job[T]) -> T | Failure: ...

    async def close(self) -> None: ...
