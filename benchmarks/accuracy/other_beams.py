"""Rows on beams that are not the paper's. The crack is case 2's, scaled to the length."""

from collections.abc import Iterator

from benchmarks.accuracy import marks
from benchmarks.accuracy.marks import called, is_harmed, is_intact
from benchmarks.accuracy.rows import Batch, Median, Outcome, Row, Share
from benchmarks.accuracy.trials import INDOOR, Rig
from benchmarks.reference import BEAM, LOSSES, Keys, cracked

NEAR = 0.02 / 1.4  # of the length, as 20 mm is of the paper's beam

HELD: Keys = BEAM | {"sensors": [0.15, 0.35, 0.5, 0.75, 0.95, 1.2], "sample_rate": 1024}
PINNED: Keys = HELD | {"supports": "pinned-pinned"}
BAR: Keys = {
    "name": "bar", "length": 0.3, "section": {"width": 0.02, "height": 0.01}, "material": "steel",
    "sensors": [0.08, 0.16, 0.23, 0.3], "sample_rate": 10_000,
}  # fmt: skip
SPAN: Keys = {
    "name": "span", "length": 30, "flexural_rigidity": 6e9, "mass_per_length": 5000,
    "supports": "pinned-pinned", "sensors": [4, 9, 13, 19, 25], "sample_rate": 100,
}  # fmt: skip
BEAMS: dict[str, Keys] = {
    "pinned-pinned": PINNED,
    "clamped-clamped": HELD | {"supports": "clamped-clamped"},
    "clamped-pinned": HELD | {"supports": "clamped-pinned"},
    "elastic ends": PINNED | {"rotational_stiffness": [800, 200], "translational_stiffness": [2e6, 5e6]},
    "two spans": PINNED | {
        "length": 3.0, "intermediate_supports": [1.3], "sensors": [0.3, 0.7, 1.0, 1.7, 2.2, 2.7],
        "sample_rate": 512,
    },
    "stepped": BEAM | {"steps": [{"position": 0.63, "flexural_rigidity": 67.2, "mass_per_length": 1.84}]},
    "point masses": BEAM | {"masses": [{"position": 0.5, "mass": 0.3}, {"position": 1.4, "mass": 0.5}]},
    "one sensor": BEAM | {"sensors": [1.4]},
    "symmetric, 5 sensors": PINNED | {"sensors": [0.2, 0.45, 0.7, 0.95, 1.2]},
    "symmetric, 1 sensor": PINNED | {"sensors": [0.15]},
    "0.3 m bar at 10 kHz": BAR,
    "30 m span at 100 Hz": SPAN,
    "30 m span, ambient": SPAN | {"excitation": "ambient"},
}  # fmt: skip


def other_beam(batch: Batch) -> Iterator[Outcome]:
    beam = BEAMS[batch.variant]
    length = beam["length"]
    # Ambient vibration tells less, and is asked for case 3 on the paper's beam too.
    loss = LOSSES["case 3" if beam.get("excitation") == "ambient" else "case 2"]

    def change(index: int) -> Keys:
        return {} if index % 2 else cracked(loss, batch.between(0.05, 0.85) * length, length=length)

    return Rig(batch, beam | INDOOR).judged(change, lambda *_: {"length": length})


def is_placed(outcome: Outcome) -> bool:
    """At the reported position, or in one of several places that are all reported."""
    site, near = marks.main_site(outcome), NEAR * outcome.measured["length"]
    if site and len(site.position_intervals_m) > 1:
        return marks.distance_to_intervals(outcome) <= near
    return marks.position_error_mm(outcome) <= 1000 * near


def interval_width_percent(outcome: Outcome) -> float:
    return marks.interval_width_mm(outcome) / 10 / outcome.measured["length"]


ROWS = (
    Row(
        "other-beams", f"{len(BEAMS)} others, from a 0.3 m bar to a 30 m span", other_beam,
        (
            Share("intact healthy", called("healthy"), 0.98, is_intact),
            Share("within L/70", is_placed, 0.9, is_harmed),
            Share("damaged", called("damaged"), 0.95, is_harmed),
            Share("position interval holds", marks.position_interval_holds, 0.85, is_harmed),
            Median("interval width, % of L", interval_width_percent, None, is_harmed),
        ),
        cases=60, variants=tuple(BEAMS),
    ),
)  # fmt: skip
