"""Rows on what the smoother makes of many records in a row."""

import math
from collections.abc import Iterator

import numpy as np

from benchmarks.accuracy import marks
from benchmarks.accuracy.marks import is_harmed, is_intact, measured
from benchmarks.accuracy.rows import Batch, Median, Outcome, Rate, Row, Share, Total
from benchmarks.accuracy.trials import LAB, Rig, trips, verdict
from benchmarks.reference import BEAM, LOSSES, POSITION, Keys, cracked, weakened
from monitor.pipeline.results import Reading

LENGTH = BEAM["length"]
CREEP_RECORDS = 200
SMALL_LOSS, PATIENCE = 0.003, 30
STAGE, SETTLED, AFTERWARDS = 4, 8, 12  # records: of each misfortune, until the repair must show, and in all
PHANTOM = 0.005
BAND = 1.96  # standard deviations
BAND_LOSSES, BAND_RECORDS = (0.03, 0.4), 4


def creep(batch: Batch) -> Iterator[Outcome]:
    rig = Rig(batch)
    growing = {
        "position": POSITION, "loss": LOSSES["case 1"], "from_record": rig.first, "grows_over": CREEP_RECORDS,
    }  # fmt: skip
    found = list(rig.series([{"damage": [growing]}] * CREEP_RECORDS))
    alarms = [trips([reading]) for reading in found]
    yield rig.outcome(
        rig.first + CREEP_RECORDS - 1, {"damage": [growing]}, verdict(found[-1:]),
        stays=all(alarms[-20:]), first=alarms.index(True) + 1 if any(alarms) else math.inf,
    )  # fmt: skip


def small_loss(batch: Batch) -> Iterator[Outcome]:
    """Every fifth series is of the intact beam, since an alarm that comes anyway finds nothing."""
    rig = Rig(batch, LAB | {"baseline_records": 30})
    for index in range(batch.cases):
        first, change = rig.first + index * PATIENCE, {} if index % 5 == 4 else weakened(SMALL_LOSS)
        found: list[Reading] = []
        for reading in rig.series([change] * PATIENCE, first):
            found.append(reading)
            if trips([reading]):
                break
        yield rig.outcome(first, change, verdict(found), records=len(found) if trips(found) else math.inf)


def repair(batch: Batch) -> Iterator[Outcome]:
    rig = Rig(batch, BEAM, temperature_sd=0.5, thermometer=True)
    one, other = (batch.between(0.05, 0.85) * LENGTH for _ in range(2))
    warm: Keys = {"temperature": 35}
    both = cracked(LOSSES["case 3"], one, other)
    broken = {"faults": [{"position": batch.either(*BEAM["sensors"]), "kind": "dead"}]}
    stages = [{}, cracked(LOSSES["case 3"], one), both, both | warm, both | warm | broken]
    found = list(rig.series([stage for stage in stages for _ in range(STAGE)] + [warm] * AFTERWARDS))
    mended = found[len(stages) * STAGE + SETTLED - 1 :]
    yield rig.outcome(
        rig.first, stages[-1], verdict(mended),
        left=max(max(reading.estimate.loss) if reading.estimate else math.inf for reading in mended),
        is_healthy=all(reading.state == "healthy" for reading in mended),
        was_seen=all(trips([reading]) for reading in found[2 * STAGE : len(stages) * STAGE]),
    )  # fmt: skip


def bands(batch: Batch) -> Iterator[Outcome]:
    """The truth is the element's own compliance, whether a loss fills it or a sharp crack lies within it."""
    rig = Rig(batch, BEAM | {"exposure": batch.variant})
    count = rig.drawing.smoother_elements
    for index in range(batch.cases):
        element, loss = (
            batch.random.integers(round(0.85 * count)),
            math.exp(batch.between(*np.log(BAND_LOSSES))),
        )
        length = LENGTH / count
        damage = {"position": float(element + 0.5) * length, "length": length, "loss": loss}
        if batch.either(True, False):
            damage = {
                "position": float(element + batch.between(0, 1)) * length,
                "compliance": length * loss / (1 - loss),
            }
        sun = {
            "position": batch.between(0, LENGTH),
            "length": batch.between(0.2, 1),
            "kelvin": batch.between(0, 12),
        }
        change = {"damage": [damage], "warm_patches": [sun] * (batch.variant == "outdoor")}
        first, records = rig.first + index * BAND_RECORDS, 1 + index % BAND_RECORDS
        *_, last = rig.series([change] * records, first)
        said, sd = np.full((2, count), np.nan)
        if last.estimate and last.estimate.loss:
            said, sd = np.array(last.estimate.loss), np.array(last.estimate.loss_sd)
        holds = np.abs(said - loss * (np.arange(count) == element)) <= BAND * sd
        yield rig.outcome(
            first, change, verdict([last]), holds=holds[element], records=records,
            said=said[element], sd=sd[element], others_outside=float(np.sum(~np.delete(holds, element))),
            others=count - 1,
        )  # fmt: skip


ROWS = (
    Row(
        "creep", f"damage creeps to case 1 over {CREEP_RECORDS} records", creep,
        (Share("lasting alarm", measured("stays"), 1), Median("first at record", measured("first"))),
        cases=10, per_baseline=1, quoted=1,
    ),
    Row(
        "small-loss", "a 0.3 % loss, after 30 baseline records", small_loss,
        (
            Share(f"found within {PATIENCE} records", marks.raises_alarm, 0.9, is_harmed),
            Share("found in the first", lambda o: o.measured["records"] == 1, None, is_harmed),
            Median("records until then", measured("records"), None, is_harmed),
            Rate("intact series with an alarm", marks.raises_alarm, None, is_intact),
        ),
        per_baseline=5, quoted=1,
    ),
    Row(
        "repair", "two cuts, warmth, a broken sensor, then repair", repair,
        (
            Share(f"under 0.5 % within {SETTLED} records", lambda o: o.measured["left"] <= PHANTOM, 1),
            Share("healthy by then", measured("is_healthy"), 1),
            Share("in alarm while cut twice", measured("was_seen"), 1),
        ),
        cases=20, per_baseline=1, quoted=1,
    ),
    Row(
        "bands", "the smoother's 95 % band on a loss, outdoors and indoors", bands,
        (
            Share("holds the truth", measured("holds"), 0.9, at_most=0.99),
            Total("intact elements outside theirs", measured("others_outside")),
            Total("intact elements", measured("others")),
            Median("sd of the loss", measured("sd")),
        ),
        cases=200, variants=("outdoor", "indoor"), quoted=1,
    ),
)  # fmt: skip
