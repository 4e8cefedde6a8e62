import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest

from benchmarks.service.rig import free_port
from tests.monitor.service.live import monitoring, new_site, send, settled_state
from tests.support import wait_for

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
        start("scheduler", "--port", str(port))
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
    assert verdicts(there) == verdicts(here)
