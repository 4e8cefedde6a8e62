"""Where the parts of a beam go in its drawing. Across is in per cent of the length, so it fits any width."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from monitor.config.beam import BeamConfig
from monitor.pipeline.naming import Ruler, sensor_index, sensor_name
from monitor.pipeline.results import SensorFault

THICKEST, THINNEST = 20, 6  # pixels; to scale, most beams would be a hair
LABEL_ROOM = 5.0  # per cent of the length that a sensor's number needs on a phone


@dataclass(frozen=True)
class Sensor:
    number: int
    name: str
    position: float
    fault: str | None
    labelled: bool


@dataclass(frozen=True)
class Stretch:
    start: float
    end: float
    thickness: float


class Drawing:
    def __init__(self, config: BeamConfig, faults: Sequence[SensorFault] = ()) -> None:
        self.beam, self.ruler = config.beam, Ruler.along(config.length)
        self.sensors = self._sensors(config, faults)
        depths = np.cbrt([segment.flexural_rigidity for segment in self.beam.segments])
        thicknesses = np.maximum(THINNEST, (THICKEST if len(depths) > 1 else 14) * depths / depths.max())
        ends = [segment.end for segment in self.beam.segments]
        self.stretches = [Stretch(*row) for row in zip([0.0, *ends], ends, thicknesses.round(), strict=False)]

    def across(self, metres: float) -> str:
        return f"{100 * metres / self.beam.length:.2f}%"

    def anchor(self, metres: float) -> str:
        """So that a label near an end stays inside the drawing."""
        share = metres / self.beam.length
        return "start" if share < 0.12 else "end" if share > 0.88 else "middle"

    def are_apart(self, one: float, other: float) -> bool:
        """Whether both places have room for their position in words."""
        return abs(one - other) > 2 * LABEL_ROOM / 100 * self.beam.length

    def half_thickness(self, metres: float) -> float:
        return self.stretches[int(self.beam.segment_at(metres))].thickness / 2

    def ticks(self) -> list[float]:
        decade = 10 ** np.floor(np.log10(self.beam.length / 5))
        step = next(decade * m for m in (1, 2, 5, 10) if self.beam.length / (decade * m) <= 7.01)
        return [float(step * i) for i in range(int(self.beam.length / step + 1e-6) + 1)]

    def _sensors(self, config: BeamConfig, faults: Sequence[SensorFault]) -> list[Sensor]:
        kinds = {sensor_index(config, fault): fault.kind for fault in faults}
        sensors, free_from = [], -np.inf
        for index in np.argsort(config.sensors).tolist():
            position = config.sensors[index]
            labelled = position >= free_from
            free_from = position + config.length * LABEL_ROOM / 100 if labelled else free_from
            sensors.append(
                Sensor(index + 1, sensor_name(config, index), position, kinds.get(index), labelled)
            )
        return sensors
