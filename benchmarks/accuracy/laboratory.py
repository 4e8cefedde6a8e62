"""Rows on the paper's beam, plucked in a laboratory."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from benchmarks.accuracy import marks
from benchmarks.accuracy.bound import position_bound
from benchmarks.accuracy.cache import cached
from benchmarks.accuracy.marks import called, is_harmed, is_intact, measured, placed_within
from benchmarks.accuracy.rows import Batch, Median, Outcome, Rate, Row, Share
from benchmarks.accuracy.trials import Rig, followed, live, sites, trips, verdict
from benchmarks.reference import BEAM, LOSSES, POSITION, Keys, cracked, weakened
from monitor.config.beam import BeamConfig

LENGTH = BEAM["length"]
NEAREST, FARTHEST = 0.05 * LENGTH, 0.85 * LENGTH
APART = 0.25
FREE_END = 0.2  # of the length
NOTHING = 0.1  # of the peak loss


def with_bound(batch: Batch, truth: BeamConfig, number: int) -> dict[str, float]:
    inputs, (site,) = ["bound", repr(truth.beam), repr(truth.simulation), number], sites(truth, number)
    return {"bound": 1000 * cached(batch.cache, inputs, lambda: position_bound(truth, number, site))}


def study(batch: Batch) -> Iterator[Outcome]:
    changes = [{}, *map(weakened, LOSSES.values())]
    if batch.variant == "analyze":
        return Rig(batch).judged(lambda index: changes[index % len(changes)])
    in_order = [changes[index * len(changes) // batch.cases] for index in range(batch.cases)]
    return followed(Rig(batch), in_order, with_diagnosis=True)


def healthy(batch: Batch) -> Iterator[Outcome]:
    rig = Rig(batch)
    return rig.judged(lambda _: {}) if batch.variant == "analyze" else followed(rig, [{}] * batch.cases)


def smoother(batch: Batch) -> Iterator[Outcome]:
    rig, change = Rig(batch), weakened(LOSSES["case 1"])
    baseline = rig.learn()
    for number in range(rig.first + 1, rig.first + 1 + 2 * batch.cases, 2):
        before, after = live(rig.drawing, baseline, [rig.record(number - 1, {}), rig.record(number, change)])
        estimates = [reading.estimate for reading in after if reading.estimate]
        loss = np.array(estimates[-1].loss if estimates else [np.nan])
        off = abs(int(loss.argmax()) - int(POSITION / LENGTH * len(loss))) if estimates else np.inf
        yield rig.outcome(
            number, change, verdict(after), on_time=trips(after) and not trips(before), elements_off=off,
            is_end_clear=loss[int((1 - FREE_END) * len(loss)) :].max() < NOTHING * loss.max(),
        )  # fmt: skip


def faint(batch: Batch) -> Iterator[Outcome]:
    return Rig(batch).judged(lambda _: weakened(0.02))


def cases(batch: Batch) -> Iterator[Outcome]:
    case, _, is_sharp = batch.variant.partition(", ")
    change = cracked(LOSSES[case], POSITION) if is_sharp else weakened(LOSSES[case])
    return Rig(batch).judged(lambda _: change, partial(with_bound, batch))


def anywhere(batch: Batch) -> Iterator[Outcome]:
    return Rig(batch).judged(
        lambda _: cracked(LOSSES["case 1"], batch.between(NEAREST, FARTHEST)), partial(with_bound, batch)
    )


def two_cracks(batch: Batch) -> Iterator[Outcome]:
    def change(_: int) -> Keys:
        first, second = sorted(batch.between(NEAREST, FARTHEST - APART) for _ in range(2))
        positions = [first, second + APART] if batch.variant == "two" else [batch.between(NEAREST, FARTHEST)]
        return cracked(LOSSES["case 2"], *positions)

    return Rig(batch).judged(change)


def sudden(batch: Batch) -> Keys:
    position, loss = batch.between(NEAREST, FARTHEST), min(batch.between(0.5, 1.0), 0.9)
    if batch.variant == "sharp":
        return cracked(loss, position)
    stretch = {"length": 0.056} if batch.variant == "56 mm" else {}
    return {"damage": [{"position": position, "loss": loss} | stretch]}


def severe(batch: Batch) -> Iterator[Outcome]:
    rig = Rig(batch)
    baseline, changes = rig.learn(), [sudden(batch) for _ in range(batch.cases)]
    for index, outcome in enumerate(rig.judged(changes.__getitem__)):
        records = live(rig.drawing, baseline, [rig.record(rig.first + index, changes[index])])
        yield replace(outcome, measured={"trips": any(map(trips, records))})


ERROR = Median("position error, mm", marks.position_error_mm, 3)
BOUND = Median("Cramér-Rao sd, mm", measured("bound"))
INTERVALS = (
    Share("position interval holds", marks.position_interval_holds, 0.9),
    Share("compliance interval holds", marks.compliance_interval_holds, 0.9),
    Median("interval width, mm", marks.interval_width_mm, 20),
)

ROWS = (
    Row(
        "study", "intact and cases 1–4, likewise", study,
        (
            Share("intact healthy", called("healthy"), 1, is_intact),
            Share("within 20 mm", placed_within(20), 1, is_harmed),
        ),
        cases=100, variants=("analyze", "live"), per_baseline=25,
    ),
    Row(
        "healthy", "by `analyze`, and live", healthy, (Share("healthy", called("healthy"), 0.999),),
        cases=1000, variants=("analyze", "live"), per_baseline=20,
    ),
    Row(
        "smoother", "case 1, live", smoother,
        (
            Share("alarm at once", measured("on_time"), 1),
            Share("peak within one element", lambda o: o.measured["elements_off"] <= 1, 1),
            Share("last fifth under a tenth of the peak", measured("is_end_clear"), 1),
        ),
        cases=200, quoted=1,
    ),
    Row("faint", "a 2 % loss", faint, (Share("damaged", called("damaged"), 0.9),), cases=200),
    Row(
        "cases", "cases 1–4, also as sharp cracks", cases,
        (
            ERROR,
            Share("compliance within 10 %", lambda o: marks.compliance_error_percent(o) <= 10, 1),
            Share("damaged, within 20 mm", placed_within(20), 1),
            BOUND,
            *INTERVALS,
        ),
        cases=50, variants=(*LOSSES, *(f"{case}, sharp" for case in LOSSES)),
    ),
    Row(
        "anywhere", "case 1, at 5–85 % of the length", anywhere,
        (Share("within 10 mm", placed_within(10), 0.9), *INTERVALS, replace(ERROR, at_most=None), BOUND),
        cases=200,
    ),
    Row(
        "two-cracks", "case 2, twice or once", two_cracks,
        (
            Share("both within 20 mm", marks.both_placed_within(20), 0.8, lambda o: len(o.truth) == 2),
            Rate("one called two", lambda o: len(o.result.damage) > 1, 20, lambda o: len(o.truth) == 1),
        ),
        cases=200, variants=("two", "one"),
    ),
    Row(
        "severe", "50–90 % lost over 14 or 56 mm, or sharply", severe,
        (
            Share("damaged", called("damaged"), 1),
            Share("live alarm", measured("trips"), 1),
            Share("within 20 mm", placed_within(20)),
        ),
        cases=70, variants=("14 mm", "56 mm", "sharp"), quoted=1,
    ),
)  # fmt: skip
