"""Whether `beamwatch plan` keeps its word on simulated records.

    python -m benchmarks.plan [--cases 40] [--only TEXT]

The forecast is right within a factor if cracks that much larger are detected in 90 % of records, and cracks
that much smaller are not. Proposed and evenly spaced sensors meet the same cracks, masses and noise.
"""

import argparse
import sys
import time

import numpy as np

from benchmarks.figures import Figure, amount, show, under
from benchmarks.reference import Keys, configure
from benchmarks.running import positive, run, study_options
from monitor.config.beam import Drawing
from monitor.config.file import convert
from monitor.pipeline.batch import judge, learn
from monitor.pipeline.follow import Progress, take_record
from monitor.pipeline.listening import records_in
from monitor.pipeline.planning.planner import plan
from monitor.pipeline.planning.result import Plan
from monitor.pipeline.results import Result
from sensors.arrays import FloatArray
from sensors.recordings.recording import Recording
from simulator.records import simulate_recording

FACTOR = 1.5
CASES_PER_BASELINE = 10
LOCATED = 2.0  # times the forecast: the size of the cracks that are to be placed,
LEAST_LOCATED = 7e-4  # or this share of the length, below which no layout sees the shapes change
NEAR = 0.02  # of the length
STRIP: Keys = {"name": "strip", "length": 1.4, "flexural_rigidity": 131.25, "mass_per_length": 2.3}
BAR: Keys = {"name": "bar", "length": 0.6, "section": {"width": 0.04, "height": 0.06}, "material": "steel"}
SPAN: Keys = {"name": "span", "length": 30, "flexural_rigidity": 6e9, "mass_per_length": 5000}
BEAMS: dict[str, tuple[Keys, int]] = {
    "cantilever indoors, 2 sensors": (STRIP | {"exposure": "indoor"}, 2),
    "cantilever outdoors, 4 sensors": (STRIP, 4),
    "pinned strip indoors, 3 sensors": (STRIP | {"supports": "pinned-pinned", "exposure": "indoor"}, 3),
    "free deep bar indoors, 4 sensors": (BAR | {"supports": "free-free", "exposure": "indoor"}, 4),
    "30 m span, ambient, 5 sensors": (SPAN | {"supports": "pinned-pinned", "excitation": "ambient"}, 5),
}


