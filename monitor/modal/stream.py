"""A stream of blocks, heard as records. The configuration is a first guess, which samples may overrule."""

from dataclasses import dataclass, field, replace

import numpy as np

from monitor.modal.estimates import ModalEstimates
from monitor.modal.excitation import EXPLAINED, fades, swells, swings_slowly, whole_record
from monitor.modal.record import RecordModes, WindowFit, ambient_record, later_window, ringdown_record
from monitor.modal.windows import (
    MAX_WINDOWS,
    MIN_SAMPLES,
    WINDOW_PERIODS,
    Block,
    Cursor,
    Cut,
    Lengths,
    cut,
    gather,
    window_lengths,
)
from sensors.arrays import FloatArray
from sensors.frame import RATE_TOLERANCE

UNKNOWN_RATE = 256.0  # sizes only the first block, which brings the true one
UNKNOWN_PERIODS = (256, 2**14)  # samples: the first mode's period, where no model gives it,
UNKNOWN_HZ = 8.0  # is as near to this as those limits allow
FREE_SHARE = 0.8  # of the power in its peaks, that decays explain in a ring-down
FEW_PERIODS = 5  # of the slowest mode: a window with fewer is lengthened
STRETCH, MAX_STRETCH, MAX_STRETCHED_SAMPLES = 4, 64, 2**20
# A piece that is too short for the expected first mode stands if its own slowest mode has so many periods.
# A cantilever's second mode has fewer in such a piece.
AMPLE_PERIODS, AMPLE_AMBIENT_PERIODS = 20, 30
SETTLED_STRIKES = 2  # a stream with this many more ring-downs than ambient records is one of ring-downs
DRIVEN_WARNING = "Something went on driving the structure, so this record is no clean ring-down."
AMBIENT_WARNING = (
    'This record is steady vibration, not a ring-down, and was fitted as such. Set excitation = "ambient" '
    "if that is how the structure is measured."
)


@dataclass(frozen=True)
class Expectation:
    """What the configuration says of the samples."""

    rate: float  # 0 where unknown
    first_hz: float | None
    is_ambient: bool
    window_seconds: float | None

    def lengths(self, cursor: Cursor) -> Lengths:
        rate = cursor.rate or self.rate or UNKNOWN_RATE
        first_hz = self.first_hz or rate / float(np.clip(rate / UNKNOWN_HZ, *UNKNOWN_PERIODS))
        size = window_lengths(rate, first_hz, self.is_ambient, self.window_seconds)
        size = size if self.first_hz or self.is_ambient else replace(size, shortest=MIN_SAMPLES)
        return replace(size, window=size.window * cursor.stretch)


@dataclass(frozen=True)
class Listening:
    """Where a stream stands."""

    cursor: Cursor = field(default_factory=Cursor)
    records: int = 0
    latest: RecordModes | None = None  # of the latest record, from its windows so far
    strikes: int = 0  # ring-downs less ambient records, heard while there was no baseline


@dataclass(frozen=True)
class Heard:
    listening: Listening
    consumed: int  # the next block starts this many samples on
    record: RecordModes | None  # the latest, if the block added a window to it


def hear(expected: Expectation, usual_noise: FloatArray | None, before: Listening, block: Block) -> Heard:
    """Take the next block. `usual_noise` is the baseline's, where there is one."""
    cursor = before.cursor
    if abs(block.rate - (cursor.rate or expected.rate)) > RATE_TOLERANCE * block.rate:
        return Heard(replace(before, cursor=Cursor(struck=cursor.struck, rate=block.rate)), 0, None)
    size = expected.lengths(cursor)
    if not size.is_ambient and cursor.window == MAX_WINDOWS and _may_be_ambient(before, usual_noise):
        return _overhear(expected, usual_noise, before, block)
    piece = cut(size, cursor, block)
    if piece.window is None:
        return _moved_on(before, piece, None)
    if size.is_ambient:
        record = whole_record(before.records + 1, piece.window, usual_noise, expects_ambient=True)
        ample = AMPLE_PERIODS if record.windows[0].seconds else AMPLE_AMBIENT_PERIODS
        is_scrap = len(piece.window.samples) < size.shortest and _periods(record, piece.window) < ample
        return _moved_on(before, piece, None if is_scrap else record)
    if cursor.window:
        return _moved_on(before, piece, later_window(before.latest, piece.window) if before.latest else None)
    return _begin(expected, usual_noise, before, block, piece)


