"""What only the samples show: stretches that an instrument blanked, and a hammer's channel."""

from dataclasses import dataclass

import numpy as np

from sensors.arrays import FloatArray
from sensors.recordings.spool import Spool

FEWEST_BLANK_ROWS = 32
BESIDE_ROWS = 16  # of either side of a still stretch, that show whether the signal was alive there
BLANK_JUMP = 0.25  # of the range. A clipped wave comes to its limit gradually
AROUND_HIT_ROWS = 2048
HAMMER_QUIET = 0.02  # of its peak: the most that a hammer shows between hits, as a root mean square
HAMMER_REBOUND = 0.35  # of its peak: how far a converter's filter makes it swing the other way


@dataclass(frozen=True)
class Extremes:
    """Of each channel."""

    low: FloatArray
    high: FloatArray
    rows: FloatArray  # (2, channel): where it is lowest, and where highest

    @classmethod
    def of(cls, spool: Spool, channels: int) -> "Extremes":
        best, rows = np.full((2, channels), -np.inf), np.zeros((2, channels))
        for start, block in spool.blocks():
            for side, sign in enumerate((-1, 1)):
                values = np.nan_to_num(sign * block[:, :channels], nan=-np.inf)
                is_new = (most := values.max(axis=0)) > best[side]
                best[side, is_new], rows[side, is_new] = most[is_new], start + values.argmax(axis=0)[is_new]
        return cls(-best[0], best[1], rows)


def blanked(spool: Spool, channels: int) -> list[tuple[int, int]]:
    """Rows in which the instrument wrote one value, in every channel, for want of a measurement.

    An oscilloscope writes the edge of its screen, and a logger zeros or its latest sample.
    """
    still = _still_stretches(spool, channels)
    if not (long := [own for own in still if FEWEST_BLANK_ROWS <= own[1] - own[0] < spool.rows]):
        return []
    limits = Extremes.of(spool, channels)

    def value(row: int) -> FloatArray:
        return spool.read(row, row + 1)[0, :channels]

    def is_blank(start: int, stop: int) -> bool:
        held = value(start)
        before = spool.read(max(0, start - BESIDE_ROWS), start)[::-1, :channels]
        after = spool.read(stop, stop + BESIDE_ROWS)[:, :channels]
        is_at_limit = ((held == limits.low) | (held == limits.high)).all()
        if not len(before) or not len(after):
            return bool(is_at_limit)
        is_alive = all(np.diff(side, axis=0).any(axis=1).sum() > BESIDE_ROWS / 2 for side in (before, after))
        # A wave that is clipped for so long is clipped again and again.
        beside = [np.median(side, axis=0) if len(long) == 1 else side[0] for side in (before, after)]
        jumps = np.abs(beside - held) > BLANK_JUMP * (limits.high - limits.low)
        return bool(is_alive and (not is_at_limit or jumps.any(axis=1).all()))

    found = [own for own in long if is_blank(*own)]
    # A rolling screen parts its blank between the two ends, and one part may be short.
    ends = [(start, stop) for start, stop in still if start == 0 or stop == spool.rows]
    if set(ends) & set(found) and np.array_equal(value(0), value(spool.rows - 1)):
        found = sorted({*found, *ends})
    return found if sum(stop - start for start, stop in found) < spool.rows - BESIDE_ROWS else []


def _still_stretches(spool: Spool, channels: int) -> list[tuple[int, int]]:
    """The long ones, and those at the two ends whatever their length."""
    found, began, latest = [], 0, np.full((1, channels), np.nan)
    for start, block in spool.blocks():
        values = np.r_[latest, block[:, :channels]]
        edges = np.r_[began, start + np.flatnonzero((values[1:] != values[:-1]).any(axis=1))]
        kept = np.flatnonzero((np.diff(edges) >= FEWEST_BLANK_ROWS) | ((edges[:-1] == 0) & (edges[1:] > 0)))
        found += [(int(edges[n]), int(edges[n + 1])) for n in kept]
        began, latest = int(edges[-1]), values[-1:]
    return [*found, (began, spool.rows)]


def hammer(spool: Spool, channels: int, candidates: list[int]) -> int | None:
    """The one channel that shows a short push and is then quiet, while another starts to ring."""
    if channels < 2 or not candidates:
        return None
    limits = Extremes.of(spool, channels)
    found = {
        channel
        for channel in candidates
        for row in map(int, limits.rows[:, channel])
        if _is_hit(spool, channels, channel, row)
    }
    return found.pop() if len(found) == 1 else None


def _is_hit(spool: Spool, channels: int, channel: int, row: int) -> bool:
    start = max(0, row - AROUND_HIT_ROWS)
    around, at = spool.read(start, row + AROUND_HIT_ROWS)[:, :channels], row - start
    if not np.isfinite(around).all():
        return False
    around = around - np.median(around, axis=0)
    if not around[at, channel]:
        return False
    push, others = around[:, channel] / around[at, channel], np.delete(around, channel, axis=1)
    width = int(np.argmax(np.r_[push[at:], 0] < 0.1) + np.argmax(np.r_[push[at::-1], 0] < 0.1))
    before = slice(max(0, at - 20 * width), max(0, at - 2 * width))
    after = slice(at + 2 * width, at + 2 * width + max(64, 10 * width))
    if after.stop > len(push) or push.min() < -HAMMER_REBOUND or np.mean(np.abs(push) > 0.1) > 0.05:
        return False
    ringing = others[after].std(axis=0)
    earlier = others[before].std(axis=0) if before.stop > 1 else 0.0
    rings = (ringing > 3 * earlier) & (ringing > 3 * HAMMER_QUIET * np.abs(others).max(axis=0))
    # A second bounce is no ringing, so the quiet is judged by the median.
    return bool(
        rings.any() and 1.48 * np.median(np.abs(push[after] - np.median(push[after]))) < HAMMER_QUIET / 2
    )
