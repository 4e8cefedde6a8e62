"""Rows in sun, frost and traffic, with the default settings."""

from collections.abc import Iterator
from itertools import groupby, islice

from benchmarks.accuracy import marks
from benchmarks.accuracy.marks import called, is_harmed, is_intact, measured, placed_within
from benchmarks.accuracy.rows import Batch, Column, Median, Outcome, Rate, Row, Share, Total
from benchmarks.accuracy.trials import Rig, readings, trips, verdict
from benchmarks.reference import BEAM, LOSSES, Keys, configure, weakened
from monitor.beam.mesh import Mesh
from monitor.modal.tables import table_records
from monitor.pipeline.batch import learn_records
from simulator.conditions import dates, force_per_kelvin
from simulator.sky import DAY, YEAR
from simulator.table import simulate_table

LENGTH = BEAM["length"]
DAMAGED = 11  # every so many cases, so that 1,100 of them hold 1,000 intact ones
THERMOMETERS = ("with a thermometer", "without")
SUN_KELVIN = 12.0
SHADES = {"a moving shadow": 1.0, "a shadow that stays": 0.0}  # the height of what casts it
STRUT: Keys = {
    "name": "strut", "length": 3.0, "section": {"width": 0.04, "height": 0.063}, "material": "steel",
    "supports": "clamped-clamped", "sensors": [0.35, 0.8, 1.25, 1.9, 2.5], "sample_rate": 2048,
}  # fmt: skip
BRIDGE: Keys = {
    "name": "bridge", "length": 30, "flexural_rigidity": 2e10, "mass_per_length": 9000,
    "supports": "pinned-pinned", "sensors": [4, 9, 13, 19, 25], "sample_rate": 128, "excitation": "ambient",
    "baseline_records": 60,
}  # fmt: skip
# Its deck runs from about -8 to 30 °C. Frost adds 5 % to its frequencies, stuck bearings 1.5 % to the first.
CLIMATE: Keys = {
    "temperature": 10, "alpha": 0.5, "beta": 2e-4, "thermometer": True, "thermometer_position": 6,
    "weather": {
        "sun_kelvin": 8, "lag_seconds": 6 * 3600, "frost": 0.1, "frost_restraint": 3e7,
        "shades": [{"position": 6, "length": 10, "height": 8}],
    },
    "axial_restraint": 0.3, "axial_rigidity": 6e10, "bearing_friction": 4e5, "bearing_restraint": 5e7,
}  # fmt: skip
YARD: Keys = {
    "temperature": 10, "thermometer": True, "thermometer_position": 0.1,
    "weather": {"shades": [{"position": 0.3, "length": 0.8, "height": 1.0}]},
}  # fmt: skip
ROWS_A_DAY = 144
THINNED = 11  # a baseline takes one row in so many, which come at every hour of the day
YEARS: dict[str, tuple[Keys, Keys, Keys, int]] = {  # the beam, what is typed, its climate, and days learned
    "bridge": (BRIDGE, {}, CLIMATE, 365),
    "bridge, no model": (BRIDGE, {"model": "none"}, CLIMATE, 365),
    "cantilever, a month learned": (BEAM, {}, YARD, 30),
}


def sun(batch: Batch) -> Iterator[Outcome]:
    def change(index: int) -> Keys:
        """The patch may reach either end, and a third of them are as warm as the row allows."""
        left, right = sorted(min(max(batch.between(-0.25, 1.25), 0), 1) * LENGTH for _ in range(2))
        kelvin = min(batch.between(0, 1.5), 1) * SUN_KELVIN
        patch = {"position": (left + right) / 2, "length": max(right - left, 0.2), "kelvin": kelvin}
        return {"warm_patches": [patch]} | ({} if index % DAMAGED else weakened(LOSSES["case 1"]))

    return Rig(batch, BEAM).judged(change)


def sunny_days(batch: Batch) -> Iterator[Outcome]:
    """The baseline is learned before dawn, and a record follows each half hour."""
    shade = {"position": batch.between(0, LENGTH), "length": 0.7, "height": SHADES[batch.variant]}
    weather = {"sun_kelvin": 13.5, "cloud": 0.2, "shades": [shade]}  # 12 K at noon
    rig = Rig(batch, BEAM, weather=weather, temperature=10, start_day=165, record_interval_seconds=1800)
    for index, reading in enumerate(rig.series([{}] * batch.cases)):
        yield rig.outcome(rig.first + index, {}, verdict([reading]), statistic=reading.statistic or 0)


