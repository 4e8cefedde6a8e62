"""Rows on measured structures that change, or stand in weather. Files are read as they were saved.

- cracked-strip: Denzel A. Rodriguez, GPL-2.0.
- magnets: Amanda A. S. R. de Sousa and Marcela R. Machado, Data in Brief, 2024, Zenodo record 8081690.
- z24: the SIMCES project, published by KU Leuven (B. Peeters and G. De Roeck).
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from itertools import islice

from benchmarks.accuracy import marks
from benchmarks.accuracy.marks import called, measured
from benchmarks.accuracy.measured import DATA, on_shared_data
from benchmarks.accuracy.rows import Batch, Median, Outcome, Rate, Row, Share
from benchmarks.accuracy.trials import live, verdict
from benchmarks.reference import Keys, configure
from monitor.pipeline.batch import judge, learn, track
from monitor.pipeline.learning import Baseline
from sensors.recordings import read_measurement, read_recording
from sensors.recordings.recording import FrequencyTable

STRIP: Keys = {
    "name": "strip", "length": 0.1, "section": {"width": 0.0114, "height": 0.0007}, "material": "aluminium",
    "sensors": [0.1], "sample_rate": 500,
}  # fmt: skip
SEVERITIES = ("intact", "slight", "moderate", "severe")
CARRIER: Keys = {
    "name": "magnets", "length": 0.38, "section": {"width": 0.0254, "height": 0.00475}, "material": "steel",
    "sensors": [0.38], "sample_rate": 5120,
}  # fmt: skip
MAGNET_KG = 0.0125
MAGNETS_M = {6: (0.05, 0.1, 0.15, 0.2, 0.25, 0.3), 3: (0.1, 0.2, 0.3)}
BASELINES = {"taken off": (6, "1234"), "taken off, other layouts": (6, "5678"), "put on": (3, "1234")}
DRAWN = ", in the drawing"
UNMODELLED: Keys = {"name": "z24", "model": "none"}
LONGEST, FALL, HOURS = 2800, 0.03, 24
FALL_STARTS = range(0, 176, 35)  # rows after the baseline's last


def cracked_strip(batch: Batch) -> Iterator[Outcome]:
    config = configure({"name": "strip", "model": "none"} if batch.variant == "no model" else STRIP)
    folder = DATA / "cracked-strip"
    baseline = learn(config, map(read_recording, sorted((folder / "healthy").iterdir())))
    for path in sorted((folder / "later").iterdir()):
        recording = read_recording(path)
        if batch.variant == "live":
            result = verdict(
                [reading for record in live(config, baseline, [recording]) for reading in record]
            )
        else:
            result = judge(config, baseline, recording).result
        yield Outcome(path.name, result, measured={"severity": SEVERITIES.index(path.name.split("-")[0])})


def magnets(batch: Batch) -> Iterator[Outcome]:
    count, layouts = BASELINES[batch.variant.removesuffix(DRAWN)]
    listed = [{"position": at, "mass": MAGNET_KG} for at in MAGNETS_M[count] if batch.variant.endswith(DRAWN)]
    config = configure(CARRIER | {"masses": listed})
    healthy = [DATA / "magnets" / f"{count}-magnets" / f"layout-{layout}.txt" for layout in layouts]
    baseline = learn(config, map(read_measurement, healthy))
    for path in sorted(set((DATA / "magnets").glob("*-magnets/*.txt")) - set(healthy)):
        result = judge(config, baseline, read_measurement(path)).result
        moved = abs(int(path.parent.name[0]) - count)
        yield Outcome(f"{path.parent.name}/{path.name}", result, measured={"magnets": moved})


def is_surely_a_crack(outcome: Outcome) -> bool:
    """A verdict of `damaged` without causes claims as much."""
    result = outcome.result
    odds = {cause.cause: cause.probability for cause in result.causes}
    return odds.get("lost-stiffness", float(result.state == "damaged")) >= 0.9


def z24(batch: Batch) -> Iterator[Outcome]:
    learned = int(batch.variant.replace(",", ""))
    found = track(configure(UNMODELLED), _z24_baseline(learned), [_z24_rows(slice(learned, None))])
    for row, result in enumerate(found, start=learned + 1):
        figures = {"temperature": result.temperature or 0.0, "statistic": result.statistic or 0.0}
        yield Outcome(f"row {row}", result, measured=figures)


def z24_fall(batch: Batch) -> Iterator[Outcome]:
    for start in FALL_STARTS:
        table = _z24_rows(slice(LONGEST, LONGEST + start + HOURS))
        table.frequencies_hz[start:, int(batch.variant[1]) - 1] *= 1 - FALL
        after = list(islice(track(configure(UNMODELLED), _z24_baseline(LONGEST), [table]), start, None))
        hours = next((hour for hour, r in enumerate(after, start=1) if r.state in marks.ALARMS), math.inf)
        yield Outcome(f"from row {LONGEST + start + 1}", after[-1], measured={"hours": hours})


@cache
def _z24_baseline(rows: int) -> Baseline:
    return learn(configure(UNMODELLED), [_z24_rows(slice(rows))])


def _z24_rows(rows: slice) -> FrequencyTable:
    table = read_measurement(DATA / "z24" / "healthy.csv")
    assert isinstance(table, FrequencyTable) and table.temperatures is not None
    return replace(table, frequencies_hz=table.frequencies_hz[rows], temperatures=table.temperatures[rows])


ROWS = on_shared_data(
    Row(
        "cracked-strip", "one mode of a cracked strip, with a model, without, and live", cracked_strip,
        (
            Share("intact healthy", called("healthy"), 1, lambda o: o.measured["severity"] == 0),
            Share("moderate and severe alarm", marks.raises_alarm, 1, lambda o: o.measured["severity"] > 1),
            Share("slight", marks.raises_alarm, None, lambda o: o.measured["severity"] == 1),
        ),
        variants=("beam model", "no model", "live"), quoted=3,
    ),
    Row(
        "magnets", "magnets taken off or put on, and no crack", magnets,
        (
            Share("two or more alarm", marks.raises_alarm, 1, lambda o: o.measured["magnets"] > 1),
            Rate("90 % sure of a crack", is_surely_a_crack),
            Share("held-out layouts healthy", called("healthy"), 1, lambda o: o.measured["magnets"] == 0),
            Share("one alarms", marks.raises_alarm, None, lambda o: o.measured["magnets"] == 1),
            Share("called damaged", called("damaged")),
        ),
        variants=tuple(name + drawn for name in BASELINES for drawn in ("", DRAWN)), quoted=3,
    ),
    Row(
        "z24", "the healthy bridge, after learning 2,000, 2,600 and 2,800 hours", z24,
        (Rate("false alarms", marks.raises_any_alarm, 100), Share("healthy", called("healthy"))),
        variants=("2,000", "2,600", "2,800"), quoted=1,
    ),
    Row(
        "z24-fall", "one of its modes is made to fall by 3 %", z24_fall,
        (
            Share("found within a day", lambda o: o.measured["hours"] <= HOURS, 1),
            Median("hours until then", measured("hours")),
            Share("in alarm after a day", marks.raises_alarm),
        ),
        variants=("f1", "f2", "f3", "f4"), quoted=1,
    ),
)  # fmt: skip
