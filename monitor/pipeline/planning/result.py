"""What a plan says."""

from dataclasses import dataclass, field

from monitor.pipeline.results import Sensitivity


@dataclass(frozen=True)
class Plan:
    """A set-up for one beam, and a forecast of what the monitor would detect with it."""

    beam: str  # its name
    frequencies_hz: list[float]  # of the bending modes that the sample rate holds
    sample_rate: float
    record_seconds: float
    baseline_records: int
    sensors: list[float]  # their positions, in m
    is_layout_proposed: bool  # false where the sensors are the configured ones
    sensitivity: Sensitivity
    excitation: str  # these four are what the forecast assumes
    exposure: str
    noise: float  # as a share of a ring-down's peak, or of ambient vibration's root mean square
    damping_ratios: list[float]
    mode_shapes: list[list[float]]  # (mode, position): at equal steps along the beam, and at most 1
    warnings: list[str] = field(default_factory=list)