class Rig:
    """One layout, with a fresh baseline for every few cases."""

    def __init__(self, beam: Keys, planned: Plan, sensors: list[float], seed: int, cases: int) -> None:
        self.beam = beam | {"sensors": sensors, "sample_rate": planned.sample_rate}
        self.config, self.seconds, self.seed = configure(self.beam), planned.record_seconds, seed
        self.baselines = [
            learn(self.config, [self.record(case, {}, k) for k in range(planned.baseline_records)])
            for case in range(0, cases, CASES_PER_BASELINE)
        ]

    def record(self, case: int, change: Keys, number: int | None = None) -> Recording:
        seed = 1000 * self.seed + case // CASES_PER_BASELINE
        truth = configure(self.beam, seed=seed, record_seconds=self.seconds, **change)
        return simulate_recording(truth, 100 + case if number is None else number)

    def is_detected(self, case: int, change: Keys) -> bool:
        """From one record alone."""
        baseline = self.baselines[case // CASES_PER_BASELINE]
        records = records_in(self.config, baseline.reference.sensor_noise, self.record(case, change))
        readings = (take_record(self.config, baseline, Progress(), record).reading for record in records)
        return any(reading and reading.state in ("changed", "damaged") for reading in readings)

    def result(self, case: int, change: Keys) -> Result:
        return judge(
            self.config, self.baselines[case // CASES_PER_BASELINE], self.record(case, change)
        ).result

    @property
    def sensitivity(self) -> FloatArray:
        return np.median([baseline.summary.sensitivity.compliance_m for baseline in self.baselines], axis=0)


def evenly_spaced(beam: Keys, count: int) -> list[float]:
    """A free end gets a sensor, and a held one does not."""
    left, right = (end != "free" for end in beam.get("supports", "clamped-free").split("-"))
    return [float(x) for x in np.linspace(0, beam["length"], count + left + right)[left : left + count]]


def crack(position: float, compliance: float) -> Keys:
    return {"damage": [{"position": float(position), "compliance": float(compliance)}]}


def measure(beam: Keys, count: int, seed: int, cases: int) -> list[Figure]:
    start = time.process_time()
    planned = plan(convert(beam, Drawing, "benchmark"), count)
    seconds = time.process_time() - start
    curve = planned.sensitivity
    positions, forecast = np.array(curve.positions_m), np.array(curve.compliance_m)
    is_seen = np.array([not any(a <= x <= b for a, b in curve.blind_spots_m) for x in positions])
    points = np.random.default_rng(seed).choice(np.flatnonzero(is_seen[1:-1]) + 1, cases)
    ours, even = (Rig(beam, planned, at, seed, cases) for at in (planned.sensors, evenly_spaced(beam, count)))

    sizes = np.maximum(LOCATED * forecast, LEAST_LOCATED * beam["length"])

    def detected(factor: float) -> float:
        hits = [ours.is_detected(k, crack(positions[p], factor * forecast[p])) for k, p in enumerate(points)]
        return 100 * float(np.mean(hits))

    def placed(rig: Rig) -> float:
        """Called damaged, and at the right place."""
        results = (rig.result(k, crack(positions[p], sizes[p])) for k, p in enumerate(points))
        found = np.array([r.damage[0].position_m if r.state == "damaged" else np.inf for r in results])
        return 100 * float(np.mean(np.abs(found - positions[points]) <= NEAR * beam["length"]))

    def told(rig: Rig) -> float:
        """A mass that shifts the frequencies about as far as those cracks, and is called a mass."""
        mass = float(np.median(sizes) * rig.config.beam.mass_per_length(0.0))
        changes = ({"added_masses": [{"position": float(x), "mass": mass}]} for x in positions[points])
        results = (rig.result(case, change) for case, change in enumerate(changes))
        return 100 * float(np.mean([bool(r.causes) and r.causes[0].cause == "mass" for r in results]))

    def beside_even(label: str, own: float, other: float) -> Figure:
        """A difference under two standard errors of chance is none."""
        chance = 2 * np.sqrt((own * (100 - own) + other * (100 - other)) / cases)
        return Figure(label, f"{own:.0f} %", f"evenly spaced: {other:.0f} %", bool(own >= other - chance))

    ratios = (ours.sensitivity / forecast)[is_seen], (ours.sensitivity / even.sensitivity)[is_seen]
    return [
        under("processor time of the plan", seconds, 10, "s"),
        amount("baseline's smallest crack over the forecast", np.median(ratios[0]), "", 1 / FACTOR, FACTOR),
        amount(f"detected at {FACTOR} times the forecast", detected(FACTOR), "%", at_least=90),
        under(f"detected at 1/{FACTOR} of the forecast", detected(1 / FACTOR), 90, "%"),
        amount("smallest crack over that of evenly spaced sensors", np.median(ratios[1]), at_most=1.05),
        beside_even(f"small cracks placed within {100 * NEAR:g} % of the length", placed(ours), placed(even)),
        beside_even("masses of like effect called a mass", told(ours), told(even)),
    ]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, parents=[study_options(jobs=False)])
    parser.add_argument("--cases", type=positive(int), default=40, help="for each figure")
    parser.add_argument("--only", default="", metavar="TEXT", help="the beams whose title has this text")
    flags = parser.parse_args()
    missed = sum(
        show(title, measure(beam, count, flags.seed, flags.cases))
        for title, (beam, count) in BEAMS.items()
        if flags.only in title
    )
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(run(main))
