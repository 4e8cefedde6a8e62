"""Ending asyncio tasks."""

import asyncio
from collections.abc import Coroutine, Iterable
from typing import Any

INSIST_SECONDS = 0.5


async def cancel_all(tasks: Iterable[asyncio.Task[Any]]) -> None:
    """Again and again, because a library may swallow a cancellation."""
    running = set(tasks)
    while running:
        for task in running:
            task.cancel()
        ended, running = await asyncio.wait(running, timeout=INSIST_SECONDS)
        await asyncio.gather(*ended, return_exceptions=True)  # how they ended no longer matters


async def until_one_ends(*jobs: Coroutine[Any, Any, object]) -> None:
    tasks = [asyncio.create_task(job) for job in jobs]
    try:
        ended, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        for task in ended:
            task.result()
    finally:
        await cancel_all(tasks)
