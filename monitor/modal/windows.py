"""Cuts the continuous stream into windows: a ring-down from its onset, or a stretch of ambient vibration."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d

from sensors.arrays import FloatArray

WINDOW_PERIODS = 17  # of the first mode: the paper's 8 s on the paper's beam
MIN_WINDOW_SAMPLES = 2048
MIN_PERIODS = 3  # a shorter piece of a ring-down is not worth a fit
MAX_WINDOWS = 12  # of one ring-down
AMBIENT_SECONDS = 600.0
AMBIENT_MAX_SAMPLES = 2**20  # fast beams have cycles enough long before ten minutes
AMBIENT_MIN_PERIODS = 100
ONSET_RATIO = 4.0  # of a sample's energy over the largest in the period before it
MIN_MEMORY_SAMPLES = 128  # so that noise alone does not reach that ratio
MIN_HISTORY_SAMPLES = 4
MIN_GUARD_SAMPLES = 48  # a sigma-delta converter rings for tens of samples ahead of an impact


@dataclass(frozen=True)
class Block:
    """Samples with no gap among them. One shorter than was wanted ends at a gap or the stream's end."""

    samples: FloatArray
    rate: float
    time: float = 0.0
    temperature: float | None = None

    @property
    def seconds(self) -> float:
        return len(self.samples) / self.rate


@dataclass(frozen=True)
class Cursor:
    """How the next block starts."""

    lead: int = 0  # its first samples are history, there to tell an onset from what came before
    window: int = 0  # number of the window that follows, within its record
    struck: bool = False  # the record began at an onset, not just where the samples did

    @property
    def has_had_window(self) -> bool:
        """What follows belongs to a ring-down that has had a verdict."""
        return self.window > 0

    @property
    def is_between_records(self) -> bool:
        return self.window in (0, MAX_WINDOWS)


@dataclass(frozen=True)
class Cut:
    window: Block | None
    consumed: int  # the next block starts this many samples on
    cursor: Cursor


@dataclass(frozen=True)
class Lengths:
    """In samples."""

    window: int
    shortest: int  # that a record's first window may be
    memory: int  # how far back an onset is compared
    guard: int  # an impact, and its ringing in the anti-alias filter, last no longer

    @property
    def is_ambient(self) -> bool:
        """There are no impacts to look for, and each window is a record."""
        return self.memory == 0

    def wanted(self, cursor: Cursor) -> int:
        """The length of the next block."""
        return cursor.lead + self.window + self.guard


def window_lengths(rate: float, first_hz: float, is_ambient: bool, window_seconds: float | None) -> Lengths:
    """`first_hz` is the lowest mode that is expected. `window_seconds` overrides the usual length."""
    period = rate / first_hz
    if is_ambient:
        usual = min(AMBIENT_SECONDS * rate, max(AMBIENT_MAX_SAMPLES, 10 * AMBIENT_MIN_PERIODS * period))
        window = round(window_seconds * rate if window_seconds else usual)
        return Lengths(
            window, min(window, max(round(AMBIENT_MIN_PERIODS * period), MIN_WINDOW_SAMPLES)), 0, 0
        )
    seconds = 2.0 ** round(math.log2(max(WINDOW_PERIODS * period, MIN_WINDOW_SAMPLES) / rate))
    window = max(round((window_seconds or seconds) * rate), MIN_MEMORY_SAMPLES)
    shortest = min(window, max(round(MIN_PERIODS * period), MIN_MEMORY_SAMPLES))
    return Lengths(
        window, shortest, max(round(period), MIN_MEMORY_SAMPLES), max(round(period / 16), MIN_GUARD_SAMPLES)
    )


def cut(size: Lengths, cursor: Cursor, block: Block) -> Cut:
    """The next window, if the block holds one. How frames split the samples makes no difference."""
    count = len(block.samples)
    is_final = count < size.wanted(cursor)
    end = min(count, cursor.lead + size.window)
    # Just after an impact, what is left of its rise is no new one.
    first = cursor.lead + (_rise(size.memory) if cursor.struck and cursor.window == 0 else 0)
    hits = [] if size.is_ambient else onsets(block.samples[:end], first, size.memory)
    onset = hits[0] if hits else None
    if onset is not None:
        end, start = onset - size.guard, onset + free_from(block.samples[onset - 1 : onset + size.guard])
        following = Cursor(min(start, size.memory), 0, struck=True)
        consumed = start - following.lead
    elif is_final:
        consumed, following = count, Cursor()
    elif size.is_ambient:
        consumed, following = end, Cursor()
    else:
        following = Cursor(min(end, size.memory), min(cursor.window + 1, MAX_WINDOWS), cursor.struck)
        consumed = end - following.lead
    enough = size.shortest if cursor.window == 0 else size.window // 2
    is_lead_in = (
        onset is not None and cursor.window == 0 and not cursor.struck and _is_quiet(block, end, onset, size)
    )
    if end - cursor.lead < enough or cursor.window == MAX_WINDOWS or is_lead_in:
        return Cut(None, consumed, following)
    window = Block(
        block.samples[cursor.lead : end], block.rate, block.time + cursor.lead / block.rate, block.temperature
    )
    return Cut(window, consumed, following)


def onsets(samples: FloatArray, first: int, memory: int) -> list[int]:
    """Where, from sample `first` on, the energy jumps far above all in the `memory` before it."""
    energy = _energy(samples)
    rise = _rise(memory)
    if len(energy) <= rise:
        return []
    recent = maximum_filter1d(energy, memory, mode="constant", origin=(memory - 1) // 2)
    jumps = np.flatnonzero(energy[rise:] > ONSET_RATIO * recent[:-rise]) + rise
    jumps = jumps[jumps >= max(first - 1, rise + MIN_HISTORY_SAMPLES)]
    return (jumps[np.diff(jumps, prepend=-memory) >= memory] + 1).tolist()


def free_from(impact: FloatArray) -> int:
    """How many samples of an impact to pass over before the beam rings freely."""
    energy = _energy(impact)
    return min(int(np.argmax(energy >= energy.max() / 2)) + 2, len(energy))


def _rise(memory: int) -> int:
    """An impact takes a few samples to rise, so those just before it are left out of the comparison."""
    return max(MIN_HISTORY_SAMPLES, memory // 32)


def _energy(samples: FloatArray) -> FloatArray:
    """Of differences, which are blind to offset and drift."""
    steps = np.diff(samples, axis=0)
    return np.einsum("ts,ts->t", steps, steps)


def _is_quiet(block: Block, end: int, onset: int, size: Lengths) -> bool:
    """Whether what came before a stream's first onset is far too weak to be a ring-down of its own."""
    energy = _energy(block.samples[: onset + size.guard])
    return bool(energy[: max(end, 1)].max() < energy.max() / 100)
