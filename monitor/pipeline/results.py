"""What the core says. These are plain values, stored and served as JSON. Intervals are 95 %."""

from dataclasses import dataclass, field
from typing import Literal

from monitor.diagnosis.listing import Fit as Fit
from monitor.diagnosis.listing import Profile as Profile
from monitor.diagnosis.listing import Shift as Shift
from monitor.diagnosis.listing import SiteDensity as SiteDensity
from monitor.modal.listing import Mode as Mode
from monitor.modal.listing import OtherPeak as OtherPeak
from monitor.modal.listing import Spectrum as Spectrum
from monitor.modal.sensor_check import FaultKind as FaultKind

State = Literal["healthy", "damaged", "changed", "sensor-fault", "inconclusive", "learning", "no-data"]
Interval = tuple[float, float]


@dataclass(frozen=True)
class Depth:
    """What a compliance means in a rectangular section, as shares of its height or width."""

    crack_ratio: float  # an open crack over the whole width, growing through the height
    crack_ratio_interval: Interval
    side_cut_ratio: float  # a cut through the whole height, growing across the width
    side_cut_ratio_interval: Interval
    assumptions: str


@dataclass(frozen=True)
class StiffnessLoss:
    """What a compliance means in any section: the share of the bending stiffness lost over a short length."""

    ratio: float
    ratio_interval: Interval
    length_m: float  # one depth of the beam; without a section, a twentieth of its length


@dataclass(frozen=True)
class Damage:
    position_m: float
    position_intervals_m: list[Interval]  # several where several places fit, the likeliest first
    compliance_m: float
    compliance_interval_m: Interval
    depth: Depth | None = None
    stiffness_loss: StiffnessLoss | None = None


@dataclass(frozen=True)
class SensorFault:
    position_m: float | None  # None where no positions are configured
    kind: FaultKind
    sensor: int | None = None  # in the order of the channels, from 1


@dataclass(frozen=True)
class Cause:
    cause: Literal["lost-stiffness", "mass", "support", "weather", "unexplained"]
    probability: float


@dataclass(frozen=True)
class ModeChange:
    """How far one mode's frequency has moved from the baseline's, as a share of it."""

    track: int
    number: int | None
    baseline_hz: float
    change: float  # as measured
    lasting: float  # with the effect of the weather removed
    lasting_sd: float


@dataclass(frozen=True)
class Result:
    """The verdict on one record."""

    record: str
    state: State
    reason: str
    modes: list[Mode] = field(default_factory=list)
    damage: list[Damage] = field(default_factory=list)  # the largest first
    sensor_faults: list[SensorFault] = field(default_factory=list)
    causes: list[Cause] = field(default_factory=list)  # of `damaged` and `changed`, the likeliest first
    warnings: list[str] = field(default_factory=list)
    other_peaks: list[OtherPeak] = field(default_factory=list)
    changes: list[ModeChange] = field(default_factory=list)


@dataclass(frozen=True)
class SiteSize:
    """The size of a damaged site as one record alone gives it. Its series shows whether the site grows."""

    position_m: float
    compliance_m: float
    compliance_sd_m: float


@dataclass(frozen=True)
class Forecast:
    """Whether a site grows, and when it would reach the beam's `limit`. It is an extrapolation.

    Times are Unix seconds. They and the growth are None where the records carry no dates.
    """

    reason: str  # whole sentences, the early date first
    position_m: float
    compliance_m: float  # now, from the site's whole history
    is_growing: bool
    growth_m_per_day: float | None = None  # of compliance, now
    growth_interval_m_per_day: Interval | None = None
    limit_compliance_m: float | None = None  # the limit at this site; None where none is configured
    limit_time: float | None = None  # None where no growth is shown
    limit_time_interval: tuple[float | None, float | None] = (None, None)  # an open end is None


@dataclass(frozen=True)
class Tracked(Result):
    """The verdict on one record of a series, with what the smoother made of the series so far."""

    time: float | None = None  # where the file says
    temperature: float | None = None
    statistic: float | None = None
    loss: list[float] = field(default_factory=list)  # of each element; empty without a model
    loss_sd: list[float] = field(default_factory=list)
    sites: list[SiteSize] = field(default_factory=list)
    forecast: Forecast | None = None  # of the site that would reach the limit first, or else the largest
    diagnosed_record: str | None = None  # whose diagnosis this is: in a table, it may be an earlier row's


@dataclass(frozen=True)
class Estimate:
    """The smoother's mean and spread. Stiffness is relative to the baseline.

    Elements are equal, and there are none without a model. While the state is `healthy`, every loss is zero.
    """

    loss: list[float]
    loss_sd: list[float]
    stiffness: float
    stiffness_sd: float
    alpha: float | None  # these four are None where no damping was measured
    alpha_sd: float | None
    beta: float | None
    beta_sd: float | None
    changes: list[ModeChange] = field(default_factory=list)
    since_record: int | None = None  # the first that shows the lasting change as it is now
    sites: list[SiteSize] = field(default_factory=list)  # the largest first; none while `healthy`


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
    warnings: list[str] = field(default_factory=list)
    forecast: Forecast | None = None


@dataclass(frozen=True)
class Sensitivity:
    """The smallest crack that one record would show nine times in ten."""

    positions_m: list[float]
    compliance_m: list[float]
    blind_spots_m: list[Interval]  # where that is over ten times the beam's median
    crack_ratio: list[float] | None = None  # where a section is configured
    indoor_compliance_m: list[float] = field(default_factory=list)  # outdoors: the same without sun


@dataclass(frozen=True)
class ModelMode:
    """A bending mode of the calibrated model, beside the measured one."""

    number: int
    model_hz: float
    measured_hz: float | None  # None where the baseline lacks it
    mac: float | None  # None with under two sensors
    curve: list[float]  # at equal steps along the beam, scaled to the measured `shape`


@dataclass(frozen=True)
class LeftOut:
    """A peak of the baseline's records that is not used to locate damage."""

    frequency_hz: float
    reason: str  # a whole sentence
    is_watched: bool


@dataclass(frozen=True)
class BaselineSummary:
    """Without a model, the calibration's fields are neutral and the sensitivity's lists are empty."""

    time: float
    records: int
    modes: list[Mode]  # those of the model; without one, all
    model_frequencies_hz: list[float]  # of the calibrated model, beside `modes`
    stiffness_factor: float  # of the beam as built, over the configured one
    clamp_compliance_m: list[float]  # for each clamped end
    sensor_mass_kg: float
    gains: list[float]
    model_misfit: float  # relative, root mean square over the frequencies
    sensitivity: Sensitivity
    temperature: float | None = None
    sensor_faults: list[SensorFault] = field(default_factory=list)
    has_model: bool = True  # false also where the configured beam does not fit the records
    other_modes: list[Mode] = field(default_factory=list)  # that the model lacks; they are watched too
    comparison: list[ModelMode] = field(default_factory=list)
    left_out: list[LeftOut] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    temperatures: Interval | None = None  # the lowest and highest reading
    smallest_changes: list[float] = field(default_factory=list)  # by track: the fall that one record shows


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
    records_pooled: int = 1
