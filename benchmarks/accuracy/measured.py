"""Rows on other people's measurements, which are kept outside the project.

- cantilever: Puja Chowdhury, Austin Downey, Jason D. Bakos and Philip Conrad, CC BY-SA 4.0.
- ambient-frame: the pyOMA authors, Bauhaus-Universität Weimar, GPL-3.0.
- cracked-bar: Table 1 of Shock and Vibration, 2019, article 7302057.
"""

import csv
import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.accuracy import marks
from benchmarks.accuracy.marks import called, measured
from benchmarks.accuracy.rows import Batch, Median, Outcome, Row, Share
from benchmarks.accuracy.trials import live, trips
from benchmarks.reference import Keys, configure
from monitor.beam.damage import Crack
from monitor.modal.listing import described
from monitor.modal.survey import find_modes, survey
from monitor.pipeline.batch import judge, learn
from monitor.pipeline.frequencies import diagnose_frequencies
from monitor.pipeline.results import Mode, Result
from sensors.recordings import read_recording
from sensors.recordings.recording import Recording, Run

DATA = Path(__file__).resolve().parents[3] / "shared" / "data"

CANTILEVER: Keys = {
    "name": "cantilever", "length": 0.759, "section": {"width": 0.05066, "height": 0.00514},
    "material": "steel", "sensors": [0.759], "sample_rate": 1651.613, "baseline_records": 1,
    "exposure": "indoor",
}  # fmt: skip
CANTILEVER_HZ = (6.62, 41.38, 116.9, 229.8, 380.5)
FRAME_RATE = 256.0
FRAME_HZ = (1.25, 1.44, 2.12, 4.00, 4.75, 6.69, 7.62, 9.69, 12.19, 12.6, 13.88)
# Synthetic files, each with its true modes and whether it must be called unsteady. 06 steps from 28 to 42 Hz.
FIELD_CASES: dict[str, tuple[list[tuple[float, ...]], bool]] = {
    "05-harmonics": ([(8,), (50,)], False),
    "06-support-moves": ([(28, 42)], True),
    "07-electrical-tone": ([(27,)], False),
    "17-first-mode-lost": ([(7,), (46,), (130,), (608,)], False),
}
BAR: Keys = {
    "name": "bar", "length": 0.3, "section": {"width": 0.02, "height": 0.02},
    "material": {"youngs_modulus": 206e9, "density": 7750}, "sensors": [0.3], "sample_rate": 10_000,
    "exposure": "indoor",
}  # fmt: skip


def worst_error_percent(found_hz: list[float], listed_hz: tuple[float, ...]) -> float:
    return 100 * max(min((abs(hz / listed - 1) for hz in found_hz), default=math.inf) for listed in listed_hz)


def listing(modes: list[Mode]) -> Result:
    return Result("", "healthy", ", ".join(f"{mode.frequency_hz:.4g}" for mode in modes) + " Hz", modes)


def cantilever_modes(_: Batch) -> Iterator[Outcome]:
    recording = read_recording(DATA / "cantilever" / "impulse.lvm")
    modes, summary = find_modes(recording), learn(configure(CANTILEVER), [recording]).summary
    errors = {
        "found": worst_error_percent([mode.frequency_hz for mode in modes], CANTILEVER_HZ[:3]),
        "model": worst_error_percent(summary.model_frequencies_hz, CANTILEVER_HZ),
    }
    yield Outcome("impulse.lvm", listing(modes), measured=errors)


def cantilever_verdict(batch: Batch) -> Iterator[Outcome]:
    config, whole = configure(CANTILEVER), read_recording(DATA / "cantilever" / "impulse.lvm")
    skipped = round(float(batch.variant.split()[1]) * whole.rate)
    cut = replace(whole, runs=(Run(0, whole.runs[0].samples[skipped:]),))
    baseline = learn(config, [whole])
    records = live(config, baseline, [cut])
    is_quiet = bool(records) and not any(map(trips, records))
    yield Outcome("impulse.lvm", judge(config, baseline, cut).result, measured={"is_quiet": is_quiet})


