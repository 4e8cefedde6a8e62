"""A recording's rate, start and gaps, from its times, its header and what the user says, in that order."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from sensors.arrays import FloatArray, IntArray
from sensors.errors import InputError
from sensors.frame import MAX_RATE_HZ, RATE_TOLERANCE
from sensors.recordings.clock.column import Clock, GoesBack, SparseStamps, TooFewTimes, fit_clock, run_offsets
from sensors.recordings.clock.evidence import is_sharper_when_even
from sensors.recordings.clock.grid import Uneven
from sensors.recordings.clock.resampling import resample
from sensors.recordings.clock.stretch import EXACT, RateChanges
from sensors.recordings.options import ReadOptions, setting
from sensors.recordings.spool import Spool
from sensors.recordings.table import Column
from sensors.recordings.units import SECONDS, canonical

SAME_RATE = 0.01  # relative: a rate given by hand may be this far from the times' own
SAME_UNIT = 0.2  # relative: near enough to an expected rate to tell the times' unit
STEADY_RATE = 2e-3  # relative
SILENT_SCATTER = 0.3  # of a step: stamps that lie farther from their samples' times get a note
SLOWEST_IN_SECONDS_HZ = 9.9  # bare times that give less are likelier to be milliseconds
UNIX_SECONDS = (6e8, 4e9)  # 1989 to 2096
TIME_UNITS = ("s", "ms", "us", "ns")
COUNTER_PERIODS = (2**8, 2**16, 2**24, 2**32)
IGNORE_TIMES = (
    "Only if the samples are evenly spaced and none is missing, "
    f"set {setting('time_column', 'none')} and the rate"
)


@dataclass(frozen=True)
class Timing:
    rate: float
    source: str  # of the rate
    start_time: float | None = None
    gap_rows: IntArray = field(default_factory=lambda: np.zeros(0, np.int64))  # the first row after each gap
    gap_samples: IntArray = field(default_factory=lambda: np.zeros(0, np.int64))
    notes: tuple[str, ...] = ()
    tolerance_s: float | None = None  # the farthest that a sample is taken to be from its stamp
    is_resampled: bool = False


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
    """A column that counts samples shows the gaps, but not the rate. It may wrap, as a register does."""
    timing, gap_rows, gap_samples, latest = check_rate(stated), [], [], np.zeros((0, 2))
    for start, block in counts.blocks():
        known = np.flatnonzero(np.isfinite(block[:, 0]))
        rows, values = np.r_[latest, np.c_[start + known, block[known, 0]]].T
        lost, latest = np.diff(values) - np.diff(rows), np.c_[rows, values][-1:]
        for step in np.flatnonzero(lost < 0):
            periods = [own for own in COUNTER_PERIODS if 0 <= lost[step] + own < own / 8]
            if not periods:
                raise _refusal(column, GoesBack(int(rows[step + 1]), *values[step : step + 2]))
            lost[step] += periods[0]
        gap_rows.append(rows[1:][lost >= 1].astype(np.int64))
        gap_samples.append(np.minimum(lost[lost >= 1], 2**48).astype(np.int64))
    return replace(timing, gap_rows=np.concatenate(gap_rows), gap_samples=np.concatenate(gap_samples))


def measured_timing(
    times: Spool, column: Column, stated: Timing | None, options: ReadOptions, samples: Spool | None = None
) -> Timing:
    """Where the times are uneven, `samples` are replaced by even ones."""
    expected = stated.rate if stated else None
    named = "s" if column.kind != "number" else options.time_unit or named_unit(column)
    clock = time_grid(times, column, 1 / expected if expected else None, named, samples)
    seconds = SECONDS[named or _guess_unit(clock, column, expected)]
    measured = 1 / (clock.step * seconds)
    stray = run_offsets(times, clock.gap_rows, clock.step)[1]
    is_even = clock.is_even and stray <= EXACT * clock.step + clock.scatter
    doubt = max(4 * clock.step_sd / clock.step, 1e-8)
    if not is_even:
        is_even = not samples or is_sharper_when_even(samples, times, clock.gap_rows, clock.step)
        doubt = max(doubt, STEADY_RATE / 10) if is_even else STEADY_RATE  # resampling may choose its rate
    rate = _plainest(measured, measured * doubt, expected)
    if column.rate and abs(column.rate / measured - 1) <= column.rate_rounding:
        rate, is_even = column.rate, True
    if options.rate and abs(options.rate / rate - 1) > SAME_RATE:
        raise InputError(
            f"its times give {rate:.7g} Hz, but the rate is set to {options.rate:g} Hz. Leave the rate out, "
            f"or ignore the times with {setting('time_column', 'none')}"
        )
    timing = Timing(rate, f"the column {column.name!r}")
    if is_even or not samples:
        timing, first = _as_even(timing, times, clock, seconds, expected)
    else:
        timing, first = _resampled(check_rate(timing), times, clock, seconds, samples)
    if stated and stated.source != "the configuration" and stated.rate != rate:
        is_told = options.rate or abs(stated.rate / rate - 1) > STEADY_RATE
        note = (
            f"its times give {rate:.7g} Hz, which is taken instead of {stated.rate:g} Hz from {stated.source}"
        )
        timing = replace(timing, notes=(note, *timing.notes) if is_told else timing.notes)
    if column.kind == "datetime" or UNIX_SECONDS[0] < first < UNIX_SECONDS[1]:
        return replace(timing, start_time=first)
    if column.start_time and column.kind == "number":  # the times count from a start that the header states
        return replace(timing, start_time=column.start_time + first)
    return replace(timing, start_time=stated.start_time if stated else None)


def _as_even(
    timing: Timing, times: Spool, clock: Clock, seconds: float, expected: float | None
) -> tuple[Timing, float]:
    """With the time of the first row, in seconds."""
    rate, notes = timing.rate, []
    offsets, stray = run_offsets(times, clock.gap_rows, 1 / (rate * seconds))
    behind = (offsets - offsets[0]) * seconds * rate
    lost = _lost(behind)
    crowded = max(0.0, np.max(np.cumsum(lost) - behind[1:], initial=0) - 0.5)  # by gaps shorter than a step
    tolerance = float((clock.scatter + stray) * seconds + crowded / rate)
    if tolerance > SILENT_SCATTER / rate:
        notes.append(
            f"its times are rounded, jitter or wander, by up to {1e3 * tolerance:.3g} ms; "
            f"the samples are taken as evenly spaced at {rate:.7g} Hz"
        )
        if stray > clock.scatter and np.ptp(clock.step_range) > STEADY_RATE * clock.step:
            notes[-1] += (
                f". Its stretches give {_rates(clock, seconds)}, but the signal shows one steady rate. "
                "Every frequency is only as sure as that mean"
            )
        elif expected and rate < expected * (1 - STEADY_RATE):
            notes[-1] += (
                f". If the logger ran at {expected:g} Hz, it lost samples that such times cannot place"
            )
    timing = replace(
        timing, gap_rows=clock.gap_rows, gap_samples=lost, notes=tuple(notes), tolerance_s=tolerance
    )
    return timing, float((clock.origin + offsets[0]) * seconds)


def _lost(behind: FloatArray) -> IntArray:
    """Each gap's samples, at least one, from how many each run is behind. No rounding adds up."""
    gaps = np.arange(len(behind))
    before = np.maximum.accumulate(np.rint(np.minimum(behind, 2**52)) - gaps) + gaps
    return np.diff(before).astype(np.int64)


