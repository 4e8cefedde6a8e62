"""What the smoother carries from window to window, and what it hands to a diagnosis."""

from dataclasses import dataclass

from sensors.arrays import FloatArray


@dataclass(frozen=True)
class Tracking:
    carried: FloatArray | None = None  # the members before the latest record
    members: FloatArray | None = None  # and after its windows so far


@dataclass(frozen=True)
class Finding:
    statistic: float