def frame(_: Batch) -> Iterator[Outcome]:
    samples = np.load(DATA / "ambient-frame" / "frame.npy").astype(float)
    modes = find_modes(Recording("frame", tuple("123456"), FRAME_RATE, (Run(0, samples),)))
    unclaimed = [mode.frequency_hz for mode in modes if mode.frequency_hz < 15]
    below = len(unclaimed)
    for listed in FRAME_HZ:
        nearest = min(unclaimed, key=lambda hz: abs(hz - listed), default=math.inf)
        if abs(nearest - listed) <= max(0.02 * listed, 0.06):
            unclaimed.remove(nearest)
    yield Outcome(
        "frame.npy", listing(modes), measured={"listed": below - len(unclaimed), "others": len(unclaimed)}
    )


def field_case(batch: Batch) -> Iterator[Outcome]:
    true, is_unsteady = FIELD_CASES[batch.variant]
    record = survey(read_recording(DATA / "field-cases" / f"{batch.variant}.csv"))
    result = replace(listing(described(record.modes)), warnings=list(record.warnings))
    is_right = len(result.modes) == len(true) and all(
        0.98 * min(span) < mode.frequency_hz < 1.02 * max(span)
        for mode, span in zip(result.modes, true, strict=True)
    )
    is_warned = bool(record.warnings) or not is_unsteady
    yield Outcome(f"{batch.variant}.csv", result, measured={"is_right": is_right and is_warned})


def cracked_bar(batch: Batch) -> Iterator[Outcome]:
    intact, *cuts = csv.DictReader((DATA / "cracked-bar" / "frequencies.csv").read_text().splitlines())
    cut = next(c for c in cuts if batch.variant == f"{c['crack_depth_mm']} mm deep at {c['crack_x_mm']} mm")
    before, after = ([float(row["f1_hz"]), float(row["f2_hz"])] for row in (intact, cut))
    result = diagnose_frequencies(configure(BAR), before, after)
    site = result.damage[0] if result.damage else None
    depths = {
        "depth": float(cut["crack_depth_mm"]),
        "said": 1000 * BAR["section"]["height"] * site.depth.crack_ratio if site and site.depth else math.inf,
    }
    yield Outcome("frequencies.csv", result, (Crack(float(cut["crack_x_mm"]) / 1000, math.nan),), depths)


def distance_mm(outcome: Outcome) -> float:
    return 1000 * marks.distance_to_intervals(outcome)


def on_shared_data(*rows: Row) -> tuple[Row, ...]:
    absent = None if DATA.is_dir() else "../shared/data is absent"
    return tuple(replace(row, cases=1, absent=absent) for row in rows)


ROWS = on_shared_data(
    Row(
        "cantilever-modes", "the worst error in frequency", cantilever_modes,
        (
            Median("three modes found, %", measured("found"), 0.5),
            Median("five of the calibrated model, %", measured("model"), 1),
        ),
    ),
    Row(
        "cantilever-verdict", "its later parts against the whole", cantilever_verdict,
        (Share("healthy", called("healthy"), 1), Share("no window raises an alarm", measured("is_quiet"), 1)),
        variants=("from 0 s", "from 4 s", "from 8 s", "from 9.1 s"), quoted=1,  # struck at 1.1 s
    ),
    Row(
        "frame", f"{len(FRAME_HZ)} known peaks below 15 Hz", frame,
        (
            Median("missed", lambda o: len(FRAME_HZ) - o.measured["listed"], 2),
            Median("others found", measured("others"), 2),
        ),
    ),
    Row(
        "cracked-bar", "four cuts, from two frequencies", cracked_bar,
        (
            Median("6 mm cuts, mm outside the interval", distance_mm, 15, lambda o: o.measured["depth"] == 6),
            Median("2 mm cuts", distance_mm, None, lambda o: o.measured["depth"] == 2),
            Share("position and depth given", lambda o: math.isfinite(o.measured["said"]), 1),
            Median("intervals' width, mm", marks.interval_width_mm),
            Median("depth given, mm", measured("said")),
        ),
        variants=tuple(f"{depth} mm deep at {position} mm" for position in (80, 140) for depth in (2, 6)),
    ),
    Row(
        "field-cases", "synthetic files with harmonics and tones", field_case,
        (Share("true modes only", measured("is_right"), 1),), variants=tuple(FIELD_CASES),
    ),
)  # fmt: skip
