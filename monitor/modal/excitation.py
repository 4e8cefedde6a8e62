"""Whether a structure rings freely or is being shaken, as its samples show it."""

from dataclasses import replace

import numpy as np
from scipy.fft import dct

from monitor.modal.onsets import free_from, levels, onsets
from monitor.modal.record import RecordModes, ambient_record, ringdown_record
from monitor.modal.windows import MIN_GUARD_SAMPLES, MIN_SAMPLES, Block
from sensors.arrays import FloatArray

PIECES = 32
# Of the energy above the noise, the share that free decays must explain. Where there are many hits, as of
# traffic, a poor fit means that weak ones fell between them, and the whole stretch says more.
EXPLAINED, EXPLAINED_AMONG_MANY, MANY_HITS = 0.9, 0.995, 4
FADED = 0.02  # of its first level; what follows adds time and little else
FALL = 4.0  # of the variance, which a steady load seldom gives by chance
SLOW_CYCLES = 3
SLOW_SHARE = 0.05  # of the variance


def whole_record(
    record: int,
    window: Block,
    usual_noise: FloatArray | None,
    expects_ambient: bool,
    uses_clipped: bool = False,
) -> RecordModes:
    """One record of the whole window: of its strongest ring-down where that explains it, or else ambient."""
    if expects_ambient and not _has_burst(window.samples):
        return ambient_record(record, window, usual_noise, uses_clipped)
    memory = max(MIN_SAMPLES, len(window.samples) // 100)
    hits = onsets(window.samples, 0, memory)
    if ringing := _strongest_decay(window, hits, MIN_GUARD_SAMPLES + memory // 32):
        found, fit = ringdown_record(record, ringing, usual_noise, uses_clipped)
        needed = EXPLAINED_AMONG_MANY if expects_ambient or len(hits) >= MANY_HITS else EXPLAINED
        # A mode that glides far is poorly explained, but a lone decay from its very start is no steady load.
        is_lone = (
            needed == EXPLAINED
            and fades(ringing.samples)
            and not swells(ringing.samples, len(ringing.samples) // PIECES)
        )
        if len(fit.modes) and (fit.explained > needed or is_lone):
            return replace(found, time=window.time + window.seconds)
    return ambient_record(record, window, usual_noise, uses_clipped)


def fades(samples: FloatArray) -> bool:
    quarters = _envelope(samples).reshape(4, -1).mean(axis=1)
    return bool(quarters[0] > FALL * quarters[2:].max())


def swells(samples: FloatArray, size: int) -> bool:
    """Whether the motion grows well past its first `size` samples, as while a vehicle crosses."""
    level = levels(samples, min(size, len(samples)))
    return bool(level.max() > 2 * level[0])


def swings_slowly(samples: FloatArray) -> bool:
    """Whether a good part of the motion, beyond a steady drift, has too few cycles here to be fitted."""
    size = len(samples) // PIECES
    means = np.full(size, 1 / size) @ samples[: size * PIECES].reshape(PIECES, size, -1)
    ramp = np.linspace(-1, 1, PIECES)
    means -= np.outer(ramp, ramp @ means / (ramp @ ramp))
    slow = np.sum(dct(means, axis=0, norm="ortho")[1 : 2 * SLOW_CYCLES + 1] ** 2) / PIECES
    return bool(slow > SLOW_SHARE * (means.var(axis=0).sum() + _envelope(samples).mean()))


def _envelope(samples: FloatArray) -> FloatArray:
    return levels(samples, len(samples) // PIECES)[:PIECES]


def _has_burst(samples: FloatArray) -> bool:
    level = _envelope(samples[:: len(samples) // 2**14 + 1])
    return bool(level.max() > FALL**2 * np.quantile(level, 0.25))


def _strongest_decay(window: Block, hits: list[int], guard: int) -> Block | None:
    """The strongest stretch between onsets, up to where it has faded; None if it does not die down."""
    samples = window.samples
    starts = [0, *(hit + free_from(samples[hit - 1 : hit + guard]) for hit in hits)]
    ends = [*(max(hit - MIN_GUARD_SAMPLES, 0) for hit in hits), len(samples)]
    parts = [
        window.part(start, end) for start, end in zip(starts, ends, strict=True) if end - start >= MIN_SAMPLES
    ]
    struck = max(parts or [window], key=lambda part: strength(part.samples))
    level = np.sqrt(_envelope(struck.samples))
    quarters = level.reshape(4, -1).mean(axis=1)
    if not np.all(quarters[1:] < np.maximum(quarters[:-1], quarters[0] / 1.5)):
        return None
    alive = np.flatnonzero(level > FADED * level.max())[-1] + 2
    return (
        struck
        if alive >= PIECES
        else struck.part(0, max(alive * (len(struck.samples) // PIECES), MIN_SAMPLES))
    )


def strength(samples: FloatArray) -> float:
    """The sum of squares about the mean."""
    return float(np.var(samples, axis=0).sum() * len(samples))
