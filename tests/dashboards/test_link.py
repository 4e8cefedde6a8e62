import asyncio
import socket

import pytest

from dashboards import link
from sensors.errors import InputError


def converse(functions, talk):
    async def main():
        ours, theirs = socket.socketpair()
        caller = await link.Caller.at(theirs)
        start = asyncio.Event()

        async def answer():
            await start.wait()
            await link.answer_calls(ours, functions)

        answering = asyncio.create_task(answer())
        try:
            return await talk(caller, start)
        finally:
            answering.cancel()

    return asyncio.run(main())


def test_a_late_answer_is_not_taken_for_the_next_one(monkeypatch):
    async def talk(caller, start):
        with monkeypatch.context() as patch, pytest.raises(OSError):
            patch.setattr(link, "PATIENCE_SECONDS", 0.05)
            await caller.call(int, "double", 1)
        start.set()
        return await caller.call(int, "double", 21)

    assert converse({"double": lambda number: 2 * number}, talk) == 42


def test_a_refusal_reaches_the_caller_with_its_words():
    def refuse():
        raise InputError("too deep")

    async def talk(caller, start):
        start.set()
        await caller.call(int, "cut")

    with pytest.raises(InputError, match="too deep"):
        converse({"cut": refuse}, talk)
