"""Ring-downs of the reference beam, made before the clock starts, and how they are sent."""

from benchmarks.reference import LOSSES, configure, weakened
from sensors.arrays import FloatArray
from simulator.records import simulate_record

RECORD_SECONDS = 30
FRAME_ROWS = 128
NEVER_JUDGED = {"excitation": "ambient", "window_seconds": 1e7}  # for a beam that only costs intake


def healthy(count: int, seed: int) -> list[FloatArray]:
    beam = configure(seed=seed, record_seconds=RECORD_SECONDS)
    return [simulate_record(beam, number).samples for number in range(count)]


def damaged(count: int, seed: int) -> list[FloatArray]:
    beam = configure(seed=seed, record_seconds=RECORD_SECONDS, **weakened(LOSSES["case 2"]))
    return [simulate_record(beam, 1000 + number).samples for number in range(count)]
