import asyncio
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest

from monitor.service.health import Health
from monitor.service.workers import cluster
from monitor.service.workers.executor import Failure, Job
from tests.monitor.service.live import monitoring, new_site, send, settled_state
from tests.support import free_port, wait_for

distributed = pytest.importorskip("distributed")
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


def feed(site):
    send(site, range(4))
    send(site, [4, 5], cracked=True)


def verdicts(site):
    return [
        site.rows(f"SELECT body FROM {table} ORDER BY id") for table in ("readings", "diagnoses", "baselines")
    ]


def test_a_cluster_gives_the_local_results_though_a_busy_worker_is_killed(tmp_path):
    def start(*words):
        process = subprocess.Popen(
            [sys.executable, "-m", "dask", *words, *LOOPBACK], stderr=subprocess.DEVNULL
        )
        stack.callback(process.wait)
        stack.callback(process.kill)
        return process

    port = free_port()
    address = f"tcp://127.0.0.1:{port}"
    here, there = new_site(tmp_path / "here"), new_site(tmp_path / "there", scheduler=address)
    with ExitStack() as stack, monitoring(there) as monitor:
        assert "dask scheduler" in wait_for(monitor.problems)[0]
        scheduler = start("scheduler", "--port", str(port))
        workers = {
            name: start("worker", address, "--name", name, "--nthreads", "1", "--no-nanny",
                        "--local-directory", tmp_path / name)
            for name in ("one", "two")
        }  # fmt: skip
        with monitoring(here):
            feed(here)
            assert settled_state(here) == "damaged"
        with (
            distributed.Client(address, timeout=120, set_as_default=False) as client,
            ThreadPoolExecutor() as thread,
        ):
            client.wait_for_workers(2, timeout=120)
            feeding = thread.submit(feed, there)
            busy = wait_for(lambda: [worker for worker, jobs in client.processing().items() if jobs])[0]
            workers[client.scheduler_info()["workers"][busy]["name"]].kill()
            feeding.result()
        assert settled_state(there) == "damaged"

        def says(words):
            return lambda: any(words in problem for problem in monitor.problems())

        # With no job waiting, the loss of the workers shows, and then that of the scheduler.
        wait_for(lambda: not says("dask")())
        for worker in workers.values():
            worker.kill()
        wait_for(says("dask worker"))
        scheduler.kill()
        wait_for(says("dask scheduler"))
    assert verdicts(there) == verdicts(here)


def test_a_job_that_hangs_on_a_cluster_is_given_up_and_the_next_is_done(monkeypatch):
    async def run(address):
        workers = cluster.Cluster(address, None, Health())
        await workers.start(lambda _: None)
        with monkeypatch.context() as patch:
            patch.setattr(cluster, "JOB_SECONDS", 1.0)
            hung = await workers.run(Job(time.sleep, (5,)))
        following = await workers.run(Job(abs, (-3,)))
        await workers.close()
        return hung, following

    with distributed.LocalCluster(
        n_workers=1, processes=False, protocol="tcp", host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as local:
        hung, following = asyncio.run(run(local.scheduler_address))
    assert isinstance(hung, Failure)
    assert "no result after 1 s" in hung.why
    assert following == 3
