"""The healthy beam: its modes, how they scatter, and the model corrected to them."""

from dataclasses import dataclass, replace

import numpy as np

from monitor.baseline.calibration import Calibration
from monitor.baseline.noise import FrequencyNoise, FrequencyObservations, learn_frequency_noise
from monitor.beam.reduced import ReducedModel, reduced_model
from monitor.config.beam import BeamConfig
from monitor.modal.estimates import ModalEstimates
from monitor.modal.pooling import recurring_modes
from monitor.modal.record import RecordModes
from monitor.modal.sensor_check import Faults, without
from monitor.pipeline.baseline.matching import Match, match
from monitor.pipeline.baseline.sightings import sightings
from monitor.pipeline.baseline.weather import Thermometer, learn_thermometer
from sensors.arrays import FloatArray, IntArray

MAX_RECORDS = 30  # spread evenly over more; the noise model's cost grows with their cube
MODEL_ERROR_FLOOR = 0.015  # share of a change that even a perfect calibration gets wrong
UNPROVEN_ERROR = 0.1  # over the number of data: a calibration can fit a few whatever the beam
ERROR_PER_MISFIT = 5.0  # a mode's curvature is off by several times as much as its frequency
UNEVEN_WEATHER = 0.005  # least share of a common shift by which modes may differ; a soft clamp adds to it
SHAPE_FLOOR = 1e-3
UNSEEN_SHAPE_SCATTER = 5e-3  # assumed from one record, and less from more


@dataclass(frozen=True)
class Reference:
    """What a new record is compared with."""

    modes: ModalEstimates  # `shapes_sd` is what to expect of a new record beyond its own noise
    numbers: IntArray  # in the model, from 0
    foreign: ModalEstimates  # peaks that the model lacks
    frequency_noise: FrequencyNoise
    sensor_noise: FloatArray
    faults: Faults
    calibration: Calibration
    model_error: float
    damping_misfit: float  # of Rayleigh's law, relative
    thermometer: Thermometer | None

    def model(self, config: BeamConfig) -> ReducedModel:
        beam = self.calibration.applied(config.beam, config.sensors)
        return reduced_model(beam, config.sensors, int(self.numbers.max()) + 1)


def learn_reference(config: BeamConfig, records: list[RecordModes]) -> tuple[Reference, Match]:
    records = [
        records[k] for k in np.unique(np.linspace(0, len(records) - 1, MAX_RECORDS).round().astype(int))
    ]
    typical, shape_scatter, pairs = recurring_modes([record.modes for record in records])
    matched = match(config, typical)
    always_faulty = {s: kind for s, kind in records[-1].faults.items() if all(s in r.faults for r in records)}
    faults = matched.faults | always_faulty

    modes = typical.take(matched.tracks)
    scatter = np.maximum(shape_scatter[matched.tracks], max(SHAPE_FLOOR, UNSEEN_SHAPE_SCATTER / len(records)))
    shapes_sd = np.sqrt(modes.shapes_sd**2 + scatter[:, None] ** 2 * (1 + 1 / len(records)))
    modes = replace(modes, shapes=without(faults, modes.shapes), shapes_sd=shapes_sd)

    place = np.full(len(typical), -1)  # of each typical mode among the matched ones
    place[matched.tracks] = np.arange(len(modes))
    temperatures, seen = [], []
    for record, (found, known) in zip(records, pairs, strict=True):
        if (is_matched := place[known] >= 0).any():
            temperatures.append(record.temperature)
            seen.append(sightings(record, found[is_matched], place[known[is_matched]], modes))
    softness = matched.calibration.clamp_compliances(config.beam).sum() / config.length
    reference = Reference(
        modes=modes,
        numbers=matched.numbers,
        foreign=typical.take(place < 0),
        frequency_noise=learn_frequency_noise(
            FrequencyObservations.joined(seen), UNEVEN_WEATHER + min(softness, 0.1) / 2
        ),
        sensor_noise=without(faults, np.median([record.noise for record in records], axis=0)),
        faults=faults,
        calibration=matched.calibration,
        model_error=_model_error(matched, modes),
        damping_misfit=_rayleigh_misfit(modes),
        thermometer=learn_thermometer(config, temperatures, [float(rows.weather[0]) for rows in seen]),
    )
    return reference, matched


def _model_error(matched: Match, modes: ModalEstimates) -> float:
    data = max(np.isfinite(modes.shapes).sum(), len(modes))
    misfit = (
        ERROR_PER_MISFIT * np.std(matched.agreement.frequency_error) + matched.agreement.shape_error.mean()
    )
    return float(MODEL_ERROR_FLOOR + UNPROVEN_ERROR / data + misfit)


def _rayleigh_misfit(modes: ModalEstimates) -> float:
    terms = (
        np.column_stack([np.ones(len(modes)), (modes.omega / modes.omega[-1]) ** 2]) / modes.decay[:, None]
    )
    errors = terms @ np.linalg.lstsq(terms, np.ones(len(modes)))[0] - 1
    return float(np.sqrt(np.sum(errors**2) / max(len(modes) - 2, 1)))