def axial(batch: Batch) -> Iterator[Outcome]:
    held = configure(STRUT, axial_restraint=1)
    kelvin = round(0.1 * float(Mesh(held.beam, 40).buckling()[0][0]) / force_per_kelvin(held), 2)

    def change(index: int) -> Keys:
        crack = {"position": batch.between(0.05, 0.85) * STRUT["length"], "compliance": 0.02}
        warming = kelvin * batch.either(-1, 1, batch.between(-1, 1), batch.between(-1, 1))
        return {"temperature": 20 + warming, "season_kelvin": 0, "damage": [] if index % DAMAGED else [crack]}

    rig = Rig(
        batch, STRUT, is_read=batch.variant == THERMOMETERS[0], thermometer=True, axial_restraint=1,
        temperature_sd=0, season_kelvin=kelvin / 12, season_records=5,
    )  # fmt: skip
    return rig.judged(change)


def bridge(batch: Batch) -> Iterator[Outcome]:
    """The baseline's windows are spread over one year, and the cases over the following ones."""

    def change(index: int) -> Keys:
        crack = {"position": batch.between(0.15, 0.85) * BRIDGE["length"], "compliance": 1.5}
        return {} if index % DAMAGED else {"damage": [crack]}

    spread: Keys = {"traffic": {}, "record_interval_seconds": YEAR / BRIDGE["baseline_records"]}
    return Rig(batch, BRIDGE, is_read=batch.variant == THERMOMETERS[0], **CLIMATE | spread).judged(change)


def year(batch: Batch) -> Iterator[Outcome]:
    """A case is a day. An alarm that lasts for several rows counts once."""
    beam, typed, climate, days = YEARS[batch.variant]
    clock: Keys = {"start_day": 91, "record_interval_seconds": DAY / ROWS_A_DAY}
    rig = Rig(batch, beam, typed, **climate | clock)
    truth, learned = rig.truth({}), days * ROWS_A_DAY
    healthy = islice(table_records(simulate_table(truth, learned)), 0, None, THINNED if days > 90 else 1)
    baseline = learn_records(rig.drawing, healthy)
    rows = table_records(simulate_table(truth, batch.cases * ROWS_A_DAY, learned))
    was_in_alarm, start = False, dates(truth.simulation, learned)
    found = readings(rig.drawing, baseline, (row for row in rows if row.columns))
    for day, group in groupby(found, lambda reading: int((reading.time - start) // DAY)):
        of_day, alarms = list(group), 0
        for reading in of_day:
            alarms += trips([reading]) and not was_in_alarm
            was_in_alarm = trips([reading])
        yield rig.outcome(
            learned + day * ROWS_A_DAY, {}, verdict(of_day), alarms=alarms, rows=len(of_day),
            not_healthy=sum(reading.state != "healthy" for reading in of_day),
        )  # fmt: skip


def watched_and_placed(one_in: int, millimetres: float) -> tuple[Column, ...]:
    """The third figure shows that the first is not met by saying nothing."""
    return (
        Rate("false alarms", marks.raises_any_alarm, one_in, is_intact),
        Share(f"within {millimetres:g} mm", placed_within(millimetres), 0.9, is_harmed),
        Share("intact: healthy", called("healthy"), None, is_intact),
        Share("cracked: alarm", marks.raises_alarm, None, is_harmed),
        Median("position error, mm", marks.position_error_mm, None, is_harmed),
    )


ROWS = (
    Row(
        "sun", "up to 12 K, unseen in the baseline; case 1", sun, watched_and_placed(500, 20),
        cases=1100, per_baseline=22,
    ),
    Row(
        "sunny-days", "five days with a moving or a fixed shadow", sunny_days,
        (Rate("false alarms", marks.raises_any_alarm, 500), Share("healthy", called("healthy"))),
        cases=720, variants=tuple(SHADES), per_baseline=240, quoted=1,
    ),
    Row(
        "axial", "a clamped 3 m beam at ±10 % of its buckling load", axial,
        watched_and_placed(500, 40), cases=1100, variants=THERMOMETERS, per_baseline=22,
    ),
    Row(
        "bridge", "a 30 m road bridge from -8 to 30 °C", bridge,
        watched_and_placed(200, 600), cases=440, variants=THERMOMETERS, per_baseline=220,
    ),
    Row(
        "year", "a table of that bridge, with and without a model, and of the cantilever", year,
        (
            Total("false alarms", measured("alarms"), 1),
            Total("rows not healthy", measured("not_healthy")),
            Total("rows", measured("rows")),
        ),
        cases=365, variants=tuple(YEARS), per_baseline=365, quoted=1,
    ),
)  # fmt: skip
