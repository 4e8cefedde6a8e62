"""Cuts the continuous stream into windows: a ring-down from its onset, or a stretch of ambient vibration."""

import math
from dataclasses import dataclass, replace

from monitor.modal.onsets import energy, free_from, onsets, rise, stands_out
from sensors.arrays import FloatArray
from sensors.recordings.recording import Quantity, Recording, Run

WINDOW_PERIODS = 17  # of the first mode: the paper's 8 s on the paper's beam
MIN_WINDOW_SAMPLES = 2048
MIN_PERIODS = 3  # a shorter piece of a ring-down is no record
MAX_WINDOWS = 12  # of one ring-down
AMBIENT_SECONDS = 600.0
AMBIENT_MAX_SAMPLES = 2**20  # fast beams have cycles enough long before ten minutes
AMBIENT_MIN_PERIODS = 100
MIN_SAMPLES = 128  # of a fit, and of the history behind an onset, so that noise alone makes none
MIN_AMBIENT_SAMPLES = 256
MIN_GUARD_SAMPLES = 48  # a sigma-delta converter rings for tens of samples ahead of an impact


@dataclass(frozen=True)
class Block:
    """Samples with no gap among them. One shorter than was wanted ends at a gap or the stream's end."""

    samples: FloatArray
    rate: float
    time: float = 0.0
    temperature: float | None = None
    quantities: tuple[Quantity, ...] = ()  # of each sensor; empty where all are acceleration

    def part(self, start: int, end: int) -> "Block":
        return replace(self, samples=self.samples[start:end], time=self.time + start / self.rate)

    @property
    def seconds(self) -> float:
        return len(self.samples) / self.rate


def block_of(recording: Recording, run: Run) -> Block:
    time = (recording.start_time or 0.0) + run.index / recording.rate
    return Block(run.samples, recording.rate, time, run.temperature, recording.quantities)


@dataclass(frozen=True)
class Cursor:
    """How the next block starts."""

    lead: int = 0  # its first samples are history, there to tell an onset from what came before
    window: int = 0  # number of the window that follows, within its record
    struck: bool = False  # the record began at an onset, not just where the samples did
    loudest: float = 0.0  # the energy of its impact, from its second window on
    stretch: int = 1  # this record's windows are so many times the usual length, as it swings so slowly
    rate: float = 0.0  # of the samples, where it is not the configured one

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
    shortest: int  # that a record's first window may be, if the first mode is as slow as expected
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
    window = max(round((window_seconds or seconds) * rate), MIN_SAMPLES)
    shortest = min(window, max(round(MIN_PERIODS * period), MIN_SAMPLES))
    return Lengths(
        window, shortest, max(round(period), MIN_SAMPLES), max(round(period / 16), MIN_GUARD_SAMPLES)
    )


def cut(size: Lengths, cursor: Cursor, block: Block) -> Cut:
    """The next window, if the block holds one. How frames split the samples makes no difference."""
    if size.is_ambient:
        return _cut_ambient(size, cursor, block)
    count = len(block.samples)
    end = min(count, cursor.lead + size.window)
    # Just after an impact, what is left of its rise is no new one.
    is_fresh = cursor.struck and cursor.window == 0
    hits = onsets(
        block.samples, cursor.lead + is_fresh * rise(size.memory), size.memory, is_fresh, cursor.loudest
    )
    onset = hits[0] if hits and hits[0] < end else None
    if onset is not None:
        end, start = onset - size.guard, onset + free_from(block.samples[onset - 1 : onset + size.guard])
        following = Cursor(min(start, size.memory), 0, struck=True)
        consumed = start - following.lead
    elif count < size.wanted(cursor):
        consumed, following = count, Cursor()
    else:
        loudest = cursor.loudest if cursor.window else float(energy(block.samples[:end]).max())
        following = replace(
            cursor, lead=min(end, size.memory), window=min(cursor.window + 1, MAX_WINDOWS), loudest=loudest
        )
        consumed = end - following.lead
    enough = MIN_SAMPLES if cursor.window == 0 else size.window // 2
    is_lead_in = (
        onset is not None and cursor.window == 0 and not cursor.struck and _is_quiet(block, end, onset, size)
    )
    if end - cursor.lead < enough or cursor.window == MAX_WINDOWS or is_lead_in:
        return Cut(None, consumed, following)
    return Cut(block.part(cursor.lead, end), consumed, following)


def _cut_ambient(size: Lengths, cursor: Cursor, block: Block) -> Cut:
    count = len(block.samples)
    is_leftover = cursor.has_had_window and count < size.shortest
    window = None if is_leftover or count < MIN_AMBIENT_SAMPLES else block.part(0, size.window)
    if count < size.window:
        return Cut(window, count, Cursor())
    return Cut(window, size.window, Cursor(window=MAX_WINDOWS))


def gather(size: Lengths, ambient_window: int, cursor: Cursor, block: Block) -> Cut:
    """Wait for an onset as `cut` does, but keep all the history, until it is an ambient window."""
    passed = max(cursor.lead - size.memory, 0)
    piece = cut(size, replace(cursor, lead=cursor.lead - passed), block.part(passed, len(block.samples)))
    if piece.cursor.window == 0 and piece.cursor.struck:
        at = passed + piece.consumed + piece.cursor.lead
        if stands_out(block.samples, at, size.memory):
            return replace(piece, consumed=passed + piece.consumed)
    if len(block.samples) < size.wanted(cursor):
        return Cut(block if len(block.samples) >= MIN_AMBIENT_SAMPLES else None, len(block.samples), Cursor())
    end = cursor.lead + size.window
    if end < ambient_window:
        return Cut(None, 0, Cursor(end, MAX_WINDOWS))
    return Cut(block.part(0, end), end - size.memory, Cursor(size.memory, MAX_WINDOWS))


def _is_quiet(block: Block, end: int, onset: int, size: Lengths) -> bool:
    """Whether what came before a stream's first onset is far too weak to be a ring-down of its own."""
    power = energy(block.samples[: onset + size.guard])
    return bool(power[: max(end, 1)].max() < power.max() / 100)
