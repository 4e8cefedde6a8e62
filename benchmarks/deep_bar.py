"""The beam model against two steel bars that were solved as 3D elastic solids.

python -m benchmarks.deep_bar
"""

from pathlib import Path

import numpy as np

from benchmarks.figures import Figure, amount, report
from benchmarks.reference import Keys, configure
from monitor.beam.reduced import ReducedModel
from monitor.pipeline.batch import learn
from sensors.recordings.recording import Recording, Run

STRIP: Keys = {
    "name": "strip", "length": 1.4, "section": {"width": 0.06, "height": 0.005}, "material": "steel",
    "sensors": [0.35, 0.7, 1.05, 1.4], "sample_rate": 512,
}  # fmt: skip
DEEP: Keys = {
    "name": "deep bar", "length": 0.6, "section": {"width": 0.04, "height": 0.06}, "material": "steel",
    "sensors": [0.15, 0.27, 0.42, 0.6], "sample_rate": 20_000,
}  # fmt: skip
SOLID_HZ = {
    "strip": [2.138, 13.405, 37.569, 73.744, 122.184, 182.969],
    "deep bar": [138.7, 831.8, 2190, 3979, 6067],
}
DAMPING_RATIO, NOISE, SAMPLES = 0.003, 0.005, 16_384


def worst_error(beam: Keys) -> float:
    """In per cent, over all of the solid's bending modes."""
    solid = np.array(SOLID_HZ[beam["name"]])
    model = ReducedModel(configure(beam).beam, (), len(solid))
    return float(100 * np.abs(model.omega[: len(solid)] / (2 * np.pi) / solid - 1).max())


def modes_used(beam: Keys) -> int:
    """By a baseline whose ring-downs have the solid's frequencies. Their shapes are the beam model's."""
    config, omega = configure(beam), 2 * np.pi * np.array(SOLID_HZ[beam["name"]])
    shapes = ReducedModel(config.beam, config.sensors, len(omega)).intact[0].shapes
    times, random = np.arange(SAMPLES) / config.sample_rate, np.random.default_rng(1)
    motion = np.exp(np.outer(times, omega * (1j - DAMPING_RATIO))).real @ shapes / np.abs(shapes).max()
    channels = tuple(map(str, config.sensors))
    recordings = [
        Recording(f"tap {k}", channels, config.sample_rate, (Run(0, random.normal(motion, NOISE)),))
        for k in range(config.baseline_records)
    ]
    summary = learn(config, recordings).summary
    return len(summary.modes) if summary.has_model else 0


def measure(_: Path) -> list[Figure]:
    return [
        figure
        for beam in (STRIP, DEEP)
        for figure in (
            amount(f"{beam['name']}: largest error of a frequency", worst_error(beam), "%", at_most=1.5),
            amount(f"{beam['name']}: modes used to locate damage", modes_used(beam), at_least=4),
        )
    ]


if __name__ == "__main__":
    report("Against 3D solids", measure)
