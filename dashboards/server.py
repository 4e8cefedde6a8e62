"""The HTTP server, inside the service's loop."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from monitor.config.file import Config
from monitor.service.monitor import Monitor


@asynccontextmanager
async def serving(config: Config, monitor: Monitor) -> AsyncIterator[str]:
    """Serve the pages and routes, and yield their address."""
    import panel as pn

    host, _, port = config.service.listen.rpartition(":")
    server = pn.serve(
        {"/": "Beamwatch"}, address=host, port=int(port), start=False, show=False, verbose=False
    )
    server.start()
    try:
        yield f"http://{config.service.listen}"
    finally:
        server.stop()
