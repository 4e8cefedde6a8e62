"""What the core says. These are plain values, stored and served as JSON. Intervals are 95 %."""

from dataclasses import dataclass, field
from typing import Literal

State = Literal["healthy", "damaged", "changed", "sensor-fault", "inconclusive", "learning", "no-data"]
FaultKind = Literal["dead", "stuck", "clipped", "noisy", "reversed", "swapped", "gain", "distorted"]
Interval = tuple[float, float]


@dataclass(frozen=True)
class Mode:
    frequency_hz: float
    frequency_sd_hz: float
    damping_ratio: float
    shape: list[float | None]  # of unit length; None for a sensor that was left out
    number: int | None = None  # which bending mode of the configured beam, from 1


@dataclass(frozen=True)
class Depth:
    """What a compliance means in a rectangular section, as shares of its height or width."""

    crack_ratio: float  # an open crack over the whole width, growing through the height
    crack_ratio_interval: Interval
    side_cut_ratio: float  # a cut through the whole height, growing across the width
    side_cut_ratio_interval: Interval
    assumptions: str


@dataclass(frozen=True)
class Damage:
    position_m: float
    position_intervals_m: list[Interval]  # several where several places fit, the likeliest first
    compliance_m: float
    compliance_interval_m: Interval
    depth: Depth | None = None


@dataclass(frozen=True)
class SensorFault:
    position_m: float
    kind: FaultKind


@dataclass(frozen=True)
class Result:
    """The verdict on one record."""

    record: str
    state: State
    reason: str
    modes: list[Mode] = field(default_factory=list)
    damage: list[Damage] = field(default_factory=list)  # the largest first
    sensor_faults: list[SensorFault] = field(default_factory=list)


@dataclass(frozen=True)
class Estimate:
    """The smoother's mean and spread. Elements are equal, and stiffness is relative to the baseline."""

    loss: list[float]
    loss_sd: list[float]
    stiffness: float
    stiffness_sd: float
    alpha: float
    alpha_sd: float
    beta: float
    beta_sd: float


@dataclass(frozen=True)
class Reading:
    """What is known of a record after one more of its windows."""

    time: float  # of the window's end
    record: int  # counts ring-downs, or ambient windows, from 1
    window: int  # within the record, from 0
    state: State  # `changed` while the alarm rule is tripped: only a diagnosis says `damaged`
    reason: str
    modes: list[Mode] = field(default_factory=list)
    sensor_faults: list[SensorFault] = field(default_factory=list)
    temperature: float | None = None
    statistic: float | None = None  # in standard deviations; the rule trips at `alarm_threshold`
    estimate: Estimate | None = None
    records_learned: int = 0


@dataclass(frozen=True)
class Sensitivity:
    """The smallest crack that one record would show nine times in ten."""

    positions_m: list[float]
    compliance_m: list[float]
    blind_spots_m: list[Interval]  # where that is over ten times the beam's median
    crack_ratio: list[float] | None = None  # where a section is configured


@dataclass(frozen=True)
class BaselineSummary:
    time: float
    records: int
    modes: list[Mode]
    model_frequencies_hz: list[float]  # of the calibrated model, beside `modes`
    stiffness_factor: float  # of the beam as built, over the configured one
    clamp_compliance_m: list[float]  # for each clamped end
    sensor_mass_kg: float
    gains: list[float]
    model_misfit: float  # relative, root mean square over the frequencies
    sensitivity: Sensitivity
    temperature: float | None = None
    sensor_faults: list[SensorFault] = field(default_factory=list)


@dataclass(frozen=True)
class Spectrum:
    """Amplitude spectral density, in m/s²/√Hz, as the root mean square over the sensors."""

    frequency_hz: list[float]
    measured: list[float]
    fitted: list[float]


@dataclass(frozen=True)
class Profile:
    """The regularized estimate, on equal elements."""

    loss: list[float]
    regularization: float  # λ


@dataclass(frozen=True)
class SiteDensity:
    """SACOM's marginals for one site, as the probability in each bin."""

    position_edges_m: list[float]
    compliance_edges_m: list[float]
    position_compliance: list[list[float]]  # (position, compliance)
    width_edges_m: list[float]
    width: list[float]
    effective_samples: float
    probability_outside: float  # in cells that no sample reached; about half for a sharp crack


@dataclass(frozen=True)
class Shift:
    """One mode's relative change of frequency from the baseline, less what all modes share."""

    number: int
    measured: float
    sd: float
    fitted: float


@dataclass(frozen=True)
class Fit:
    """How well the reported damage explains the change."""

    shifts: list[Shift]
    misfit: float  # χ² for each degree of freedom: about 1 or less is a fit
    explained: float  # share of the change's χ²


@dataclass(frozen=True)
class Diagnosis:
    """A result with its evidence."""

    time: float
    record: int
    result: Result
    statistic: float | None = None
    spectrum: Spectrum | None = None
    profile: Profile | None = None
    densities: list[SiteDensity] = field(default_factory=list)  # beside `result.damage`
    fit: Fit | None = None
