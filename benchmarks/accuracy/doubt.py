"""Rows on whether the monitor knows what it does not know. They run with the default settings."""

import math
from collections.abc import Iterator

from benchmarks.accuracy import marks
from benchmarks.accuracy.marks import measured, placed_within
from benchmarks.accuracy.rows import Batch, Outcome, Rate, Row, Share
from benchmarks.accuracy.trials import Rig
from benchmarks.reference import BEAM, LOSSES, POSITION, Keys, compliance_of, cracked
from monitor.config.beam import BeamConfig

LENGTH = BEAM["length"]
MASS = LENGTH * BEAM["mass_per_length"]
NEAR = 0.02  # m
SURE = 0.9
MISTYPED = (0.08, 0.15)  # of the length
# No sensor stands so near the free end that the configuration itself would refuse a length typed too short.
MISTYPED_SENSORS = {"6 sensors": [0.2, 0.4, 0.6, 0.8, 1.0, 1.18], "2 sensors": [0.55, 1.15]}
CAUSE_SENSORS = {"1 sensor": [1.4], "2 sensors": [0.6, 1.4], "7 sensors": BEAM["sensors"]}
CRACKS, MASSES = (0.002, 0.03), (0.003 * MASS, 0.05 * MASS)  # m of compliance, and kg


def breathing(batch: Batch) -> Iterator[Outcome]:
    crack = {"position": POSITION, "compliance": compliance_of(LOSSES[batch.variant]), "breathing": True}
    return Rig(batch, BEAM).judged(lambda _: {"damage": [crack]})


def is_misplaced(outcome: Outcome) -> bool:
    """Some site is reported whose position is not near the crack, and whose intervals do not hold it."""
    true = outcome.truth[0].position
    return any(
        abs(site.position_m - true) > NEAR
        and not any(low <= true <= high for low, high in site.position_intervals_m)
        for site in outcome.result.damage
    )


def mistyped(batch: Batch) -> Iterator[Outcome]:
    what, layout = batch.variant.split(", ")
    sensors, error = MISTYPED_SENSORS[layout], batch.either(-1, 1) * batch.between(*MISTYPED) * LENGTH
    wrong, moved = batch.random.integers(len(sensors)), list(sensors)
    moved[wrong] += error if sensors[wrong] + error > 0 else -error
    typed: dict[str, Keys] = {
        "length": {"length": LENGTH + error},
        "sensor": {"sensors": moved},
        "nothing": {},
    }
    rig = Rig(batch, BEAM | {"sensors": sensors}, typed[what])
    return rig.judged(lambda _: cracked(LOSSES["case 3"], batch.between(0.05, 0.85) * LENGTH))


def causes(batch: Batch) -> Iterator[Outcome]:
    """Half are cracks. Half of the baselines carry a mass that the drawing lacks, and it may be taken off."""

    def size(low: float, high: float) -> float:
        return math.exp(batch.between(math.log(low), math.log(high)))

    def mass() -> Keys:
        return {"position": batch.between(0.1, 1.0) * LENGTH, "mass": size(*MASSES)}

    carried = [mass()] if batch.either(True, False) else []

    def change(index: int) -> Keys:
        if index % 2:
            return {"added_masses": [] if carried and index % 4 == 1 else [*carried, mass()]}
        return {"damage": [{"position": batch.between(0.05, 0.85) * LENGTH, "compliance": size(*CRACKS)}]}

    def kind(truth: BeamConfig, _: int) -> dict[str, float]:
        return {"is_crack": bool(truth.simulation.damage)}

    rig = Rig(batch, BEAM | {"sensors": CAUSE_SENSORS[batch.variant]}, added_masses=carried)
    return rig.judged(change, kind)


def is_sure(outcome: Outcome) -> bool:
    return any(cause.probability >= SURE for cause in outcome.result.causes)


def has_the_right_cause(outcome: Outcome) -> bool:
    right = "lost-stiffness" if measured("is_crack")(outcome) else "mass"
    return bool(outcome.result.causes) and outcome.result.causes[0].cause == right


ROWS = (
    Row(
        "breathing", "a crack that opens and closes, cases 2 and 4", breathing,
        (
            Share("alarm", marks.raises_alarm, 1),
            Rate("misplaced", is_misplaced, 30),
            Share("damaged, within 20 mm", placed_within(20)),
        ),
        cases=60, variants=("case 2", "case 4"),
    ),
    Row(
        "mistyped", "the length or a sensor is typed 8–15 % off", mistyped,
        (
            Rate("misplaced without warning", lambda o: is_misplaced(o) and not o.result.warnings),
            Share("alarm", marks.raises_alarm),
            Share("warned", lambda o: o.result.warnings),
            Share("within 20 mm", placed_within(20)),
        ),
        cases=24, per_baseline=2, quoted=1,
        variants=tuple(f"{what}, {n}" for n in MISTYPED_SENSORS for what in ("length", "sensor", "nothing")),
    ),
    Row(
        "causes", "cracks and masses, with 1, 2 and 7 sensors", causes,
        (
            Share("right when given 90 %", has_the_right_cause, 0.9, is_sure, is_needed=True),
            Share("given 90 %", is_sure),
            Share("the likeliest is right", has_the_right_cause),
            Share("alarm", marks.raises_alarm),
        ),
        cases=96, variants=tuple(CAUSE_SENSORS), per_baseline=8,
    ),
)  # fmt: skip
