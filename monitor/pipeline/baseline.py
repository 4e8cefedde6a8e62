"""The healthy beam: its modes, how they scatter, and the model corrected to them."""

from dataclasses import dataclass, replace

import numpy as np

from monitor.beam.reduced import ReducedModel, reduced_model
from monitor.config.beam import BeamConfig
from monitor.estimation.calibration import Calibration
from monitor.estimation.noise import FrequencyNoise, Sightings, learn_frequency_noise
from monitor.estimation.oscillators import Oscillators
from monitor.estimation.pairing import pair
from monitor.estimation.pooling import pool
from monitor.pipeline.evidence import Evidence
from monitor.pipeline.matching import Match, match
from monitor.pipeline.results import BaselineSummary
from monitor.pipeline.sensor_check import Faults
from monitor.pipeline.sightings import sightings
from sensors.arrays import FloatArray, IntArray

MAX_RECORDS = 30  # spread evenly over more; the noise model's cost grows with their cube
MODEL_ERROR_FLOOR = 0.015  # share of a change that even a perfect calibration gets wrong
UNEVEN_WEATHER = 0.005  # least share of a common shift by which modes may differ; a soft clamp adds to it
SHAPE_FLOOR = 1e-3
UNSEEN_SHAPE_SCATTER = 5e-3  # assumed from one record, and less from more
THERMOMETER_SD = 4.0  # kelvin, between a reading and the beam as a whole
EXPANSION_SHIFT = -2e-5  # of frequency a kelvin, from the beam's length


@dataclass(frozen=True)
class Reference:
    """What a new record is compared with."""

    modes: Oscillators  # `shapes_sd` is what to expect of a new record beyond its own noise
    numbers: IntArray  # in the model, from 0
    foreign: Oscillators  # peaks that the model lacks
    frequency_noise: FrequencyNoise
    sensor_noise: FloatArray
    faults: Faults
    calibration: Calibration
    model_error: float
    damping_misfit: float  # of Rayleigh's law, relative
    temperature: float | None
    thermometer_error: float  # as a shift of frequency

    def model(self, config: BeamConfig) -> ReducedModel:
        beam = self.calibration.applied(config.beam, config.sensors)
        return reduced_model(beam, config.sensors, int(self.numbers.max()) + 1)


@dataclass(frozen=True)
class Baseline:
    """A learned baseline. Only `summary` is public."""

    summary: BaselineSummary
    reference: Reference
    channels: tuple[str, ...] = ()  # their names, where it was learned from files


def shift_per_kelvin(config: BeamConfig) -> float:
    return config.stiffness_per_kelvin / 2 + EXPANSION_SHIFT


def learn_reference(config: BeamConfig, records: list[Evidence]) -> tuple[Reference, Match]:
    records = [
        records[k] for k in np.unique(np.linspace(0, len(records) - 1, MAX_RECORDS).round().astype(int))
    ]
    typical, shape_scatter, pairs = _recurring_modes([record.modes for record in records])
    matched = match(config, typical)
    position = np.full(len(typical), -1)
    position[matched.tracks] = np.arange(len(matched.tracks))
    faults = matched.faults | {
        s: kind for s, kind in records[-1].faults.items() if all(s in r.faults for r in records)
    }
    is_sound = ~np.isin(np.arange(len(config.sensors)), list(faults))

    modes = typical.take(matched.tracks)
    scatter = np.maximum(
        shape_scatter[matched.tracks], max(SHAPE_FLOOR, UNSEEN_SHAPE_SCATTER / len(records))
    )[:, None]
    shapes_sd = np.sqrt(modes.shapes_sd**2 + scatter**2 * (1 + 1 / len(records)))
    modes = replace(modes, shapes=np.where(is_sound, modes.shapes, np.nan), shapes_sd=shapes_sd)
    seen = [
        (record, sightings(record, found[position[known] >= 0], position[known][position[known] >= 0], modes))
        for record, (found, known) in zip(records, pairs, strict=True)
        if (position[known] >= 0).any()
    ]
    softness = matched.calibration.restraints[
        [s.rotational_stiffness > 0 for s in config.beam.supports]
    ].sum()
    frequency_noise = learn_frequency_noise(
        Sightings.joined([s for _, s in seen]), UNEVEN_WEATHER + min(softness, 0.1) / 2
    )
    errors = matched.agreement
    # With few modes and no shapes the calibration can fit anything, so its misfit proves little.
    unproven = 0.1 / (len(modes) * np.isfinite(modes.shapes).all(axis=0).sum().clip(1))
    reference = Reference(
        modes, matched.numbers, typical.take(position < 0), frequency_noise,
        np.where(is_sound, np.median([record.noise for record in records], axis=0), np.nan), faults, matched.calibration,
        float(MODEL_ERROR_FLOOR + unproven + 5 * np.std(errors.frequency_error) + np.mean(errors.shape_error)),
        _rayleigh_misfit(modes),
        *_thermometer(config, [(record.temperature, float(s.weather[0])) for record, s in seen]),
    )  # fmt: skip
    return reference, matched


def _recurring_modes(
    records: list[Oscillators],
) -> tuple[Oscillators, FloatArray, list[tuple[IntArray, IntArray]]]:
    """The modes that at least half the records have, their shapes' scatter, and each record's pairs with them."""
    known = max(records, key=len)
    for modes in records:
        found, _ = pair(modes, known, may_be_far=False)
        known = Oscillators.joined([known, modes.take(~np.isin(np.arange(len(modes)), found))])
    known = known.take(np.argsort(known.omega))
    pairs = [pair(modes, known, may_be_far=False) for modes in records]
    counts = np.bincount(np.concatenate([partners for _, partners in pairs]), minlength=len(known))
    is_kept = counts >= min(len(records) / 2, counts.max())
    pairs = [
        (found[is_kept[partners]], np.cumsum(is_kept)[partners[is_kept[partners]]] - 1)
        for found, partners in pairs
    ]
    seen = Oscillators.joined([modes.take(found) for modes, (found, _) in zip(records, pairs, strict=True)])
    mode = np.concatenate([partners for _, partners in pairs])
    typical, scatter = pool(seen, mode)
    # A plain mean puts every frequency in the same weather, and the weather is no misfit.
    log_omega, misfit = (
        np.bincount(mode, v) / counts[is_kept] for v in (np.log(seen.omega), seen.log_omega_misfit)
    )
    return replace(typical, omega=np.exp(log_omega), log_omega_misfit=misfit), scatter, pairs


def _rayleigh_misfit(modes: Oscillators) -> float:
    terms = (
        np.column_stack([1 + 0 * modes.omega, (modes.omega / modes.omega[-1]) ** 2]) / modes.decay[:, None]
    )
    errors = terms @ np.linalg.lstsq(terms, np.ones(len(modes)))[0] - 1
    return float(np.sqrt(np.sum(errors**2) / max(len(modes) - 2, 1)))


def _thermometer(
    config: BeamConfig, readings: list[tuple[float | None, float]]
) -> tuple[float | None, float]:
    """The baseline's temperature, and how far the common shift strays from what a reading foretells."""
    known = np.array([reading for reading in readings if reading[0] is not None]).reshape(-1, 2)
    if not len(known):
        return None, 0.0
    slope = shift_per_kelvin(config)
    temperature = (
        np.mean(known[:, 0] - known[:, 1] / slope) if len(known) < len(readings) else known[:, 0].mean()
    )
    return float(temperature), float(
        np.hypot(1.5 * np.std(known[:, 1] - slope * known[:, 0]), THERMOMETER_SD * slope)
    )
