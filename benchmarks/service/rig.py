"""A monitor, a broker and a webhook on loopback, each of which ends with its `with` block."""

import argparse
import json
import os
import shutil
import socket
import sqlite3
import subprocess
import sys
import threading
import time
import urllib.error
import urllib.request
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any, TypeVar

import psutil
from prometheus_client.parser import text_string_to_metric_families

from benchmarks.reference import Keys
from monitor.config.file import load_config
from monitor.store.database import FILE_NAME, open_store

T = TypeVar("T")

PLAIN_BROKER = "allow_anonymous true\n"
ROOMY_BROKER = PLAIN_BROKER + "set_tcp_nodelay true\nmax_queued_messages 0\n"  # as docs/mosquitto.conf
_ports_given: set[int] = set()


def release_option() -> argparse.ArgumentParser:
    def source_folder(text: str) -> Path:
        if not Path(text, "beamwatch", "__main__.py").is_file():
            raise argparse.ArgumentTypeError(f"{text} is no checkout of Beamwatch")
        return Path(text).resolve()

    parser = argparse.ArgumentParser(add_help=False)
    parser.add_argument("--release", type=source_folder, help="a checkout of another release")
    return parser


def free_port() -> int:
    while True:
        with socket.create_server(("127.0.0.1", 0)) as probe:
            port: int = probe.getsockname()[1]
        if port not in _ports_given:
            _ports_given.add(port)
            return port


