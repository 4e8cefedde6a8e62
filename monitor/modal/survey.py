"""The modes in a recording of an unknown structure. It tells a ring-down from ambient vibration by itself."""

import numpy as np

from monitor.modal.ambient_fit import fit_ambient
from monitor.modal.bounces import after_bounces
from monitor.modal.listing import Mode, described
from monitor.modal.power import sensor_noise
from monitor.modal.ringdown_fit import fit_ringdown
from monitor.modal.windows import MIN_GUARD_SAMPLES, MIN_MEMORY_SAMPLES, free_from, onsets
from sensors.arrays import FloatArray
from sensors.errors import InputError
from sensors.recordings.recording import Recording

ENVELOPE_POINTS = 32
# Of the energy above the noise, the share that free decays must explain. Where there are many hits, as of
# traffic, a poor fit means that weak ones fell between them, and the whole stretch says more.
EXPLAINED, EXPLAINED_AMONG_MANY, MANY_HITS = 0.9, 0.995, 4
FADED = 0.02  # of its first level; what follows adds time and little else


def find_modes(recording: Recording) -> list[Mode]:
    """From the longest stretch without a gap."""
    samples = max((run.samples for run in recording.runs), key=len)
    if len(samples) < MIN_MEMORY_SAMPLES:
        raise InputError(
            f"{recording.name} has {len(samples)} samples in a row; modes need {MIN_MEMORY_SAMPLES} or more"
        )
    memory = max(MIN_MEMORY_SAMPLES, len(samples) // 100)
    hits = onsets(samples, 0, memory)
    ringing = _strongest_decay(samples, hits, MIN_GUARD_SAMPLES + memory // 32)
    if ringing is not None:
        ringing = after_bounces(ringing)
        noise = sensor_noise(ringing)
        fit = fit_ringdown(ringing, recording.rate, noise)
        needed = EXPLAINED_AMONG_MANY if len(hits) >= MANY_HITS else EXPLAINED
        if fit.fitted.sum() > needed * np.sum(fit.measured - np.mean(noise**2)) and len(fit.modes):
            return described(fit.modes)
    return described(fit_ambient(samples, recording.rate, sensor_noise(samples)).modes)


def _strongest_decay(samples: FloatArray, hits: list[int], guard: int) -> FloatArray | None:
    """The strongest stretch between onsets, up to where it has faded; None if it does not die down."""
    starts = [
        0,
        *(hit + free_from(samples[hit - 1 : hit + guard]) for hit in hits),
    ]
    ends = [*(max(hit - MIN_GUARD_SAMPLES, 0) for hit in hits), len(samples)]
    stretches = [
        samples[start:end]
        for start, end in zip(starts, ends, strict=True)
        if end - start >= MIN_MEMORY_SAMPLES
    ]
    struck = max(stretches or [samples], key=lambda stretch: np.var(stretch, axis=0).sum() * len(stretch))
    size = len(struck) // ENVELOPE_POINTS
    level = np.sqrt(
        np.var(struck[: size * ENVELOPE_POINTS].reshape(ENVELOPE_POINTS, size, -1), axis=1).sum(axis=1)
    )
    quarters = level.reshape(4, -1).mean(axis=1)
    if not np.all(quarters[1:] < np.maximum(quarters[:-1], quarters[0] / 1.5)):
        return None
    alive = np.flatnonzero(level > FADED * level.max())[-1] + 2
    return struck if alive >= ENVELOPE_POINTS else struck[: max(alive * size, MIN_MEMORY_SAMPLES)]