def _begin(
    expected: Expectation, usual_noise: FloatArray | None, before: Listening, block: Block, piece: Cut
) -> Heard:
    """What may be the first window of a ring-down."""
    cursor, window = before.cursor, piece.window
    assert window is not None
    size = expected.lengths(cursor)
    record, fit = ringdown_record(before.records + 1, window, usual_noise)
    if piece.cursor.window and _is_too_slow(expected, cursor, record, window):
        return Heard(replace(before, cursor=replace(cursor, stretch=cursor.stretch * STRETCH)), 0, None)
    is_free = fit.free_share > FREE_SHARE or fades(window.samples)
    is_driven = (
        len(record.modes) > 0 and fit.explained < EXPLAINED and swells(window.samples, size.memory // 4)
    )
    if is_driven or not (is_free or cursor.struck):
        if _may_be_ambient(before, usual_noise):
            waiting = replace(before, cursor=Cursor(cursor.lead, MAX_WINDOWS, rate=cursor.rate))
            return _overhear(expected, usual_noise, waiting, block)
        record = record.with_warning(DRIVEN_WARNING)
        if not (is_free or cursor.struck):
            nothing = WindowFit(ModalEstimates.none(len(record.noise)), np.empty(0, int), window.seconds)
            record = replace(record, windows=(nothing,), other_peaks=(), warnings=(DRIVEN_WARNING,))
    if _is_scrap(size, record, window):
        return _moved_on(before, piece, None)
    return _moved_on(before, piece, record, int(is_free and len(record.modes) > 0 and usual_noise is None))


def _overhear(
    expected: Expectation, usual_noise: FloatArray | None, before: Listening, block: Block
) -> Heard:
    """While no ring-down comes, the wait itself may be an ambient record."""
    ambient = replace(expected, is_ambient=True, window_seconds=None).lengths(before.cursor)
    piece = gather(expected.lengths(before.cursor), ambient.window, before.cursor, block)
    is_tail = before.strikes > 0 and not piece.cursor.has_had_window  # a ring-down's, where the stream ends
    if piece.window is None or is_tail:
        return _moved_on(before, piece, None)
    record = ambient_record(before.records + 1, piece.window, usual_noise)
    if _periods(record, piece.window) < AMPLE_AMBIENT_PERIODS:
        return _moved_on(before, piece, None)
    return _moved_on(before, piece, record.with_warning(AMBIENT_WARNING), -(usual_noise is None))


def _may_be_ambient(listening: Listening, usual_noise: FloatArray | None) -> bool:
    """A baseline of ring-downs is not held against the background between them."""
    return listening.strikes < (SETTLED_STRIKES if usual_noise is None else 0)


def _moved_on(before: Listening, piece: Cut, record: RecordModes | None, strikes: int = 0) -> Heard:
    cursor = replace(piece.cursor, rate=before.cursor.rate)
    if cursor.window and (record is None or not len(record.modes) or cursor.window == MAX_WINDOWS):
        cursor = Cursor(cursor.lead, MAX_WINDOWS, rate=cursor.rate)  # it has faded: wait for the next onset
    after = Listening(
        cursor, record.record if record else before.records, record or before.latest, before.strikes + strikes
    )
    return Heard(after, piece.consumed, record)


def _periods(record: RecordModes, window: Block) -> float:
    """Of the slowest mode; none without a mode."""
    return float(record.modes.omega[:1].sum() / (2 * np.pi) * window.seconds)


def _is_too_slow(expected: Expectation, cursor: Cursor, record: RecordModes, window: Block) -> bool:
    """Whether the structure swings too slowly for this window, as under a wrong drawing or none."""
    if (
        expected.window_seconds
        or cursor.stretch >= MAX_STRETCH
        or len(window.samples) * STRETCH > MAX_STRETCHED_SAMPLES
    ):
        return False
    periods = _periods(record, window)
    if 0 < periods < 2 * WINDOW_PERIODS or (
        expected.first_hz and 0 < periods < 2 * expected.first_hz * window.seconds
    ):
        return periods < FEW_PERIODS
    # A sensor's drift is slow too, and at rest it must not keep the next ring-down waiting.
    is_moving = periods > 0 or cursor.struck or not expected.first_hz
    return is_moving and cursor.stretch < MAX_STRETCH // STRETCH and swings_slowly(window.samples)


def _is_scrap(size: Lengths, record: RecordModes, window: Block) -> bool:
    """Too short to be a record, or only the quiet before a pluck or beside a gap."""
    if len(window.samples) < size.shortest:
        return _periods(record, window) < AMPLE_PERIODS
    return len(window.samples) < size.window and not (len(record.modes) or record.faults)
