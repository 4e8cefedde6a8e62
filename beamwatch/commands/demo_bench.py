"""Wires the demo together: a simulated beam, a monitor that gets only its frames, and the pages."""

import asyncio
import logging
import socket
import time
from contextlib import closing

from beamwatch.commands.terminal import out
from dashboards.controls import Cut, Truth
from dashboards.server import serving
from monitor.config.beam import BeamConfig
from monitor.config.file import Config, convert
from monitor.config.simulation import FaultKind
from monitor.pipeline.results import SensorFault
from monitor.service.monitor import Monitor
from monitor.store.database import open_store
from monitor.store.views.beams import Status, status
from simulator.steerable import SteerableBeam
from simulator.structure import crack

BEAM = {
    "name": "demo",
    "length": 1.4,
    "section": {"width": 0.06, "height": 0.005},
    "flexural_rigidity": 131.25,
    "mass_per_length": 2.3,
    "sensors": [0.2, 0.4, 0.6, 0.8, 1.0, 1.2, 1.4],
    "sample_rate": 512,
    "simulation": {"record_seconds": 18, "temperature_sd": 0.5, "thermometer": True},
}
LEARNING_SPEED, SPEED = 15.0, 6.0  # times real time
HEALTHY_SECONDS = 14.0  # for the visitor to see a healthy beam
CRACK_POSITION, CRACK_DEPTH_RATIO = 0.259, 0.3
STORE_GIGABYTES = 0.3  # a demo may be left running
LOOK_SECONDS = 0.2


class Bench:
    """The pages' `Controls`. Once the visitor cuts or repairs the beam, the script leaves it to them."""

    def __init__(self, config: BeamConfig, beam: SteerableBeam) -> None:
        self._config, self.beam = config, beam
        self.scripted = True

    def truth(self) -> Truth:
        truth = self.beam.truth
        return Truth(
            [Cut(d.position, d.depth_ratio or 0.0, crack(self._config, d).compliance) for d in truth.damage],
            [SensorFault(fault.position, fault.kind) for fault in truth.faults],
            truth.temperature,
            truth.pending,
            self.beam.speed,
            self.scripted,
        )

    def cut(self, position: float, depth_ratio: float) -> None:
        self.beam.cut(position, depth_ratio)
        self.scripted = False
        _say("simulator", f"Cut at {1000 * position:.0f} mm, {100 * depth_ratio:.0f} % of the depth.")

    def warm(self, kelvin: float) -> None:
        self.beam.warm(kelvin)
        _say("simulator", f"The beam is at {self.beam.truth.temperature:.0f} °C.")

    def break_sensor(self, position: float, kind: FaultKind) -> None:
        self.beam.break_sensor(position, kind)
        _say("simulator", f"Broke the sensor at {1000 * position:.0f} mm: {kind}.")

    def repair(self) -> None:
        self.beam.repair()
        self.scripted = False
        _say("simulator", "Repaired the beam and its sensors.")


def demo_config(listen: str, folder: str) -> Config:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        source = f"zmq://127.0.0.1:{probe.getsockname()[1]}"
    # Only a simulated beam is at stake, and --listen is the visitor's explicit choice.
    service = {
        "listen": listen,
        "allow_anonymous": True,
        "data_dir": folder,
        "raw_gigabytes": STORE_GIGABYTES,
    }
    return convert({"service": service, "beam": [BEAM | {"source": source}]}, Config, "--listen")


async def show(config: Config) -> None:
    logging.getLogger("monitor").setLevel(logging.WARNING)  # the demo tells the story itself
    beam = SteerableBeam(config.beam(), LEARNING_SPEED)
    bench = Bench(config.beam(), beam)
    async with Monitor(config) as monitor, serving(config, monitor, bench) as url:
        out.print(f"The dashboard is at {url}\nA simulated beam is about to crack. Ctrl-C stops the demo.\n")
        with beam:
            await asyncio.gather(monitor.run(), _direct(config, bench))


async def _direct(config: Config, bench: Bench) -> None:
    """Tell what the monitor finds, and crack the beam once it has been seen to be healthy."""
    before, crack_at = Status(""), float("inf")
    with closing(open_store(config.service.data_dir)) as store:
        while not bench.beam.error:
            now = status(store, config.beam().name)
            if now.alarm and not before.alarm:
                _say("monitor", "ALARM")
            if _gist(now) != _gist(before):
                _say("monitor", f"{now.state}: {now.reason}")
            if now.baseline and not before.baseline:
                bench.beam.speed = SPEED
            if now.state == "healthy":
                crack_at = min(crack_at, time.monotonic() + HEALTHY_SECONDS)
            if bench.scripted and time.monotonic() > crack_at:
                bench.cut(CRACK_POSITION, CRACK_DEPTH_RATIO)
            before = now
            await asyncio.sleep(LOOK_SECONDS)
    raise bench.beam.error


def _gist(beam: Status) -> object:
    """What is worth a new line when it changes. Most reasons also hold figures that move with each record."""
    sites = beam.finding.damage if beam.finding else []
    return beam.state, beam.reason if beam.state == "learning" else len(sites)


def _say(who: str, what: str) -> None:
    out.print(f"{time.strftime('%X')}  {who:9}  {what}", soft_wrap=True)
