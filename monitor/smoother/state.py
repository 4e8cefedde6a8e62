"""What the smoother carries from window to window, and what it hands on."""

from dataclasses import dataclass, replace

from monitor.baseline.change import Change
from monitor.baseline.departure import Departure
from monitor.smoother.alarm import Evidence
from monitor.smoother.lag import Lag
from sensors.arrays import FloatArray, IntArray


@dataclass(frozen=True)
class Settings:
    members: int
    seed: int


@dataclass(frozen=True)
class Spread:
    """The members' mean and standard deviation."""

    mean: FloatArray
    sd: FloatArray


@dataclass(frozen=True)
class Site:
    """Neighbouring damaged elements, with the compliance that the latest record alone gives them."""

    position: float
    compliance: float
    compliance_sd: float


@dataclass(frozen=True)
class Posterior:
    evidence: Evidence
    change: Change | None  # the same for the model's modes, with the latest shapes; only in an alarm
    precision: FloatArray  # of the latest record's shifts alone
    damage: Spread  # d / (1 - d) of each element
    shifts: Spread  # what lasts of each mode's
    overall: Spread  # what passes, in the mean over the modes
    damping: Spread | None
    sites: tuple[Site, ...]
    common_limit: float  # how far the weather may move all modes together
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class Finding:
    departure: Departure
    statistic: float | None = None  # None where the record has none of the baseline's modes
    posterior: Posterior | None = None


@dataclass(frozen=True)
class Lasting:
    """The members' lasting change. It is zero but in the places that are singled out."""

    places: IntArray  # into the elements, followed by the modes
    members: FloatArray  # (member, place)


@dataclass(frozen=True)
class Tracking:
    """A record's later windows hold its earlier ones too, so each is set against the records before it."""

    earlier: Lag | None = None
    earlier_damping: FloatArray | None = None
    latest: Lag | None = None
    damping: FloatArray | None = None
    lasting: Lasting | None = None
    finding: Finding | None = None

    def for_next_record(self) -> "Tracking":
        if self.latest is None or self.finding is None or self.finding.posterior is None:
            return replace(self, latest=None, finding=None)
        lag = self.latest.then(self.earlier).latest(self.finding.posterior.evidence.blocks)
        return Tracking(lag.thinned(), self.damping, None, self.damping, self.lasting)
