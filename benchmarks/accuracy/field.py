"""Rows on the paper's beam as it would be in service: in wind and weather, as built, with failing sensors."""

from collections.abc import Iterator

from benchmarks.accuracy import marks
from benchmarks.accuracy.marks import called, is_harmed, is_intact, measured, not_called, placed_within
from benchmarks.accuracy.rows import Batch, Column, Median, Outcome, Rate, Row, Share
from benchmarks.accuracy.trials import LAB, Rig, live, verdict
from benchmarks.reference import BEAM, LOSSES, Keys, weakened
from monitor.config.beam import BeamConfig
from monitor.pipeline.batch import judge, learn
from monitor.pipeline.results import Result
from sensors.errors import InputError

AMBIENT = LAB | {"excitation": "ambient"}
LENGTH = BEAM["length"]
ADDED_MASS = 0.02 * LENGTH * BEAM["mass_per_length"]
FAULTS = ("dead", "stuck", "clipped", "noisy", "reversed", "swapped", "gain")
WRONG_DRAWINGS: dict[str, Keys] = {
    "other supports": {"supports": "pinned-pinned"},
    "rigidity x 10": {"flexural_rigidity": 1312.5},
    "sensors listed backwards": {"sensors": BEAM["sensors"][::-1]},
}


def every(nth: int, index: int, case: str) -> Keys:
    """Damage in every nth case, so that intact and damaged records share their baselines."""
    return weakened(LOSSES[case]) if index % nth == 0 else {}


def ambient(batch: Batch) -> Iterator[Outcome]:
    return Rig(batch, AMBIENT).judged(lambda index: every(5, index, "case 3"))


def as_built(batch: Batch) -> Iterator[Outcome]:
    rig = Rig(
        batch, stiffness_factor=batch.either(0.85, 1.15), clamp_compliance=batch.between(0.01, 0.03),
        sensor_mass=0.02, gain_error=0.05,
    )  # fmt: skip
    return rig.judged(lambda index: every(2, index, "case 2"))


def seasons(batch: Batch) -> Iterator[Outcome]:
    def change(index: int) -> Keys:
        warming = batch.either(-25, 25, batch.between(-25, 25))
        return {"temperature": 20 + warming, "temperature_sd": 0} | every(5, index, "case 1")

    return Rig(batch, is_read=batch.variant == "with a reading", thermometer=True).judged(change)


def thermometer(batch: Batch) -> Iterator[Outcome]:
    """As soft as 25 K would make it, but no warmer: only the reading can tell."""
    rig, softer = Rig(batch, thermometer=True), {"stiffness_factor": 0.99}
    for number in range(rig.first, rig.first + batch.cases):
        yield rig.outcome(number, softer, verdict(list(rig.series([softer], number))))


def amplitude(batch: Batch) -> Iterator[Outcome]:
    softening = min(batch.between(0.001, 0.004), 0.003)
    rig = Rig(batch, amplitude_softening=softening, softened_by=batch.variant, pluck_variation=0.5)
    return rig.judged(lambda index: every(3, index, "case 3"))


def nuisances(batch: Batch) -> dict[str, Keys]:
    return {
        "offset": {"offset": 2.0},
        "gravity": {"gravity": True},
        "drift": {"drift": batch.between(0.1, 1.0)},
        "50 Hz hum": {"hum": batch.between(0.01, 0.1), "hum_hz": batch.between(49.95, 50.05)},
        "60 Hz hum": {"hum": batch.between(0.01, 0.1), "hum_hz": batch.between(59.95, 60.05)},
        "foreign peak": {"foreign_peak": batch.between(0.02, 0.2), "foreign_peak_hz": batch.between(4, 200)},
        "lead-in": {"lead_in_seconds": batch.between(0.1, 10)},
        "second hit": {"second_hit_seconds": batch.between(1, 25)},
    }


def nuisance(batch: Batch) -> Iterator[Outcome]:
    """In half of the batches the baseline has suffered it too."""
    effect = nuisances(batch)[batch.variant]
    rig = Rig(batch, **effect) if batch.either(True, False) else Rig(batch)
    return rig.judged(lambda index: effect | every(2, index, "case 2"))


def sensor_fault(batch: Batch) -> Iterator[Outcome]:
    def change(index: int) -> Keys:
        position, other = batch.random.choice(BEAM["sensors"], 2, replace=False).tolist()
        details: dict[str, Keys] = {
            "dead": {"size": batch.either(0.0, 1.0)},
            "stuck": {"size": batch.either(0.0, batch.between(0.0, 0.3))},
            "swapped": {"other": other},
            "gain": {"size": batch.either(0.8, 1.2)},
        }
        fault = {"position": position, "kind": batch.variant} | details.get(batch.variant, {})
        return {"faults": [fault]} | every(2, index, "case 2")

    def faulty(truth: BeamConfig, _: int) -> dict[str, float]:
        fault = truth.simulation.faults[0]
        return {"sensor": fault.position, "other": fault.position if fault.other is None else fault.other}

    return Rig(batch).judged(change, faulty)


def names_the_sensor(outcome: Outcome) -> bool:
    """And blames no other."""
    return {fault.position_m for fault in outcome.result.sensor_faults} == set(outcome.measured.values())


def added_mass(batch: Batch) -> Iterator[Outcome]:
    def change(_: int) -> Keys:
        places: dict[str, Keys] = {
            "a tool": {"position": batch.between(0.1, 1.0) * LENGTH},
            "a patch of ice": {
                "position": batch.between(0.2, 0.8) * LENGTH,
                "length": batch.between(0.1, 0.5),
            },
            "ice all along": {},
        }
        return {"added_masses": [{"mass": ADDED_MASS} | places[batch.variant]]}

    return Rig(batch).judged(change)


