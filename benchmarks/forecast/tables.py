"""The whole way: a table of the reference beam's frequencies outdoors, learned and then tracked."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from benchmarks.forecast.lives import Life
from benchmarks.reference import BEAM, configure
from monitor.config.beam import BeamConfig
from monitor.modal.tables import table_records
from monitor.pipeline.batch import learn, track
from monitor.pipeline.follow import Progress, take_record
from monitor.pipeline.learning import Baseline
from monitor.pipeline.results import Forecast
from sensors.arrays import FloatArray
from sensors.recordings.recording import FrequencyTable
from simulator.structure import true_beam, true_modes
from simulator.table import simulate_table

HEALTHY_ROWS = 100
KNOTS = 6  # sizes at which the cracked beam is solved; between them its flexibilities are all but straight


def from_track(life: Life, random: np.random.Generator) -> Iterator[Forecast | None]:
    drawing, baseline, table = _measured(life, random)
    return (result.forecast for result in track(drawing, baseline, [table]))


def from_readings(life: Life, random: np.random.Generator) -> Iterator[Forecast | None]:
    """The same without the diagnoses, which take most of the time and only withhold a mass's forecast."""
    (drawing, baseline, table), progress = _measured(life, random), Progress()
    for record in table_records(table):
        step = take_record(drawing, baseline, progress, replace(record, record=HEALTHY_ROWS + record.record))
        progress = step.progress
        yield step.reading.forecast if step.reading else None


def _measured(life: Life, random: np.random.Generator) -> tuple[BeamConfig, Baseline, FrequencyTable]:
    """The crack is anywhere in the first two thirds, and the beam as built is off its drawing."""
    step, rows = float(life.times[1] - life.times[0]), HEALTHY_ROWS + len(life.times)
    built = {"stiffness_factor": random.uniform(0.9, 1.1), "clamp_compliance": random.uniform(0, 0.01)}
    truth = configure(
        **built, seed=int(random.integers(2**31)), weather={}, record_interval_seconds=step,
        start_day=random.uniform(1, 365), thermometer=bool(random.integers(2)),
        table={"error": 10 ** random.uniform(-4.7, -3.7)},
    )  # fmt: skip
    table, position = simulate_table(truth, rows), random.uniform(0.05, 0.65) * truth.length

    def omega(size: float) -> FloatArray:
        cracked = configure(**built, damage=[{"position": position, "compliance": float(size)}])
        return true_modes(true_beam(cracked, 0), truth.sensors).omega[: table.frequencies_hz.shape[1]]

    knots = np.linspace(0, life.sizes.max(), KNOTS)
    flexibilities = np.array([omega(size) ** -2 for size in knots]).T
    falls = np.array([np.interp(life.sizes, knots, mode / mode[0]) ** -0.5 for mode in flexibilities]).T
    times, celsius = life.times[0] + step * (np.arange(rows) - HEALTHY_ROWS), table.temperatures
    healthy, later = (
        replace(
            table, frequencies_hz=table.frequencies_hz[part] * factor, times=times[part],
            temperatures=None if celsius is None else celsius[part],
        )
        for part, factor in ((slice(HEALTHY_ROWS), 1), (slice(HEALTHY_ROWS, None), falls))
    )  # fmt: skip
    drawing = configure(BEAM | {"limit": {"compliance_m": life.limit}})
    return drawing, learn(drawing, [healthy]), later
