"""A simulated beam that publishes from a thread, and that can be harmed and mended while it does."""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from itertools import count
from typing import Self

from msgspec.structs import replace

from monitor.config.beam import BeamConfig
from monitor.config.file import convert
from monitor.config.simulation import FaultKind, SimulatedDamage, SimulatedFault, SimulationConfig
from sensors.arrays import FloatArray
from sensors.pacing import Pacer
from sensors.publisher import Publisher
from simulator.records import simulate_record
from simulator.settings import settings
from simulator.stream import open_publisher

STOP_SECONDS = 2.0  # a publisher may be waiting for a monitor that has gone


@dataclass(frozen=True)
class Truth:
    record: int  # the one being sent, from 0
    damage: tuple[SimulatedDamage, ...]  # these three are as they will be in the next record
    temperature: float
    faults: tuple[SimulatedFault, ...]
    pending: bool  # a change has not reached the samples yet


class SteerableBeam:
    """Use it in a `with` block. Any thread may steer it; a change shows from the next record on."""

    def __init__(self, config: BeamConfig, speed: float = 1.0) -> None:
        settings(config)  # refuses a beam that cannot be simulated
        self.speed = speed  # times real time; it may be set at any moment
        self.error: Exception | None = None  # what ended the stream, if anything did
        self._wanted = self._sent = config
        self._first_temperature = config.simulation.temperature
        self._number = -1
        self._weather_kelvin = 0.0  # by which the weather has warmed the record that is being sent
        self._lock, self._stopping = threading.Lock(), threading.Event()
        self._thread = threading.Thread(target=self._publish, name="simulator", daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stopping.set()
        self._thread.join(STOP_SECONDS)

    @property
    def truth(self) -> Truth:
        with self._lock:
            truth, following = self._wanted.simulation, self._number + 1
            return Truth(
                max(self._number, 0),
                tuple(damage for damage in truth.damage if damage.is_in(following)),
                truth.temperature + self._weather_kelvin,
                tuple(fault for fault in truth.faults if fault.is_in(following)),
                self._wanted != self._sent,
            )

    def cut(self, position: float, depth_ratio: float, breathing: bool = False) -> None:
        """A sharp crack, in place of any damage at that very position. The beam needs a section."""
        keys = {"position": float(position), "depth_ratio": float(depth_ratio), "breathing": breathing}
        cut = convert(keys, SimulatedDamage, "the cut")
        self._steer(lambda t: replace(t, damage=(*(d for d in t.damage if d.position != position), cut)))

    def warm(self, kelvin: float) -> None:
        """Hold the beam so much above the temperature that it started at."""
        warmed = convert(
            {"temperature": float(self._first_temperature + kelvin)}, SimulationConfig, "the weather"
        )
        self._steer(lambda truth: replace(truth, temperature=warmed.temperature))

    def break_sensor(self, position: float, kind: FaultKind = "dead") -> None:
        fault = convert({"position": float(position), "kind": kind}, SimulatedFault, "the sensor's fault")
        self._steer(lambda t: replace(t, faults=(*(f for f in t.faults if f.position != position), fault)))

    def repair(self) -> None:
        """Undo all changes to the beam and its sensors, also those that are still to come."""
        self._steer(
            lambda t: replace(
                t, damage=(), added_masses=(), removed_masses=(), changed_supports=(), faults=()
            )
        )

    def _steer(self, change: Callable[[SimulationConfig], SimulationConfig]) -> None:
        with self._lock:
            wanted = replace(self._wanted, simulation=change(self._wanted.simulation))
            settings(wanted)  # refuses in the caller's thread, and the stream goes on
            self._wanted = wanted

    def _publish(self) -> None:
        try:
            with open_publisher(self._sent) as publisher:
                for number in count():
                    with self._lock:
                        self._sent, self._number = self._wanted, number
                    record = simulate_record(self._sent, number)
                    if self._sent.simulation.weather and record.temperature is not None:
                        self._weather_kelvin = record.temperature - self._sent.simulation.temperature
                    self._send(publisher, record.samples, record.temperature)
        except _Stopped:
            pass
        except Exception as error:
            self.error = error

    def _send(self, publisher: Publisher, samples: FloatArray, temperature: float | None) -> None:
        while len(samples):
            speed = self.speed
            for block in Pacer(self._sent.sample_rate, speed).blocks(samples):
                if self._stopping.is_set():
                    raise _Stopped
                publisher.send(block, temperature=temperature)
                samples = samples[len(block) :]
                if self.speed != speed:
                    break


class _Stopped(Exception):
    """Leaves the publisher without waiting for answers from a monitor that may have gone."""
