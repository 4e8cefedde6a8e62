from typing import Annotated

import typer


def demo(
    listen: Annotated[
        str, typer.Option(metavar="HOST:PORT", help="Where the dashboard is served.")
    ] = "127.0.0.1:5006",
    sun: Annotated[
        bool, typer.Option("--sun", help="Put the beam outdoors, where a shadow moves along it each day.")
    ] = False,
    breathing: Annotated[
        bool, typer.Option("--breathing", help="Make cracks open and close as the beam swings.")
    ] = False,
) -> None:
    """Show a simulated beam crack, and the monitor find it.

    It needs no file.
    """
    import asyncio
    import logging
    from tempfile import TemporaryDirectory

    from dashboards.controls import Cut, Truth
    from dashboards.server import serving
    from monitor.config.file import Config
    from monitor.pipeline.results import SensorFault
    from monitor.service.monitor import Monitor
    from monitor.service.running import run_until_stopped
    from simulator.demo import Demo, demo_config
    from simulator.structure import crack

    class Controls(Demo):
        """With its truth in the pages' terms, since neither package knows the other."""

        def truth(self) -> Truth:
            beam, now = self.config.beam(), self.beam.truth
            cuts = [Cut(d.position, d.depth_ratio or 0.0, crack(beam, d).compliance) for d in now.damage]
            faults = [SensorFault(fault.position, fault.kind) for fault in now.faults]
            return Truth(cuts, faults, now.temperature, now.pending, self.beam.speed, self.scripted)

    async def show(config: Config) -> None:
        logging.getLogger("monitor").setLevel(logging.WARNING)  # the demo tells the story itself
        logging.getLogger("monitor.service.notifier").setLevel(logging.ERROR)  # and each alarm, once
        story = Controls(config, breathing)
        async with Monitor(config) as monitor, serving(config, monitor, story) as url:
            print(f"The dashboard is at {url}")
            print("A simulated beam is about to crack. Ctrl-C stops the demo.\n", flush=True)
            with story.beam:
                await asyncio.gather(monitor.run(), story.play())

    with TemporaryDirectory(prefix="beamwatch-demo-", ignore_cleanup_errors=True) as folder:
        run_until_stopped(show(demo_config(listen, folder, sun)))
