"""A `[[beam]]` table."""

from typing import Annotated, Literal

import msgspec

from monitor.config.simulation import SimulationConfig
from monitor.config.structure import Structure
from monitor.config.table import Count, NonNegative, Positive, Table
from sensors.frame import MAX_CHANNELS, MAX_NAME_BYTES
from sensors.recordings.options import ReadOptions
from sensors.transports.credentials import Credentials
from sensors.transports.delivery import Expected

DEEPEST_LIMIT = 0.9  # the relations between depth and compliance hold no further


class Limit(Table, frozen=True, kw_only=True):
    """The size of damage that forecasts look ahead to."""

    compliance_m: Positive | None = None
    depth_ratio: Positive | None = None

    def __post_init__(self) -> None:
        if (self.compliance_m is None) == (self.depth_ratio is None):
            raise ValueError("give exactly one of compliance_m and depth_ratio, as in { depth_ratio = 0.5 }")
        if self.depth_ratio is not None and self.depth_ratio > DEEPEST_LIMIT:
            raise ValueError(
                f"depth_ratio is {self.depth_ratio:g}, and must be at most {DEEPEST_LIMIT}. It is a share of "
                "the depth: write 0.5 for half"
            )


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
    cut_from: Literal["face", "side"] | None = None  # the kind of cut that a depth assumes; default: both
    limit: Limit | None = None
    window_seconds: Positive | None = None  # default: from the beam and the rate
    smoother_members: Annotated[int, msgspec.Meta(ge=10, le=5000)] = 100
    smoother_elements: Annotated[int, msgspec.Meta(ge=4, le=400)] = 25
    diagnosis_elements: Annotated[int, msgspec.Meta(ge=4, le=1000)] = 50
    seed: Annotated[int, msgspec.Meta(ge=0)] = 0

    simulation: SimulationConfig = SimulationConfig()

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_instruments()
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
        self._check_sizes()

    def _check_instruments(self) -> None:
        if self.has_model and not self.sensors:
            raise ValueError(
                "sensors is missing or empty. Give the position of at least one, in metres; "
                "`beamwatch plan` proposes some"
            )
        if self.has_model and not self.sample_rate:
            raise ValueError('the key "sample_rate" is missing. Add it; `beamwatch plan` proposes one')

    def _check_sizes(self) -> None:
        if self.limit and not self.has_model:
            raise ValueError(
                'with model = "none" damage is never sized, so no limit can be forecast. Leave limit out, or '
                "describe the beam"
            )
        sections = [self.section, *(step.section for step in self.steps)]
        if self.limit and self.limit.depth_ratio and not all(s and s.is_rectangle for s in sections):
            raise ValueError(
                "limit has a depth_ratio, which needs a solid rectangular section along the whole beam. "
                "Give the section, or write limit = { compliance_m = ... }"
            )

    @property
    def expected(self) -> Expected:
        """What a transport or a device is told of this beam."""
        return Expected(self.name, self.sample_rate, len(self.sensors), self.channels)


class Drawing(BeamConfig, frozen=True, kw_only=True):
    """A beam whose test is still to be planned, so that it may lack sensors and a sample rate."""

    def _check_instruments(self) -> None:
        pass
