"""A `[[beam]]` table."""

from typing import Annotated, Literal

import msgspec

from monitor.config.simulation import SimulationConfig
from monitor.config.structure import Structure
from monitor.config.table import Count, NonNegative, Positive
from sensors.frame import MAX_CHANNELS, MAX_NAME_BYTES
from sensors.recordings.options import ReadOptions
from sensors.transports.credentials import Credentials
from sensors.transports.delivery import Expected


class BeamConfig(Structure, frozen=True, kw_only=True):
    name: str
    sample_rate: Positive = 0.0  # without a model, files need none
    source: str = "zmq://127.0.0.1:5555"
    credentials: Credentials = Credentials()
    silence_seconds: Positive = 60.0  # without a frame, before the state is `no-data`
    channels: tuple[str | int, ...] | None = None
    recording: ReadOptions = ReadOptions()

    excitation: Literal["free-decay", "ambient"] = "free-decay"
    exposure: Literal["outdoor", "indoor"] = "outdoor"
    baseline_records: Count = 5
    alarm_threshold: Positive = 5.0  # standard deviations
    temperature_range: NonNegative = 38.0  # kelvin either side of the baseline that count as weather
    window_seconds: Positive | None = None  # default: from the beam and the rate
    smoother_members: Annotated[int, msgspec.Meta(ge=10, le=5000)] = 100
    smoother_elements: Annotated[int, msgspec.Meta(ge=4, le=400)] = 25
    diagnosis_elements: Annotated[int, msgspec.Meta(ge=4, le=1000)] = 50
    seed: Annotated[int, msgspec.Meta(ge=0)] = 0

    simulation: SimulationConfig = SimulationConfig()

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.has_model and not self.sample_rate:
            raise ValueError('the key "sample_rate" is missing. Add it; `beamwatch init` writes an example')
        if not 0 < len(self.name.encode()) <= MAX_NAME_BYTES:
            raise ValueError(f"name must be 1 to {MAX_NAME_BYTES} bytes long")
        if len(self.sensors) > MAX_CHANNELS:
            raise ValueError(f"there are {len(self.sensors)} sensors and the limit is {MAX_CHANNELS}")
        if self.channels is not None and self.sensors and len(self.channels) != len(self.sensors):
            raise ValueError(
                f"channels lists {len(self.channels)} and sensors {len(self.sensors)}. "
                "Name one channel for each sensor, in the same order"
            )
        if self.smoother_members <= self.smoother_elements + 3:
            raise ValueError(
                f"{self.smoother_members} members cannot span {self.smoother_elements} elements, stiffness "
                f"and damping. Set smoother_members to at least {self.smoother_elements + 4}"
            )

    @property
    def expected(self) -> Expected:
        """What a transport or a device is told of this beam."""
        return Expected(self.name, self.sample_rate, len(self.sensors), self.channels)
