"""What the demo's page may do to a simulated beam, and may know of it. The monitor sees none of this."""

from dataclasses import dataclass
from typing import Protocol

from monitor.config.simulation import FaultKind
from monitor.pipeline.results import SensorFault


@dataclass(frozen=True)
class Cut:
    position_m: float
    depth_ratio: float
    compliance_m: float


@dataclass(frozen=True)
class Truth:
    cuts: list[Cut]
    faults: list[SensorFault]
    temperature: float
    pending: bool  # a change has not reached the samples yet
    speed: float  # times real time
    scripted: bool  # a cut is still to come without the visitor's doing


class Controls(Protocol):
    """A value that cannot be met raises InputError."""

    def truth(self) -> Truth: ...
    def cut(self, position: float, depth_ratio: float) -> None: ...
    def warm(self, kelvin: float) -> None: ...
    def break_sensor(self, position: float, kind: FaultKind) -> None: ...
    def repair(self) -> None: ...
