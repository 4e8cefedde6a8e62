"""What ten times the size costs."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from benchmarks.figures import Figure, amount
from benchmarks.reference import BEAM, Keys
from benchmarks.speed.diagnosis import diagnosed
from benchmarks.speed.smoother import first_window
from benchmarks.speed.timing import subject, timed
from simulator.settings import PAPER_ALPHA, PAPER_BETA, PAPER_SECONDS

RECORDS = 3
# A longer record of the same beam would be mostly silence, so this one rings ten times as long.
LONGER = {"record_seconds": 10 * PAPER_SECONDS, "alpha": PAPER_ALPHA / 10, "beta": PAPER_BETA / 10}
LARGER: dict[str, tuple[Keys, Keys]] = {
    "70 sensors": ({"sensors": np.linspace(0.02, 1.4, 70).tolist()}, {}),
    "250 and 500 elements, 300 members": (
        {"smoother_elements": 250, "diagnosis_elements": 500, "smoother_members": 300},
        {},
    ),
    "300 s records, 80 s windows": ({"window_seconds": 80}, LONGER),
}


def rows(seed: int) -> Iterator[Figure]:
    usual = _costs(seed, {}, {})
    for work, seconds in usual.items():
        yield amount(f"usual size: {work}", 1000 * seconds, "ms")
    for size, (beam, simulation) in LARGER.items():
        for work, seconds in _costs(seed, beam, simulation).items():
            yield amount(f"{size}: {work}", seconds / usual[work], "x", at_most=10)


def _costs(seed: int, keys: Keys, simulation: Keys) -> dict[str, float]:
    beam = subject(seed, RECORDS, "case 2", BEAM | keys, **simulation)
    works = {"a window": first_window, "a diagnosis": diagnosed}
    return {name: timed(partial(work, beam), beam.recordings)[0] for name, work in works.items()}