def refusal(drawing: BeamConfig, rig: Rig) -> Result:
    """Whether the rig's baseline records are refused, and in what words."""
    try:
        learn(drawing, rig.baseline_records())
    except InputError as error:
        return Result("baseline", "inconclusive", str(error))
    return Result("baseline", "healthy", "The baseline was learned.")


def at_rest(batch: Batch) -> Iterator[Outcome]:
    rig = Rig(batch, AMBIENT if batch.variant == "ambient" else LAB)
    baseline = rig.learn()
    for index in range(batch.cases):
        change: Keys = {"at_rest": True, "noise": batch.either(0.002, 1.0), "seed": batch.seed + 1 + index}
        still = Rig(Batch("", change["seed"], 0), rig.beam | {"baseline_records": 1}, **change)
        records = still.baseline_records()
        learned_live = any(
            r.records_learned for windows in live(still.drawing, None, records) for r in windows
        )
        refused = refusal(still.drawing, still).state == "inconclusive" and not learned_live
        yield rig.outcome(0, change, judge(rig.drawing, baseline, records[0]).result, refused=refused)


def wrong_drawing(batch: Batch) -> Iterator[Outcome]:
    rig = Rig(batch, typed=WRONG_DRAWINGS[batch.variant])
    warned = {"warned": float(bool(rig.learn().summary.warnings))}
    return rig.judged(lambda index: every(2, index, "case 3"), lambda *_: warned)


def no_false_alarm(one_in: int, *others: Column) -> tuple[Column, ...]:
    """The last figure shows that the first is not met by saying nothing."""
    return (
        Rate("false alarms", marks.raises_any_alarm, one_in, is_intact),
        *others,
        Share("intact: healthy", called("healthy"), None, is_intact),
    )


ERROR = Median("position error, mm", marks.position_error_mm, None, is_harmed)

ROWS = (
    Row(
        "ambient", "ten minutes, 5 % noise", ambient,
        no_false_alarm(
            200,
            Share("case 3 within 30 mm", placed_within(30), 0.9, is_harmed),
            Share("damaged", called("damaged"), 0.95, is_harmed),
            ERROR,
            Share("position interval holds", marks.position_interval_holds, None, is_harmed),
        ),
        cases=250, per_baseline=25,
    ),
    Row(
        "as-built", "stiffness, clamp, masses and gains not as drawn", as_built,
        (
            Share("case 2 within 20 mm", placed_within(20), 0.9, is_harmed),
            Share("position interval holds", marks.position_interval_holds, 0.85, is_harmed),
            Share("compliance interval holds", marks.compliance_interval_holds, 0.85, is_harmed),
            Share("intact: healthy", called("healthy"), None, is_intact),
            ERROR,
        ),
        cases=100, per_baseline=4, quoted=1,
    ),
    Row(
        "seasons", "±25 K, with and without a thermometer", seasons,
        no_false_alarm(200, Share("case 1 damaged", called("damaged"), 1, is_harmed), ERROR),
        cases=250, variants=("with a reading", "without"), per_baseline=10,
    ),
    Row(
        "thermometer", "1 % softer, but no warmer", thermometer,
        (Share("alarm", marks.raises_alarm, 0.9),),
    ),
    Row(
        "amplitude", "amplitude lowers each mode, or all alike, by up to 0.3 %", amplitude,
        no_false_alarm(50, Share("case 3 within 30 mm", placed_within(30), 0.9, is_harmed), ERROR),
        cases=150, variants=("mode", "overall"), per_baseline=6,
    ),
    Row(
        "nuisances", "offset, drift, hum, a second hit", nuisance,
        (
            Share("intact, right or inconclusive", called("healthy", "inconclusive"), 1, is_intact),
            Share("cracked", called("damaged", "inconclusive"), 1, is_harmed),
            Share("a verdict", not_called("inconclusive")),
            ERROR,
        ),
        cases=52, variants=tuple(nuisances(Batch("", 0, 0))), per_baseline=4,
    ),
    Row(
        "sensors", "seven kinds of fault", sensor_fault,
        (
            Share("sensor named", names_the_sensor, 1),
            Share("intact: not damaged", not_called("damaged"), 1, is_intact),
            Share("case 2: damaged", called("damaged"), 1, is_harmed),
            ERROR,
        ),
        cases=50, variants=FAULTS, quoted=1,
    ),
    Row(
        "mass", "2 % more, as a tool, a patch or a coat", added_mass,
        (Share("changed", called("changed"), 0.9), Share("not healthy", not_called("healthy"), 1)),
        variants=("a tool", "a patch of ice", "ice all along"), quoted=1,
    ),
    Row(
        "at-rest", "only noise, as ring-downs or ambient", at_rest,
        (Share("inconclusive", called("inconclusive"), 1), Share("never learned", measured("refused"), 1)),
        variants=("free-decay", "ambient"), quoted=1,
    ),
    Row(
        "wrong-drawing", "wrong supports, rigidity or order of sensors", wrong_drawing,
        (
            Share("warned", measured("warned"), 1),
            Share("case 3 alarms", marks.raises_alarm, 1, is_harmed),
            Share("intact: healthy", called("healthy"), 1, is_intact),
        ),
        cases=40, variants=tuple(WRONG_DRAWINGS), per_baseline=2,
    ),
)  # fmt: skip
