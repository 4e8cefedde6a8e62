"""What a file holds, once it is understood: samples, a frequency response, or a table of frequencies."""

from dataclasses import dataclass
from typing import Literal

from sensors.arrays import ComplexArray, FloatArray

Quantity = Literal["acceleration", "velocity", "displacement", "strain"]


@dataclass(frozen=True)
class Run:
    """Samples with no gap among them."""

    index: int  # of the first sample; the samples that a gap lost are counted
    samples: FloatArray
    temperature: float | None = None
    force: FloatArray | None = None  # (time,), of a hammer or a shaker, where a channel holds it

    @property
    def end(self) -> int:
        return self.index + len(self.samples)


@dataclass(frozen=True)
class Recording:
    name: str
    channels: tuple[str, ...]
    rate: float
    runs: tuple[Run, ...]
    start_time: float | None = None  # of index 0, in Unix seconds, where the file says
    notes: tuple[str, ...] = ()  # what was assumed or left out, for the user to read
    quantities: tuple[Quantity, ...] = ()  # of each channel; empty where all are acceleration, or unknown


@dataclass(frozen=True)
class FrequencyResponse:
    """Each channel's response to one force."""

    name: str
    channels: tuple[str, ...]
    frequency_hz: FloatArray  # (line,), rising
    values: ComplexArray  # (line, channel)
    start_time: float | None = None
    temperature: float | None = None
    notes: tuple[str, ...] = ()
    quantities: tuple[Quantity, ...] = ()


@dataclass(frozen=True)
class FrequencyTable:
    """One record a row, from other software."""

    name: str
    frequencies_hz: FloatArray  # (row, mode); column k is the file's f(k + 1), and NaN is a missing mode
    times: FloatArray | None = None  # (row,), in Unix seconds; NaN for an empty cell
    temperatures: FloatArray | None = None  # (row,), in °C; NaN for an empty cell
    notes: tuple[str, ...] = ()


Measurement = Recording | FrequencyResponse | FrequencyTable
