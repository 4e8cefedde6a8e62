"""The demo's story: a simulated beam that cracks once the monitor has seen it healthy."""

import asyncio
import socket
import time
from contextlib import closing
from typing import Any

from monitor.config.file import Config, convert
from monitor.config.simulation import FaultKind
from monitor.store.database import open_store
from monitor.store.views.beams import Status, status
from simulator.steerable import SteerableBeam

BEAM: dict[str, Any] = {
    "name": "demo",
    "length": 1.4,
    "section": {"width": 0.06, "height": 0.005},
    "flexural_rigidity": 131.25,
    "mass_per_length": 2.3,
    "sensors": [0.2, 0.4, 0.6, 0.8, 1.0, 1.2, 1.4],
    "sample_rate": 512,
    "simulation": {"record_seconds": 18, "temperature_sd": 0.5, "thermometer": True},
}
# A summer's day passes in 24 records, from dawn, and a wall's shadow crosses the beam around noon.
SUN = {
    "weather": {"yearly_kelvin": 0, "cloud": 0.2, "shades": [{"position": 0.7, "length": 0.8, "height": 1}]},
    "start_day": 172.2,
    "record_interval_seconds": 3600,
    "temperature_sd": 0,
}
LEARNING_SPEED, SPEED = 15.0, 6.0  # times real time
HEALTHY_SECONDS = 14.0  # for the visitor to see a healthy beam
CRACK_POSITION, CRACK_DEPTH_RATIO = 0.259, 0.3
STORE_GIGABYTES = 0.3  # a demo may be left running
LOOK_SECONDS = 0.2


class Demo:
    """Tells on standard output what happens. A visitor's own cut or repair ends the script."""

    def __init__(self, config: Config, breathing: bool = False) -> None:
        self.config, self.breathing = config, breathing
        self.beam = SteerableBeam(config.beam(), LEARNING_SPEED)
        self.scripted = True

    async def play(self) -> None:
        """Within `with self.beam`, until it is cancelled or the beam's stream fails."""
        before, crack_at = Status(""), float("inf")
        with closing(open_store(self.config.service.data_dir)) as store:
            while not self.beam.error:
                now = status(store, self.config.beam().name)
                if now.alarm and not before.alarm:
                    _say("monitor", "ALARM")
                if _gist(now) != _gist(before):
                    _say("monitor", f"{now.state}: {now.reason}")
                if now.baseline and not before.baseline:
                    self.beam.speed = SPEED
                if now.state == "healthy":
                    crack_at = min(crack_at, time.monotonic() + HEALTHY_SECONDS)
                if self.scripted and time.monotonic() > crack_at:
                    self.cut(CRACK_POSITION, CRACK_DEPTH_RATIO)
                before = now
                await asyncio.sleep(LOOK_SECONDS)
        raise self.beam.error

    def cut(self, position: float, depth_ratio: float) -> None:
        self.beam.cut(position, depth_ratio, self.breathing)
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


def demo_config(listen: str, folder: str, sun: bool = False) -> Config:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        source = f"zmq://127.0.0.1:{probe.getsockname()[1]}"
    # Only a simulated beam is at stake, and --listen is the visitor's explicit choice.
    service = {
        "listen": listen,
        "allow_anonymous": True,
        "data_dir": folder,
        "raw_gigabytes": STORE_GIGABYTES,
    }
    beam = BEAM | {"source": source, "simulation": BEAM["simulation"] | (SUN if sun else {})}
    return convert({"service": service, "beam": [beam]}, Config, "--listen")


def _gist(beam: Status) -> object:
    """What is worth a new line when it changes. Most reasons also hold figures that move with each record."""
    sites = beam.finding.damage if beam.finding else []
    return beam.state, beam.reason if beam.state == "learning" else len(sites)


def _say(who: str, what: str) -> None:
    print(f"{time.strftime('%X')}  {who:9}  {what}", flush=True)