def _resampled(
    timing: Timing, times: Spool, clock: Clock, seconds: float, samples: Spool
) -> tuple[Timing, float]:
    with samples.rewritten() as even:
        runs, dropped = resample(samples, times, clock.gap_rows, 1 / (timing.rate * seconds), even)
    if not len(runs):
        raise InputError(f"{timing.source} shows a gap every few samples. Record for longer at a time")
    cause = f"its stretches run at {_rates(clock, seconds)}" if clock.is_even else "its times are uneven"
    notes = [f"{cause}, so the samples are resampled at {timing.rate:.7g} Hz"]
    if (tolerance := clock.scatter * seconds) > SILENT_SCATTER / timing.rate:
        notes[0] += f", on a clock within {1e3 * tolerance:.3g} ms of its times"
    if dropped:
        notes.append(f"{dropped} row(s), in stretches too short to be resampled, are left out")
    rows, index = runs.T
    timing = replace(timing, gap_rows=rows[1:], gap_samples=np.diff(index - rows), notes=tuple(notes))
    timing = replace(timing, tolerance_s=tolerance, is_resampled=True)
    return timing, float(clock.origin * seconds + index[0] / timing.rate)


def _rates(clock: Clock, seconds: float) -> str:
    return " to ".join(f"{1 / (step * seconds):.4g}" for step in reversed(clock.step_range)) + " Hz"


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


def _guess_unit(clock: Clock, column: Column, expected: float | None) -> str:
    rates = {unit: 1 / (clock.step * SECONDS[unit]) for unit in TIME_UNITS}
    for unit, rate in rates.items():
        if expected and abs(rate / expected - 1) < SAME_UNIT:
            return unit
    for unit, rate in rates.items():
        if UNIX_SECONDS[0] < clock.origin * SECONDS[unit] < UNIX_SECONDS[1] and rate >= 1:
            return unit
    if rates["s"] >= SLOWEST_IN_SECONDS_HZ:
        return "s"
    readings = ", ".join(f"{rate:.6g} Hz in {unit}" for unit, rate in rates.items() if rate <= MAX_RATE_HZ)
    raise InputError(
        f"the column {column.name!r} steps by {clock.step:.6g} and states no unit, which is {readings}. "
        f"Say which with {setting('time_unit')}. If it only counts rows, set --time-column none and the "
        "rate; if it holds frequencies, add a header such as frequency,magnitude,phase"
    )


def time_grid(
    times: Spool,
    column: Column,
    expected_step: float | None,
    unit: str | None = None,
    samples: Spool | None = None,
) -> Clock:
    try:
        return fit_clock(times, expected_step, 1 / SECONDS[unit] if unit else None, samples)
    except Uneven as fault:
        raise _refusal(column, fault) from None


def _refusal(column: Column, fault: Uneven) -> InputError:
    name = f"the column {column.name!r}"
    match fault:
        case TooFewTimes():
            return InputError(f"{name} has too few times to give a rate. {IGNORE_TIMES}")
        case RateChanges(shortest=shortest, longest=longest):
            return InputError(
                f"the step of {name} changes from {shortest:.6g} to {longest:.6g}. "
                "Split the file where the rate changes"
            )
        case SparseStamps(rows=rows, seconds=seconds):
            return InputError(
                f"{name} has one time for every {rows:g} rows, {seconds:.4g} s apart, which does not show "
                f"whether the logger paused between them. Give the logger's {setting('rate')}"
            )
        case GoesBack(row=int(row), before=before, after=after):
            return InputError(
                f"{name} {'repeats' if after == before else 'goes back'} at data row {row + 1}, from "
                f"{before:.15g} to {after:.15g}. Put the rows in order, each once, with one recording in "
                f"a file. {IGNORE_TIMES}"
            )
    return InputError(
        f"the times in {name} are not evenly spaced, and are too irregular to be resampled. "
        f"Record at a steady rate. {IGNORE_TIMES}"
    )
