"""From healthy records to a baseline, with what it tells an engineer."""

from dataclasses import dataclass, replace

import numpy as np

from monitor.baseline.built import Built
from monitor.baseline.departure import depart
from monitor.baseline.drawing import Drawing
from monitor.baseline.reference import Reference, learn_reference
from monitor.baseline.sensitivity import blind_spots, record_precision, smallest_shown
from monitor.baseline.tracks import spread_over
from monitor.config.beam import BeamConfig
from monitor.modal.estimates import mac
from monitor.modal.listing import described
from monitor.modal.record import RecordModes
from monitor.pipeline.depth import crack_ratios
from monitor.pipeline.doubts import left_out, model_warnings
from monitor.pipeline.results import BaselineSummary, Mode, ModelMode, Sensitivity
from monitor.pipeline.stages import drawing_of, weather_of
from monitor.pipeline.wording import named_faults
from sensors.arrays import FloatArray

CURVE_STRIDE = 4  # of the model's grid
TYPICAL_RECORDS = 7  # spread over the baseline
POORER_RECORD = 0.8  # quantile of their sensitivities: a new record is seldom as well known as they are


@dataclass(frozen=True)
class Baseline:
    """A learned baseline. Only `summary` is public."""

    summary: BaselineSummary
    reference: Reference
    channels: tuple[str, ...] = ()  # their names, where it was learned from files


def learn_baseline(config: BeamConfig, records: list[RecordModes]) -> Baseline:
    """Each record must have a mode. Where the configured beam does not fit them, it goes on without."""
    drawing = drawing_of(config)
    reference = learn_reference(records, drawing, weather_of(config), config.smoother_elements)
    modes = described(reference.modes, reference.numbers, np.arange(len(reference.modes)))
    typical = [records[k] for k in spread_over(len(records), TYPICAL_RECORDS)]
    precisions = _precisions(reference, typical)
    summary = BaselineSummary(
        time=records[-1].time,
        records=len(records),
        modes=modes,
        model_frequencies_hz=[],
        stiffness_factor=1.0,
        clamp_compliance_m=[],
        sensor_mass_kg=0.0,
        gains=[1.0] * len(reference.sensor_noise),
        model_misfit=0.0,
        sensitivity=Sensitivity([], [], []),
        temperature=reference.climate.temperature,
        sensor_faults=named_faults(config, reference.faults),
        has_model=False,
        left_out=left_out(reference, typical),
        warnings=model_warnings(config, reference),
        temperatures=reference.climate.temperatures,
        smallest_changes=_smallest(config, np.eye(len(modes)), precisions, 1.0).tolist(),
    )
    if built := reference.built:
        calibration, agreement = built.match.calibration, built.match.agreement
        summary = replace(
            summary,
            has_model=True,
            modes=[modes[track] for track in built.match.tracks],
            other_modes=[mode for mode in modes if mode.number is None],
            model_frequencies_hz=(np.exp(agreement.log_omega) / (2 * np.pi)).tolist(),
            stiffness_factor=calibration.stiffness,
            clamp_compliance_m=calibration.clamp_compliances(config.beam).tolist(),
            sensor_mass_kg=calibration.sensor_mass,
            gains=calibration.gains.tolist(),
            model_misfit=float(np.sqrt(np.mean(agreement.frequency_error**2))),
            sensitivity=_sensitivity(config, reference, built, typical, precisions),
            comparison=_comparison(built, modes),
        )
    elif drawing:
        summary = replace(summary, comparison=_in_order(drawing, reference))
    return Baseline(summary, reference)


def _precisions(reference: Reference, records: list[RecordModes]) -> FloatArray:
    return np.array([record_precision(reference, depart(reference, r), r.temperature) for r in records])


def _smallest(config: BeamConfig, patterns: FloatArray, precisions: FloatArray, most: float) -> FloatArray:
    smallest = np.minimum(smallest_shown(patterns, precisions, config.alarm_threshold), most)
    return np.quantile(smallest, POORER_RECORD, axis=0, method="lower")


def _sensitivity(
    config: BeamConfig, reference: Reference, built: Built, records: list[RecordModes], precisions: FloatArray
) -> Sensitivity:
    positions = built.model.grid[::CURVE_STRIDE]
    cracks = reference.forward.crack_signatures[::CURVE_STRIDE]
    smallest, indoors = _smallest(config, cracks, precisions, config.length), []
    if (climate := reference.climate).weather.is_outdoor:
        sheltered = replace(climate, weather=replace(climate.weather, is_outdoor=False))
        precisions = _precisions(replace(reference, climate=sheltered), records)
        indoors = _smallest(config, cracks, precisions, config.length).tolist()
    return Sensitivity(
        positions.tolist(), smallest.tolist(), blind_spots(positions, smallest),
        crack_ratios(config, positions, smallest), indoors,
    )  # fmt: skip


def _comparison(built: Built, modes: list[Mode]) -> list[ModelMode]:
    """Every mode of the model up to the highest that was found or dropped."""
    drawn, rows = built.as_built, []
    matched = {number: k for k, number in enumerate(built.match.numbers.tolist())}
    for number in range(max([*matched, *built.doubts.dropped]) + 1):
        peak = np.abs(drawn.curves[number]).max()
        curve, at_sensors = drawn.curves[number] / peak, drawn.shapes[number][built.is_placed] / peak
        row = ModelMode(number + 1, float(drawn.omega[number] / (2 * np.pi)), None, None, curve.tolist())
        if (k := matched.get(number)) is not None:
            mode, alike = modes[built.match.tracks[k]], float(built.macs[k])
            if at_sensors @ at_sensors > 1e-4:
                curve *= (
                    np.array(mode.shape, dtype=float)[built.is_placed]
                    @ at_sensors
                    / (at_sensors @ at_sensors)
                )
            row = replace(
                row,
                measured_hz=mode.frequency_hz,
                mac=alike if np.isfinite(alike) else None,
                curve=curve.tolist(),
            )
        rows.append(row)
    return rows


def _in_order(drawing: Drawing, reference: Reference) -> list[ModelMode]:
    """Where nothing fits, the drawn modes stand beside the measured ones in their order."""
    rows, shapes = [], reference.modes.shapes
    has_shapes = shapes.shape[1] == len(drawing.sensors) > 1
    for k, (drawn, measured) in enumerate(zip(drawing.omega, reference.modes.omega, strict=False)):
        alike = float(mac(shapes[[k]], drawing.shapes[[k]])[0, 0]) if has_shapes else None
        curve = (drawing.curves[k] / np.abs(drawing.curves[k]).max()).tolist()
        rows.append(ModelMode(k + 1, float(drawn / (2 * np.pi)), float(measured / (2 * np.pi)), alike, curve))
    return rows
