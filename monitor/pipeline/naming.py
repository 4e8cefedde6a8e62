"""What a place and a sensor are called, in sentences and on pages alike."""

import math
from dataclasses import dataclass

from monitor.config.beam import BeamConfig
from monitor.pipeline.results import Damage, Interval, SensorFault

SHORTEST_IN_METRES = 10.0  # a shorter beam is told in millimetres
WIDEST_PLACE = 0.5  # of the length


@dataclass(frozen=True)
class Ruler:
    """The unit in which positions on one beam are told."""

    per_metre: float
    unit: str
    decimals: int

    @classmethod
    def along(cls, length: float) -> "Ruler":
        return cls(1, "m", 2) if length >= SHORTEST_IN_METRES else cls(1000, "mm", 0)

    def place(self, metres: float) -> str:
        return f"{metres * self.per_metre:.{self.decimals}f} {self.unit}"

    def stretch(self, interval: Interval, dash: str = "–") -> str:
        """Rounded outwards, so that it never claims more than is known."""
        steps = 10**self.decimals
        low, high = (round(end * self.per_metre * steps, 6) for end in interval)
        low, high = math.floor(low) / steps, math.ceil(high) / steps
        return f"{low:.{self.decimals}f}{dash}{high:.{self.decimals}f} {self.unit}"


def sensor_name(config: BeamConfig, index: int) -> str:
    """Such as "sensor 3 (600 mm)". Without positions, the channel's name stands in the brackets."""
    if index < len(config.sensors):
        ruler = Ruler.along(config.length or max(config.sensors))
        return f"sensor {index + 1} ({ruler.place(config.sensors[index])})"
    channel = config.channels[index] if index < len(config.channels or ()) and config.channels else None
    return f"sensor {index + 1} ({channel})" if isinstance(channel, str) else f"sensor {index + 1}"


def sensor_index(config: BeamConfig, fault: SensorFault) -> int:
    """Results of the first release give only the position."""
    if fault.sensor is not None:
        return fault.sensor - 1
    distances = [abs(position - (fault.position_m or 0.0)) for position in config.sensors]
    return distances.index(min(distances)) if distances else 0


def is_placed(length: float, site: Damage) -> bool:
    return bool(site.position_intervals_m) and not covers_beam(length, site.position_intervals_m)


def covers_beam(length: float, intervals: list[Interval]) -> bool:
    """Intervals that cover most of the beam are no position."""
    return sum(high - low for low, high in intervals) > WIDEST_PLACE * length