def is_listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def wait_for(condition: Callable[[], T], seconds: float = 120, pause: float = 0.05) -> T:
    """The first true value of `condition()`."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"still not true after {seconds} s")
        time.sleep(pause)
    return value


class Site:
    """A folder with a configuration and a store, and the `beamwatch run` that works there.

    `release` is a folder with another release's source, to run in place of this one.
    """

    def __init__(self, folder: Path, beams: list[Keys], release: Path | None = None, **service: Any) -> None:
        self._release = release
        folder.mkdir(parents=True, exist_ok=True)
        self.path, self.log, self.port = folder / "config.toml", folder / "log.txt", free_port()
        tables = [
            ("[service]", {"listen": f"127.0.0.1:{self.port}"} | service),
            *(("[[beam]]", b) for b in beams),
        ]
        self.path.write_text(
            "".join(
                f"{head}\n" + "".join(f"{k} = {_toml(v)}\n" for k, v in keys.items()) for head, keys in tables
            ),
            encoding="utf-8",
        )
        self.config = load_config(self.path)
        self.process: psutil.Popen | None = None

    def __enter__(self) -> "Site":
        try:
            self.start()
        except BaseException:
            self.kill()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self.kill()

    def command(self, *words: str) -> list[str]:
        return [sys.executable, "-m", "beamwatch", *words, "-c", str(self.path)]

    def start(self, wait: bool = True) -> None:
        with self.log.open("ab") as log:
            self.process = process = psutil.Popen(
                self.command("run"),
                stdout=subprocess.PIPE,
                stderr=log,
                cwd=self._release,
                env=os.environ | {"PYTHONPATH": str(self._release)} if self._release else None,
            )
        if wait and not process.stdout.readline():  # it names its dashboard once its sources are open
            raise RuntimeError(f"the monitor did not start:\n{self.log.read_text()}")

    def kill(self) -> None:
        """Only the monitor, with SIGKILL. Its children must go by themselves."""
        if self.process:
            children = self.processes()[1:]
            with suppress(psutil.NoSuchProcess):
                self.process.kill()
            self.process.wait()
            self.process.stdout.close()
            self.process = None
            wait_for(lambda: all(map(has_ended, children)))

    def processes(self) -> list[psutil.Process]:
        """The monitor first."""
        with suppress(psutil.NoSuchProcess):
            return [self.process, *self.process.children(recursive=True)] if self.process else []
        return []

    def megabytes(self) -> float:
        """Resident, in all its processes. Shared libraries count once for each."""
        return sum(process.memory_info().rss for process in self.processes()) / 1e6

    def cpu_seconds(self) -> tuple[float, float]:
        """Used so far by intake and the store, and by the workers and pages."""
        monitor, *children = (sum(process.cpu_times()[:2]) for process in self.processes())
        return monitor, sum(children)

    def get(self, route: str) -> tuple[int, str]:
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        try:
            with direct.open(f"http://127.0.0.1:{self.port}{route}", timeout=120) as response:
                return response.status, response.read().decode()
        except urllib.error.HTTPError as error:
            with error:
                return error.code, error.read().decode()

    def beams(self) -> list[Keys]:
        return list(json.loads(self.get("/api/beams")[1]))

    def metric(self, name: str, **labels: str) -> list[float]:
        samples = (s for f in text_string_to_metric_families(self.get("/metrics")[1]) for s in f.samples)
        return [s.value for s in samples if s.name == name and labels.items() <= s.labels.items()]

    def store(self) -> closing[sqlite3.Connection]:
        return closing(open_store(self.config.service.data_dir))

    def rows(self, query: str, *values: object) -> list[tuple[Any, ...]]:
        """In whatever format the store is."""
        path = Path(self.config.service.data_dir, FILE_NAME)
        with closing(sqlite3.connect(f"{path.as_uri()}?mode=rw", timeout=60, uri=True)) as store:
            return store.execute(query, values).fetchall()

    def is_done(self) -> bool:
        """Whether every stored sample is judged and every diagnosis made."""
        return not self.rows(
            "SELECT 1 FROM streams WHERE position < stop "
            "UNION ALL SELECT 1 FROM diagnoses WHERE evidence NOT NULL"
        )


def has_ended(process: psutil.Process) -> bool:
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


class Broker:
    """mosquitto. By default it is as forgetful as it comes: a short queue, and nothing on disk."""

    def __init__(self, folder: Path, settings: str = PLAIN_BROKER) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self.port, self._file = free_port(), folder / "mosquitto.conf"
        self._file.write_text(f"listener {self.port} 127.0.0.1\n{settings}")

    def __enter__(self) -> "Broker":
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.kill()

    def start(self) -> None:
        program = shutil.which("mosquitto", path=os.environ["PATH"] + os.pathsep + "/usr/sbin") or "mosquitto"
        self._process = subprocess.Popen([program, "-c", self._file], stderr=subprocess.DEVNULL)
        wait_for(lambda: is_listening(self.port), 30)

    def stop(self) -> None:
        self._process.terminate()
        self._process.wait()

    def kill(self) -> None:
        self._process.kill()
        self._process.wait()


@contextmanager
def transport(name: str, folder: Path, settings: str = PLAIN_BROKER) -> Iterator[tuple[str, Broker | None]]:
    """A source, and its broker if it needs one."""
    if name == "zmq":
        yield f"zmq://127.0.0.1:{free_port()}", None
    else:
        with Broker(folder, settings) as broker:
            yield f"mqtt://127.0.0.1:{broker.port}/beamwatch/frames", broker


class Webhook(ThreadingHTTPServer):
    """It keeps the notices that it answers with 200."""

    def __init__(self) -> None:
        super().__init__(("127.0.0.1", 0), _Hook)
        self.url, self.status = f"http://127.0.0.1:{self.server_port}/hook", 200
        self.notices: list[Keys] = []
        self.attempts = 0
        threading.Thread(target=self.serve_forever, args=(0.05,), daemon=True).start()

    def __exit__(self, *_: object) -> None:
        self.shutdown()
        self.server_close()


class _Hook(BaseHTTPRequestHandler):
    server: Webhook

    def do_POST(self) -> None:
        with suppress(ValueError, OSError):  # the monitor was killed in mid-sentence
            notice, status = (
                json.loads(self.rfile.read(int(self.headers["Content-Length"]))),
                self.server.status,
            )
            self.server.attempts += 1
            if status == 200:
                self.server.notices.append(notice)
            self.send_response(status)
            self.end_headers()

    def log_message(self, *_: object) -> None:
        """Quietly."""


def _toml(value: object) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_toml(item)}" for key, item in value.items()) + " }"
    return f"[{', '.join(map(_toml, value))}]" if isinstance(value, list) else json.dumps(value)
