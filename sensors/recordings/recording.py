"""A recording, once it is understood."""

from dataclasses import dataclass

from sensors.arrays import FloatArray


@dataclass(frozen=True)
class Run:
    """Samples with no gap among them."""

    index: int  # of the first sample; the samples that a gap lost are counted
    samples: FloatArray
    temperature: float | None = None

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
