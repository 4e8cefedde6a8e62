"""The modes in a recording of an unknown structure. It tells a ring-down from ambient vibration by itself."""

import numpy as np

from monitor.estimation.ringdown_fit import noise_levels
from monitor.pipeline.evidence import described, fit_window
from monitor.pipeline.results import Mode
from monitor.pipeline.windows import MIN_GUARD_SAMPLES, MIN_MEMORY_SAMPLES, Block, free_from, onsets
from sensors.arrays import FloatArray
from sensors.errors import InputError
from sensors.recordings.recording import Recording

ENVELOPE_POINTS = 32
DECAYED = 0.8  # the most of its level that a ring-down keeps to its end
FADED = 0.02  # of its first level; what follows adds time and little else


def find_modes(recording: Recording) -> list[Mode]:
    """From the longest stretch without a gap."""
    samples = max((run.samples for run in recording.runs), key=len)
    if len(samples) < MIN_MEMORY_SAMPLES:
        raise InputError(
            f"{recording.name} has {len(samples)} samples in a row; modes need {MIN_MEMORY_SAMPLES} or more"
        )
    ringing = ring_down(samples)
    window = Block(samples if ringing is None else ringing, recording.rate)
    return described(fit_window(window, noise_levels(window.samples), {}, is_ambient=ringing is None)[0])


def ring_down(samples: FloatArray) -> FloatArray | None:
    """The strongest free decay, or None where the vibration is kept up by a load."""
    memory = max(MIN_MEMORY_SAMPLES, len(samples) // 100)
    starts = [0, *onsets(samples, 0, memory)]
    stretches = []
    for start, following in zip(starts, [*starts[1:], len(samples) + MIN_GUARD_SAMPLES], strict=True):
        if following - start > MIN_MEMORY_SAMPLES + 2 * MIN_GUARD_SAMPLES:
            stretches.append(samples[start : following - MIN_GUARD_SAMPLES])
    struck = max(stretches or [samples], key=lambda stretch: np.var(stretch, axis=0).sum() * len(stretch))
    if not np.shares_memory(struck[:1], samples[:1]) or len(struck) == len(samples):
        struck = struck[free_from(struck[: MIN_GUARD_SAMPLES + memory // 32]) - 1 :]
    size = len(struck) // ENVELOPE_POINTS
    level = np.sqrt(
        np.var(struck[: size * ENVELOPE_POINTS].reshape(ENVELOPE_POINTS, size, -1), axis=1).sum(axis=1)
    )
    quarters = level.reshape(4, -1).mean(axis=1)
    is_steady_fall = np.all(quarters[1:] < np.maximum(quarters[:-1], 0.15 * level.max()))
    if level[:3].max() < level.max() or not (is_steady_fall or quarters[1:].max() < level.max() / 2):
        return None
    if quarters[-1] > DECAYED * level.max() and not np.all(np.diff(level.reshape(8, -1).mean(axis=1)) < 0):
        return None
    alive = np.flatnonzero(level > FADED * level.max())[-1] + 2
    return struck if alive >= ENVELOPE_POINTS else struck[: max(alive * size, MIN_MEMORY_SAMPLES)]
