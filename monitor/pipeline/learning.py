"""From healthy records to a baseline, with what it tells an engineer."""

from dataclasses import dataclass

import numpy as np

from monitor.config.beam import BeamConfig
from monitor.modal.listing import described
from monitor.modal.record import RecordModes
from monitor.pipeline.alarm import DETECTION_MARGIN, assess
from monitor.pipeline.baseline.reference import Reference, learn_reference
from monitor.pipeline.depth import crack_ratios
from monitor.pipeline.results import BaselineSummary, Sensitivity
from monitor.pipeline.wording import named_faults

BLIND = 10.0  # times the beam's median
CURVE_STRIDE = 4  # of the model's grid


@dataclass(frozen=True)
class Baseline:
    """A learned baseline. Only `summary` is public."""

    summary: BaselineSummary
    reference: Reference
    channels: tuple[str, ...] = ()  # their names, where it was learned from files


def learn_baseline(config: BeamConfig, records: list[RecordModes]) -> Baseline:
    """Raises InputError where the records cannot be of the configured beam."""
    reference, matched = learn_reference(config, records)
    calibration = reference.calibration
    summary = BaselineSummary(
        time=records[-1].time,
        records=len(records),
        modes=described(reference.modes, reference.numbers),
        model_frequencies_hz=(np.exp(matched.agreement.log_omega) / (2 * np.pi)).tolist(),
        stiffness_factor=calibration.stiffness,
        clamp_compliance_m=calibration.clamp_compliances(config.beam).tolist(),
        sensor_mass_kg=calibration.sensor_mass,
        gains=calibration.gains.tolist(),
        model_misfit=float(np.sqrt(np.mean(matched.agreement.frequency_error**2))),
        sensitivity=_sensitivity(config, reference, records[-5:]),
        temperature=reference.thermometer.temperature if reference.thermometer else None,
        sensor_faults=named_faults(config, reference.faults),
    )
    return Baseline(summary, reference)


def _sensitivity(config: BeamConfig, reference: Reference, records: list[RecordModes]) -> Sensitivity:
    """For a record like the baseline's own."""
    positions = reference.model(config).grid[::CURVE_STRIDE]
    errors = [assess(config, reference, record).compliance_sd[::CURVE_STRIDE] for record in records]
    smallest = np.minimum(
        (config.alarm_threshold + DETECTION_MARGIN) * np.median(errors, axis=0), config.length
    )
    is_blind = np.pad(smallest > BLIND * np.median(smallest), 1).astype(int)
    starts, ends = np.flatnonzero(np.diff(is_blind) > 0), np.flatnonzero(np.diff(is_blind) < 0) - 1
    half = positions[1] / 2
    spots = [
        (max(float(positions[a] - half), 0.0), min(float(positions[b] + half), config.length))
        for a, b in zip(starts, ends, strict=True)
    ]
    return Sensitivity(
        positions.tolist(), smallest.tolist(), spots, crack_ratios(config, positions, smallest)
    )
