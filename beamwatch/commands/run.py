import gc

from beamwatch.commands.options import DEFAULT_CONFIG, ConfigPath


def run(config: ConfigPath = DEFAULT_CONFIG) -> None:
    """Run the monitor and its dashboard."""
    from dashboards.server import serving
    from monitor.config.file import load_config
    from monitor.service.monitor import Monitor
    from monitor.service.running import run_until_stopped

    async def serve() -> None:
        async with Monitor(settings) as monitor, serving(settings, monitor) as url:
            print(f"The dashboard is at {url}", flush=True)
            gc.freeze()  # what is loaded stays for good, so no collection need look through it
            await monitor.run()

    settings = load_config(config)
    settings.service.login()  # refuse before anything is opened
    run_until_stopped(serve())
