"""The service's side of the HTTP server. Pages run in a process of their own, so no viewer delays intake."""

import asyncio
import errno
import logging
import socket
from collections.abc import AsyncIterator, Callable, Mapping
from contextlib import asynccontextmanager, suppress
from typing import Protocol

from dashboards.controls import Controls
from dashboards.link import answer_calls
from monitor.config.file import Config
from monitor.config.service import ServiceConfig
from monitor.service.children import start_child
from sensors.errors import InputError

RESTART_SECONDS = 1.0

Login = tuple[str, str] | None

log = logging.getLogger(__name__)


class Watched(Protocol):
    def problems(self) -> list[str]: ...
    def remarks(self) -> list[str]: ...
    def metrics(self) -> bytes: ...


@asynccontextmanager
async def serving(config: Config, monitor: Watched, controls: Controls | None = None) -> AsyncIterator[str]:
    """Serve the pages and routes, and yield their address. A request made before they have loaded waits."""
    functions: dict[str, Callable[..., object]] = {
        "problems": monitor.problems,
        "remarks": monitor.remarks,
        "metrics": lambda: monitor.metrics().decode(),
    }
    if controls:
        functions |= {name: getattr(controls, name) for name in vars(Controls) if not name.startswith("_")}
    login = config.service.login()
    with _listen(config.service) as listener:
        keeper = asyncio.create_task(_keep_pages_running(config, login, listener, functions))
        try:
            yield f"http://{config.service.listen.rpartition(':')[0]}:{listener.getsockname()[1]}"
        finally:
            keeper.cancel()
            with suppress(asyncio.CancelledError):
                await keeper


def _listen(service: ServiceConfig) -> socket.socket:
    family = socket.AF_INET6 if ":" in service.host else socket.AF_INET
    try:
        return socket.create_server((service.host, service.port), family=family)
    except OSError as error:
        cause = {
            errno.EADDRINUSE: "that port is taken, perhaps by another Beamwatch. Stop that, or choose",
            errno.EACCES: "this user may not open that port. Choose",
        }.get(error.errno or 0, "this machine has no such address. Choose")
        raise InputError(
            f"the dashboard cannot listen on {service.listen}: {cause} another address with `listen` under "
            "[service] (for the demo, with --listen)"
        ) from None


async def _keep_pages_running(
    config: Config, login: Login, listener: socket.socket, functions: Mapping[str, Callable[..., object]]
) -> None:
    while True:
        ours, theirs = socket.socketpair()
        with theirs:
            pages = start_child("pages", _run_pages, config, login, listener, theirs, "truth" in functions)
        try:
            await answer_calls(ours, functions)
        finally:
            pages.kill()  # it holds nothing that is not in the store
            pages.join()
            ours.close()
        log.warning("The dashboard's process ended with status %s and is started again", pages.exitcode)
        await asyncio.sleep(RESTART_SECONDS)


def _run_pages(config: Config, login: Login, listener: socket.socket, end: socket.socket, demo: bool) -> None:
    from dashboards.web.application import serve  # slow, and only this process needs Panel

    asyncio.run(serve(config, login, listener, end, demo))
