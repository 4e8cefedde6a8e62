from typing import Annotated

import typer


def demo(
    listen: Annotated[
        str, typer.Option(help="Where the dashboard is served, as HOST:PORT.")
    ] = "127.0.0.1:5006",
) -> None:
    """Show a simulated beam crack, and the monitor find it. Needs no file."""
    from tempfile import TemporaryDirectory

    from beamwatch.commands.demo_bench import demo_config, show
    from monitor.service.running import run_until_stopped

    with TemporaryDirectory(prefix="beamwatch-demo-", ignore_cleanup_errors=True) as folder:
        run_until_stopped(show(demo_config(listen, folder)))
