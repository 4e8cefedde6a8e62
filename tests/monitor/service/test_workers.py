import asyncio
import os
import signal
import time

import pytest
from threadpoolctl import threadpool_info

from monitor.service.health import Health
from monitor.service.workers import local, pool
from monitor.service.workers.executor import Failure
from monitor.service.workers.turns import Turns, Urgency
from tests.monitor.service.live import new_site


def order_of_turns(workers, urgencies):
    """Who holds a turn in each round, when all ask before any worker is there."""

    async def take(number, urgency):
        async with turns.turn(urgency):
            holding.append(number)
            await round_ends[-1].wait()

    async def main():
        round_ends.append(asyncio.Event())
        tasks = [asyncio.create_task(take(*asker)) for asker in enumerate(urgencies)]
        await asyncio.sleep(0)
        turns.open(workers)
        while sum(map(len, rounds)) < len(tasks):
            for _ in range(5):
                await asyncio.sleep(0)
            rounds.append(sorted(holding))
            holding.clear()
            round_ends.append(asyncio.Event())
            round_ends[-2].set()
        await asyncio.gather(*tasks)

    turns, holding, rounds, round_ends = Turns(), [], [], []
    asyncio.run(main())
    return rounds


def test_live_windows_go_first_and_then_alarms_that_have_no_diagnosis_yet():
    asked = [Urgency.DIAGNOSIS, Urgency.FIRST_DIAGNOSIS, Urgency.WINDOW, Urgency.WINDOW]
    assert order_of_turns(1, asked) == [[2], [3], [1], [0]]


def test_diagnoses_leave_a_worker_free_for_the_next_window():
    assert order_of_turns(3, [Urgency.DIAGNOSIS] * 4) == [[0, 1], [2, 3]]
    assert order_of_turns(3, [Urgency.DIAGNOSIS] * 3 + [Urgency.WINDOW]) == [[0, 1, 3], [2]]


def test_a_worker_has_one_thread_ignores_ctrl_c_and_is_replaced_when_it_dies_or_hangs(tmp_path, monkeypatch):
    async def main():
        workers = pool.Workers(new_site(tmp_path, workers=1).config, Health())
        await workers.start()
        try:
            assert {library["num_threads"] for library in await workers.run(threadpool_info)} == {1}
            first = await workers.run(os.getpid)
            os.kill(first, signal.SIGINT)
            assert "ValueError" in (await workers.run(int, "x")).why
            assert await workers.run(os.getpid) == first
            assert await workers.run(os._exit, 1) == Failure("1 workers died on it")
            second = await workers.run(os.getpid)
            monkeypatch.setattr(local, "JOB_SECONDS", 0.2)
            assert "no result" in (await workers.run(time.sleep, 100)).why
            with pytest.raises(ProcessLookupError):
                os.kill(second, 0)
        finally:
            await workers.close()

    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "2")
    monkeypatch.setattr(pool, "ATTEMPTS", 1)
    asyncio.run(main())
