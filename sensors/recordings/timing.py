"""A recording's rate, start and gaps, from its times, its header and what the user says, in that order."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from sensors.arrays import IntArray
from sensors.errors import InputError
from sensors.frame import MAX_RATE_HZ, RATE_TOLERANCE
from sensors.recordings.options import ReadOptions, setting
from sensors.recordings.spool import Spool
from sensors.recordings.table import Column
from sensors.recordings.timeline import Grid, Uneven, fit_grid
from sensors.recordings.units import SECONDS, canonical

CHUNK_ROWS = 2**18  # times that are judged together
SAME_RATE = 0.01  # relative: a rate given by hand may be this far from the times' own
SAME_UNIT = 0.2  # relative: near enough to an expected rate to tell the times' unit
STEADY_RATE = 2e-3  # relative, from one chunk to another
SLOWEST_IN_SECONDS_HZ = 9.9  # bare times that give less are likelier to be milliseconds
UNIX_SECONDS = (6e8, 4e9)  # 1989 to 2096
TIME_UNITS = ("s", "ms", "us", "ns")
IGNORE_TIMES = (
    f"If the samples are evenly spaced all the same, set {setting('time_column', 'none')} and the rate"
)


@dataclass(frozen=True)
class Timing:
    rate: float
    source: str  # of the rate
    start_time: float | None = None
    gap_rows: IntArray = field(default_factory=lambda: np.zeros(0, np.int64))  # the first row after each gap
    gap_samples: IntArray = field(default_factory=lambda: np.zeros(0, np.int64))
    notes: tuple[str, ...] = ()


def stated_timing(
    channels: Sequence[Column], options: ReadOptions, default_rate: float | None
) -> Timing | None:
    """What is known without reading any times."""
    first = channels[0]
    for other in channels[1:]:
        _check_together(first, other)
    if options.rate:
        is_other = first.rate and abs(options.rate / first.rate - 1) > SAME_RATE
        notes = (
            [f"read at {options.rate:g} Hz as asked, though it states {first.rate:g} Hz"] if is_other else []
        )
        return Timing(options.rate, "the rate option", first.start_time, notes=tuple(notes))
    if first.rate:
        rate, notes = _plainest(first.rate, first.rate * first.rate_rounding, default_rate), []
        if first.rate_rounding > 1e-4 and rate != default_rate and abs(rate / first.rate - 1) > 1e-9:
            notes.append(
                f"its header's rounded step fixes the rate only to {first.rate_rounding:.2%}; "
                f"{rate:g} Hz is taken. If that is not exact, give {setting('rate')}"
            )
        return Timing(rate, "the header", first.start_time, notes=tuple(notes))
    return Timing(default_rate, "the configuration") if default_rate else None


def check_rate(timing: Timing | None) -> Timing:
    if timing is None:
        raise InputError(
            f"it has no time column and states no sample rate. Give {setting('rate')}, "
            f"or name the times with {setting('time_column')}"
        )
    if not 0 < timing.rate <= MAX_RATE_HZ:
        raise InputError(
            f"{timing.source} gives a rate of {timing.rate:g} Hz, and the limit is {MAX_RATE_HZ:g}. "
            f"Check {setting('time_unit')} and {setting('rate')}"
        )
    return timing


def check_live_rate(rate: float, configured: float) -> float:
    if abs(rate / configured - 1) > RATE_TOLERANCE:
        raise InputError(
            f"the samples are at {rate:.6g} Hz, and the beam's sample_rate is {configured:g} Hz. "
            f"Set sample_rate = {rate:.6g} and start the monitor again; `beamwatch analyze` takes any rate"
        )
    return rate


def counted_timing(counts: Spool, column: Column, stated: Timing | None) -> Timing:
    """A column that counts samples shows the gaps, but not the rate."""
    timing, grid = check_rate(stated), time_grid(counts, column, 1.0)
    return replace(timing, gap_rows=grid.gap_rows, gap_samples=_lost(grid))


def measured_timing(times: Spool, column: Column, stated: Timing | None, options: ReadOptions) -> Timing:
    expected = stated.rate if stated else None
    named = "s" if column.kind != "number" else options.time_unit or named_unit(column)
    grid = time_grid(times, column, 1 / expected if expected else None)
    seconds = SECONDS[named or _guess_unit(grid, column, expected)]
    measured = 1 / (grid.step * seconds)
    rate = _plainest(measured, measured * max(4 * grid.step_sd / grid.step, 1e-8), expected)
    if column.rate and abs(column.rate / measured - 1) <= column.rate_rounding:
        rate = column.rate
    if options.rate and abs(options.rate / rate - 1) > SAME_RATE:
        raise InputError(
            f"its times give {rate:.7g} Hz, but the rate is set to {options.rate:g} Hz. Leave the rate out, "
            f"or ignore the times with {setting('time_column', 'none')}"
        )
    notes = []
    if options.rate and options.rate != rate:
        notes.append(f"its times give {rate:.7g} Hz, which is taken instead of {options.rate:g} Hz")
    if grid.scatter > 0.3 * grid.step:
        notes.append(
            f"its times are rounded or jitter, by up to {1e3 * grid.scatter * seconds:.3g} ms; "
            f"the samples are taken as evenly spaced at {rate:.7g} Hz"
        )
        if expected and rate < expected * (1 - STEADY_RATE):
            notes[-1] += (
                f". If the logger ran at {expected:g} Hz, it lost samples that such times cannot place"
            )
    first = grid.origin * seconds
    header_start = stated.start_time if stated else None
    start = first if column.kind == "datetime" or UNIX_SECONDS[0] < first < UNIX_SECONDS[1] else header_start
    return Timing(rate, f"the column {column.name!r}", start, grid.gap_rows, _lost(grid), tuple(notes))


def _check_together(first: Column, other: Column) -> None:
    advice = f"Choose channels that were sampled together, with {setting('channels')}"
    if first.rate and other.rate and abs(other.rate / first.rate - 1) > 1e-6:
        raise InputError(
            f"{first.name!r} is at {first.rate:g} Hz and {other.name!r} at {other.rate:g} Hz. {advice}"
        )
    if first.rate and first.start_time and other.start_time:
        apart = abs(other.start_time - first.start_time)
        if apart > 1 / first.rate:
            raise InputError(f"{first.name!r} and {other.name!r} start {apart:.3g} s apart. {advice}")


def _plainest(rate: float, tolerance: float, expected: float | None) -> float:
    """Of the rates that the evidence allows, the expected one, or else the one with the fewest digits."""
    candidates = [expected or rate * 2, *(float(f"{rate:.{digits}g}") for digits in range(1, 16))]
    return next((plain for plain in candidates if abs(plain - rate) <= tolerance), rate)


def named_unit(column: Column) -> str | None:
    return next((unit for unit in map(canonical, (column.unit, column.name)) if unit in SECONDS), None)


def _guess_unit(grid: Grid, column: Column, expected: float | None) -> str:
    rates = {unit: 1 / (grid.step * SECONDS[unit]) for unit in TIME_UNITS}
    for unit, rate in rates.items():
        if expected and abs(rate / expected - 1) < SAME_UNIT:
            return unit
    for unit, rate in rates.items():
        if UNIX_SECONDS[0] < grid.origin * SECONDS[unit] < UNIX_SECONDS[1] and rate >= 1:
            return unit
    if rates["s"] >= SLOWEST_IN_SECONDS_HZ:
        return "s"
    readings = ", ".join(f"{rate:.6g} Hz in {unit}" for unit, rate in rates.items() if rate <= MAX_RATE_HZ)
    raise InputError(
        f"the column {column.name!r} steps by {grid.step:.6g} and states no unit, which is {readings}. "
        f"Say which with {setting('time_unit')}. If it only counts rows, set --time-column none and the rate"
    )


def _lost(grid: Grid) -> IntArray:
    return np.clip(np.rint(grid.gap_lengths / grid.step), 1, 2**48).astype(np.int64)


def time_grid(times: Spool, column: Column, expected_step: float | None) -> Grid:
    """One grid for the whole column, fitted a chunk at a time."""
    edges = np.linspace(0, times.rows - 1, times.rows // CHUNK_ROWS + 2).astype(int)
    grids = [_chunk_grid(times, start, stop + 1, column, expected_step) for start, stop in pairwise(edges)]
    steps = np.array([grid.step for grid in grids])
    if np.ptp(steps) > STEADY_RATE * steps.mean():
        raise InputError(
            f"the step of the column {column.name!r} changes from {steps.min():.6g} to {steps.max():.6g}. "
            "Split the file where the rate changes"
        )
    return replace(
        grids[0],
        step=float(steps.mean()),
        step_sd=max(grid.step_sd for grid in grids),
        gap_rows=np.concatenate([grid.gap_rows for grid in grids]),
        gap_lengths=np.concatenate([grid.gap_lengths for grid in grids]),
        scatter=max(grid.scatter for grid in grids),
    )


def _chunk_grid(times: Spool, start: int, stop: int, column: Column, expected_step: float | None) -> Grid:
    values = times.read(start, stop)[:, 0]
    known = np.flatnonzero(np.isfinite(values))
    if len(known) < max(2, len(values) / 2):
        raise InputError(f"the column {column.name!r} has too few times to give a rate. {IGNORE_TIMES}")
    first = start + known[0]
    filled = np.interp(np.arange(known[0], known[-1] + 1), known, values[known])
    try:
        # The times' unit is still open, so the expected step is put in the nearest.
        if expected_step and (span := filled[-1] - filled[0]) > 0:
            expected_step *= 1e3 ** round(np.log10(span / len(filled) / expected_step) / 3)
        grid = fit_grid(filled - filled[0], expected_step)
    except Uneven as uneven:
        if uneven.row is None:
            raise InputError(
                f"the times in the column {column.name!r} are not evenly spaced, so they give no rate. "
                f"Record at a steady rate. {IGNORE_TIMES}"
            ) from None
        before, after = filled[uneven.row - 1 : uneven.row + 1]
        raise InputError(
            f"the column {column.name!r} {'repeats' if after == before else 'goes back'} at data row "
            f"{first + uneven.row + 1}, from {before:.15g} to {after:.15g}. Put the rows in order, "
            f"each once, with one recording in a file. {IGNORE_TIMES}"
        ) from None
    return replace(grid, origin=filled[0] + grid.origin - first * grid.step, gap_rows=grid.gap_rows + first)
