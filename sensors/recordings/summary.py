"""What a recording holds, in figures: its gaps, and each channel's range and clipping."""

from dataclasses import dataclass

import numpy as np

from sensors.recordings.reader import OpenRecording

# A converter at its limit stays there, and piles up more samples than the band just inside it holds.
FEWEST_CLIPPED = 3
INNER_BAND = 0.02  # of the channel's range


@dataclass(frozen=True)
class Gap:
    at_s: float
    samples: int


@dataclass(frozen=True)
class Levels:
    minimum: float
    maximum: float
    sd: float
    clipped: int


@dataclass(frozen=True)
class Summary:
    samples: int
    duration_s: float
    gaps: list[Gap]
    levels: list[Levels]
    temperature: tuple[float, float] | None  # the range of the runs' means


def summarize(recording: OpenRecording) -> Summary:
    rate, first = recording.timing.rate, next(recording.runs())
    origin, end, count = first.samples[0], first.index, 0
    limits, sums = np.array([origin, origin]), np.zeros((2, len(origin)))
    gaps, celsius, resolution = [], [], np.full(len(origin), np.inf)
    for run in recording.runs():
        if run.index > end:
            gaps.append(Gap(end / rate, run.index - end))
        end, count, centred = run.end, count + len(run.samples), run.samples - origin
        limits = np.array(
            [np.minimum(limits[0], run.samples.min(0)), np.maximum(limits[1], run.samples.max(0))]
        )
        sums += [centred.sum(0), (centred**2).sum(0)]
        changes = np.abs(np.diff(run.samples, axis=0))
        resolution = np.minimum(resolution, changes.min(0, where=changes > 0, initial=np.inf))
        celsius += [] if run.temperature is None else [run.temperature]
    sd = np.sqrt(np.maximum(0, sums[1] / count - (sums[0] / count) ** 2))

    band = np.maximum(INNER_BAND * (limits[1] - limits[0]), 2.5 * resolution)
    at_limit, inside, held = np.zeros((3, *limits.shape), int)
    for run in recording.runs():
        distance = np.abs(run.samples[:, None] - limits)
        at_limit += (distance == 0).sum(0)
        inside += ((distance > 0) & (distance < band)).sum(0)
        held += ((distance[1:] == 0) & (distance[:-1] == 0)).sum(0)
    is_clipped = (at_limit >= FEWEST_CLIPPED) & (at_limit > inside) & (held > 0) & (sd > 0)
    clipped = (at_limit * is_clipped).sum(0)
    levels = [Levels(*own) for own in zip(*limits.tolist(), sd.tolist(), clipped.tolist(), strict=True)]
    return Summary(
        count, (end - first.index) / rate, gaps, levels, (min(celsius), max(celsius)) if celsius else None
    )
